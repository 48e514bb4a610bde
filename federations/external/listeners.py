"""The federates that read the signals of `watch`: the stock recorder, and the scenario's `observers`."""

import json
from pathlib import Path
from typing import Any

from ...federates.runtime.wiring import FederateSpec
from ...federates.timebase import MILLISECOND
from ..plan.watch import RECORDER

WATCH_FILE = "watch.json"  # the recorder's text form has times of only six digits


def write_listener_config(path: Path, spec: FederateSpec, core_options: str) -> None:
    """Write an observer's HELICS config, or the recorder's file of tags. Its option `--tag` is broken in HELICS 3.6."""
    content: dict[str, Any] = {"tag": [signal.name for signal in spec.listens_to]}
    if spec.name != RECORDER:
        content = {
            "name": spec.name,
            "coreType": "zmq",
            "coreInitString": core_options,
            "subscriptions": [
                {"key": signal.name, "type": "complex" if signal.is_complex else "double", "unit": signal.unit}
                for signal in spec.listens_to
            ],
        }
    path.write_text(json.dumps(content, indent=2) + "\n")


def recorder_command(spec: FederateSpec, tags: Path, results: Path, core_options: str) -> list[str]:
    """The command with which HELICS' own recorder writes the watched signals into the folder `results`."""
    return [
        "helics_recorder",
        str(tags),
        f"--name={spec.name}",
        "--coretype=zmq",
        f"--coreinitstring={core_options}",
        f"--output={results / WATCH_FILE}",
        f"--stop={spec.end // MILLISECOND + 1}ms",  # after the last step's turns
    ]
