"""One span's way from GNPy's objects to the model and back."""
