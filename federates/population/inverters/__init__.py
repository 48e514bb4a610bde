"""Runs a group's inverters on their curves, in agreement with each feeder's voltages."""
