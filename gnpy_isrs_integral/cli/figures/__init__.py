"""The commands' figures, as PNG files."""
