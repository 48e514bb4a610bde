"""Shipped scenarios, studies and timing regimes, as YAML."""
