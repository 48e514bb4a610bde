"""Time series from files, as people and system operators save them."""
