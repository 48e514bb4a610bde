"""The day-ahead market, and the real-time market that follows its commitment.

config        what the planner works out before the run
scheduling    commits the units for each day, on the forecast
trajectories  turns hourly commitments into gradual starts and stops
smoothing     does the same for the steps of loads and of renewables
offers        the units as generators of a dispatch
reach         keeps the next hours within the ramps of a dispatch
real_time     dispatches the committed units within their ramps
settlement    the two settlements, and uplift
records       the result tables
federate      steps all of these for the transmission federate
"""
