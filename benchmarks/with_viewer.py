"""`gridtempo view` beside a run, with tabs that ask for news as a browser's would. They draw nothing."""

import contextlib
import json
import re
import subprocess
import sys
import threading
import urllib.request
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import measure

_ASK_EVERY_S = 0.3  # as in view.js
_OPENER = urllib.request.build_opener(urllib.request.ProxyHandler({}))


@contextlib.contextmanager
def watching(folder: str, tabs: int) -> Iterator[None]:
    """Within this block, so many tabs follow the folder. With none, there is no viewer either."""
    if not tabs:
        yield
        return
    words = [sys.executable, "-m", "gridtempo.federations", "view", folder]
    stop = threading.Event()
    with (
        subprocess.Popen(
            words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True, env=measure.ENVIRONMENT
        ) as viewer,
        ThreadPoolExecutor(tabs) as pool,
    ):
        try:
            address = re.search(r"http://127\.0\.0\.1:\d+/", viewer.stdout.readline())[0]
            live_pages = [pool.submit(_follow, address, stop) for _ in range(tabs)]
            yield
            stop.set()
            assert all(count.result() > 1 for count in live_pages), "a tab did not see the run go"
        finally:
            stop.set()
            viewer.terminate()


def _follow(address: str, stop: threading.Event) -> int:
    """Returns how many pages of the running run it fetched."""
    version = None
    live_pages = 0
    while not stop.wait(_ASK_EVERY_S):
        status = json.loads(_fetch(f"{address}status"))
        if status["version"] != version:
            version = status["version"]
            _fetch(f"{address}page")
            live_pages += status["state"] == "running"
    return live_pages


def _fetch(address: str) -> bytes:
    with _OPENER.open(address, timeout=60) as response:
        return response.read()
