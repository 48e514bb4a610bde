"""`transmission.flow: ac`: the AC power flow on the dispatch, and its boundary with the feeders."""
