"""Takes the design load down a line, and sets each amplifier for the loss and slope that its band really has.

GNPy's auto-design still inserts and chooses the amplifiers. By itself it takes one loss for each span, but with a loss
curve, ISRS or pumps each channel has its own. `patches/features/auto_design.py` gives it the results of these modules
instead:

- `span_loss.py` finds what each channel loses in a span.
- `line_load.py` reduces that to a mean loss and a slope for each band.
- `gain_shape.py` finds the settings with which an amplifier undoes them.
- `amplifier_site.py` follows the load from one amplifier to the next.

`multiband.py` and `amplifier_choice.py` are about the amplifiers' types. docs/auto-design.md gives the rules.
"""
