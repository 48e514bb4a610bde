"""A small program that corrects a run's status if its supervisor is killed.

On Ctrl-C, `helics run` gives its processes a quarter of a second and then sends SIGKILL, which may come before the
supervisor has written `interrupted`. This program is in a session of its own, and acts when its input closes.
"""

import contextlib
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from ...analysis.manifest import RUN_FILE, RUN_FORMAT, as_killed, read_json, write_json
from ...federates.errors import InputError


@contextlib.contextmanager
def with_last_word(folder: Path) -> Iterator[None]:
    """Within this block, the results in `folder` stop saying `running` however this process ends."""
    command = [sys.executable, "-P", "-m", __name__, str(folder)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True):
        yield


def _correct_status(path: Path) -> None:
    if path.stat().st_size == 0:  # the folder was claimed, but the run had not begun
        path.unlink()
        return
    manifest = read_json(path, RUN_FORMAT)
    if manifest["status"] == "running":
        write_json(path, as_killed(manifest))


if __name__ == "__main__":
    sys.stdin.read()
    with contextlib.suppress(OSError, InputError):  # the folder has been moved, or cannot be written
        _correct_status(Path(sys.argv[1]) / RUN_FILE)
