"""Starting a federation, watching it and collecting its results."""
