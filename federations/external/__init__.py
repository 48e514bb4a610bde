"""Federates that are not ours: their configs, their pages, and replays in their place."""
