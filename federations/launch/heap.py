"""Memory that is taken from the system beforehand, so that no cycle of a run in real time waits for it.

The first write to a fresh page of memory is slow, most of all on a virtual machine. An array that grows by a few
megabytes can then hold a cycle up for tens of milliseconds.
"""

import ctypes
import platform

import numpy as np

_RESERVE_BYTES = 64_000_000
# The options of the GNU C library's `mallopt`.
_TRIM_THRESHOLD = -1
_MOST_MAPPINGS = -4
_MOST_ARENAS = -8
_NEVER = -1


def keep_one_heap() -> None:
    """Have all new threads allocate from one heap, which keeps what they free. Only the GNU C library offers that."""
    if platform.libc_ver()[0] != "glibc":
        return
    set_option = ctypes.CDLL(None).mallopt
    set_option(_MOST_ARENAS, 1)
    set_option(_MOST_MAPPINGS, 0)
    set_option(_TRIM_THRESHOLD, _NEVER)


def reserve_heap() -> None:
    """Write to a stretch of memory and free it, which leaves it ready in that heap."""
    np.ones(_RESERVE_BYTES, np.uint8)
