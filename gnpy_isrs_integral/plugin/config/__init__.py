"""Our keys in GNPy's files, checked and parsed into frozen records."""
