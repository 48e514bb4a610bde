"""Real time: the federation is held to the wall clock."""
