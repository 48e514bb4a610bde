"""The grid's one frequency: its linear model, the generators' schedule, and the trace that is recorded."""
