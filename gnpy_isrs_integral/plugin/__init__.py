"""Joins the model to GNPy. This is the only package that touches GNPy's private names.

- `config/` finds our keys in GNPy's files, and parses their values.
- `reading/` opens older files, spreadsheets and amplifiers' files.
- `elements/` holds what we add to GNPy's fibres, amplifiers, pumps and receivers.
- `propagation/` takes one span from GNPy's objects to the model and back.
- `autodesign/` sets each amplifier for the loss that its band really has.
- `network/` has the sections, routes and sets of channels that the optimiser and the planner share.
- `patches/` wraps GNPy's functions so that they call all of the above, and `attachment.py` applies those patches.

`scope.py` explains when a patch takes effect.
"""

# The start-up hook attaches the plugin as this import ends, before any module of this package is half loaded.
import gnpy.core.parameters  # noqa: F401
