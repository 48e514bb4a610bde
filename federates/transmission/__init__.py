"""The transmission grid and its wholesale market."""
