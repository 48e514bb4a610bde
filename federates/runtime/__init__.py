"""Clock, signals, links and recording. The only package that imports helics."""
