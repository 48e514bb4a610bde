"""From a checked scenario to federates, signals and processes."""
