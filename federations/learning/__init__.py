"""A scenario as a Gymnasium environment.

Three processes take part. The *learner* is the user's own: it plans each episode and holds the environment
(`environment.py`, `host_process.py`). The *host* lives as long as the environment does, and keeps the imports and the
compiled kernels (`host.py`). For each episode it forks a process that holds the broker and all federates
(`episode.py`). They talk over pairs of sockets that have no address (`messages.py`), so no port is needed.
"""
