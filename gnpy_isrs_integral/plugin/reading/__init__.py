"""Opens the files that people have: those written for GNPy 2.x, spreadsheets as they are typed, amplifiers' files."""
