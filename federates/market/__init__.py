"""Distribution markets, one for each feeder, cleared together as arrays."""
