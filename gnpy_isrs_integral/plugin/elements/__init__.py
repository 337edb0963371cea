"""GNPy's fibres, amplifiers, pumps and receivers, with what the plugin adds to them."""
