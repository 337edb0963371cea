"""From the best point of a search to GNPy's elements and files, and the limits that it meets."""
