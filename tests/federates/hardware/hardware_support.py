"""What the hardware's test files share."""

import time

LOOPBACK = "127.0.0.1"


def eventually(condition):
    """Wait for a device's thread or process to make `condition()` true."""
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.002)


def settle(server):
    """Wait until a whole poll, with its writes, has happened."""
    polls = server.polls
    eventually(lambda: server.polls >= polls + 3)
