"""The commands' tables and summaries, for a spreadsheet and for the terminal."""
