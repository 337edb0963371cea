"""Term A: the phase noise that each interferer's symbols cause, and the folding of the cross-channel terms.

    NLI_i / P_i = Σ_k ∫ noise_k(x, y) window_i(x) dx

Interferer k holds f2 and f3, and x = f1 − f is the frequency of its phase noise. That noise depends on the receiving
channel i only through their distance y, and smoothly. So it is computed at a few dozen values of y for some of the
interferers, and every channel reads its own share by interpolation.

- `term.py` drives the rest from the host. Start there.
- `nodes.py` chooses the values of y, and `anchors.py` the interferers.
- `phase_noise.py` computes the noise, and `windows.py` how much of it each receiver passes.
- `kernels.py` multiplies the two, and has the gradient.

See "Term A" in docs/qam-terms.md.
"""
