"""Every pair of transceivers at full load, and a list of requests under its real load."""
