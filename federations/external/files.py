"""The files from which a stand-in is written and started: its HELICS config, its page, and a feeder's grid."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...federates.network.model import FeederGrid
from ...federates.runtime.wiring import GUEST_ROLE, BrokerAddress, FederateSpec
from ..plan.signals import signals_in, sizes_of
from ..scenario.schema import Settings
from .guest_files import guest_config
from .listeners import write_listener_config
from .page import page
from .stock_recordings import is_stock_recording, write_for_player

EXTERNAL_FOLDER = "external"
_NO_STUB = -1


def config_file(folder: Path, name: str) -> Path:
    """The path of a stand-in's HELICS config, within a results folder or an exported one."""
    return folder / EXTERNAL_FOLDER / f"{name}.json"


def playable_recording(folder: Path, name: str, recording: str) -> Path:
    """The file that the stock player is given: one of our own recordings, or the rewritten copy of a stock one."""
    path = Path(recording)
    return folder / EXTERNAL_FOLDER / f"{name}.replay.txt" if is_stock_recording(path) else path


def core_options(broker: BrokerAddress, own_host: str) -> str:
    """The options of the HELICS core of a stand-in on the machine `own_host`. The supervisor keeps the timers."""
    return f"{broker.network_options(own_host)} --disable_timer"


def write_external_files(
    folder: Path, settings: Settings, specs: Sequence[FederateSpec], broker: BrokerAddress, hosts: Mapping[str, str]
) -> None:
    """Write the files of the stand-ins in `hosts`, which maps each one's name to the address of its machine."""
    for spec in specs:
        if not spec.external or spec.name not in hosts:
            continue
        config_path = config_file(folder, spec.name)
        config_path.parent.mkdir(exist_ok=True)
        options = core_options(broker, hosts[spec.name])
        if spec.listens_to:
            write_listener_config(config_path, spec, options)
            continue
        if spec.role == GUEST_ROLE:
            config_path.write_text(json.dumps(guest_config(spec.config, options), indent=2) + "\n")
            continue
        config = _helics_config(spec, options)
        config_path.write_text(json.dumps(config, indent=2) + "\n")
        config_path.with_suffix(".md").write_text(page(settings, spec, specs), encoding="utf-8")
        recording = settings.external[spec.name].replay
        if recording is not None and is_stock_recording(Path(recording)):
            write_for_player(Path(recording), spec, target=playable_recording(folder, spec.name, recording))
        if spec.role == "feeder":
            config_path.with_suffix(".grid.json").write_text(json.dumps(_grid_data(spec.config.grid)) + "\n")


def _helics_config(spec: FederateSpec, options: str) -> dict[str, Any]:
    # No period: HELICS would round requests up to it in floating point, and skip steps.
    return {
        "name": spec.name,
        "coreType": "zmq",
        "coreInitString": options,
        "uninterruptible": True,
        "publications": [{"key": name, "type": "double_vector", "global": True} for name in sizes_of(spec.outputs)],
        "subscriptions": [{"key": found.signal.key, "type": "double_vector"} for found in signals_in(spec.inputs)],
    }


def _grid_data(grid: FeederGrid) -> dict[str, Any]:
    """A feeder's network as plain JSON. `wording.GRID` explains each key. The lines are the branches, then the ties."""
    line_admittance_pu = np.concatenate([grid.branch_admittance_pu, grid.tie_admittance_pu])
    branch_stubs = [_NO_STUB] * len(grid.branch_buses)
    return {
        "source": grid.source,
        "source_buses": grid.source_buses.tolist(),
        "source_lines": grid.source_lines.tolist(),
        "bus_names": grid.bus_names,
        "base_mva": grid.base_mva,
        "substations": grid.substations.tolist(),
        "voltage_controlled": grid.voltage_controlled.tolist(),
        "set_vm_pu": grid.set_vm_pu[grid.voltage_controlled].tolist(),
        "q_limits_mvar": [
            [limit if np.isfinite(limit) else None for limit in limits]
            for limits in grid.q_limits_mvar[grid.voltage_controlled].tolist()
        ],
        "voltage_pu": _as_pairs(grid.voltage_pu),
        "generation_mva": _as_pairs(grid.generation_mva),
        "shunt_pu": _as_pairs(grid.shunt_pu),
        "line_buses": grid.line_buses.tolist(),
        "line_admittance_pu": _as_pairs(line_admittance_pu),
        "normally_closed": grid.normally_closed.tolist(),
        "line_stub": branch_stubs + grid.tie_stub.tolist(),
    }


def _as_pairs(values: np.ndarray) -> list[Any]:
    """Complex numbers as [real, imaginary], since JSON has none."""
    return np.stack([np.real(values), np.imag(values)], axis=-1).tolist()
