"""Term A: the phase noise that each interferer's symbols cause."""
