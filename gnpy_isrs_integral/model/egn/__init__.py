"""What a modulation adds to the Gaussian integral: the enhanced GN (EGN) terms, and the folding of a sampled receiver.

- `terms.py` joins the parts, one span at a time. Start there.
- `term_a/` is the phase noise that each interferer's symbols cause. It is by far the largest term.
- `term_b/` is the four-wave mixing that has f1 and f2 in one channel.
- `self_channel/` has terms C and D, for which f1, f2 and f3 all lie in one channel.
- `broken_line.py`, `pulses.py` and `grids.py` serve several terms, and `validity.py` warns where the terms are rough.

Inside this package frequencies are in GHz and lengths in km. A `roll_off_width` is a channel's roll-off times its
symbol rate. In a gradient rule, `d_name` is the derivative of the final result with respect to `name`, and `pull_back`
is a vector-Jacobian product.

The model is that of Carena and others, Optics Express 22, 16335, and Dar and others, Optics Express 21, 25685.
docs/qam-terms.md derives what is computed here.
"""
