"""The loads and traders on each feeder, and their meters."""
