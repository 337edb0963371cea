"""What more bands buy on a network, and the files of each plan."""
