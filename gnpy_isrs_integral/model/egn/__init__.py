"""What a modulation adds to the Gaussian integral: the enhanced GN terms, and the folding of a sampled receiver.

Carena and others, Optics Express 22, 16335; Dar and others, Optics Express 21, 25685. `terms.py` joins the parts.
"""
