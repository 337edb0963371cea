"""All that knows GNPy: configuration, the fibre element, the solvers, and the patches that let them in."""

# The start-up hook attaches the plugin as this import ends, before any module of this package is half loaded.
import gnpy.core.parameters  # noqa: F401
