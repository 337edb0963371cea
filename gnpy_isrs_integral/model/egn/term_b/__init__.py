"""Term B: four-wave mixing with f1 and f2 in one channel, and f3 anywhere.

That channel is called the pump here, as is usual for degenerate four-wave mixing. It is no Raman pump.

`points.py` chooses the points of the outer integral, `kernels.py` gives one span's field at each, and `term.py` drives
both from the host. See "Term B" in docs/qam-terms.md.
"""
