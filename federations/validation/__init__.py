"""The published cases, run and set beside their figures."""
