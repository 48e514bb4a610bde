"""The demand response exchange: an hourly pool for reductions of load."""
