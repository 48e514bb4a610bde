"""Runner files for `helics run`."""

import json
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml

from ...federates.errors import InputError
from ...federates.runtime.wiring import BrokerAddress, FederateSpec
from ...federates.timebase import SECOND
from ..external.files import write_external_files
from ..plan.federates import plan_federates
from ..plan.names import numbered, slug
from ..plan.processes import Process, assign_hosts, plan_processes
from ..scenario.schema import Settings, as_plain
from .rendezvous import LOOPBACK, Rendezvous
from .shipped_keys import write_shipped_keys

RUNNER_FILE = "runner.json"
_SCENARIO_FILE = "scenario.yaml"
_HOSTS_FILE = "hosts.json"
_SUPERVISOR_PORT_OFFSET = 2  # the broker takes `port` and the next


def export_settings(settings: Settings, out: Path, overwrite: bool = False) -> list[Path]:
    """Write a runner and what it needs into `out`; with `hosts`, a folder of them for each. Returns the runners."""
    specs = plan_federates(settings)
    processes = plan_processes(specs, settings.placement or "by-role", assign_hosts(settings, specs))
    _prepare_folder(out, overwrite)
    if settings.hosts:
        return _export_for_hosts(out, settings, specs, processes)
    broker = BrokerAddress(federates=len(specs), port=settings.port)
    stand_in_hosts = {spec.name: LOOPBACK for spec in specs if spec.external}
    write_external_files(out, settings, specs, broker, stand_in_hosts)
    return [_write_runner(out, settings, processes, python=sys.executable, supervises=True)]


def ready_runner(settings: Settings) -> dict[str, Any]:
    """The content of a shipped scenario's runner, for an environment with `gridtempo` on its path."""
    processes = plan_processes(plan_federates(settings), settings.placement or "by-role")
    return _runner_content(name=settings.name, program=["gridtempo"], scenario=settings.name, processes=processes)


def _export_for_hosts(
    out: Path, settings: Settings, specs: Sequence[FederateSpec], processes: Sequence[Process]
) -> list[Path]:
    """Write a folder for each machine, and an index of them. The first machine has the supervisor and the broker."""
    first_host = next(iter(settings.hosts))
    first_address = str(settings.hosts[first_host].address)
    broker = BrokerAddress(federates=len(specs), host=first_address, port=settings.port)
    rendezvous = Rendezvous(
        host=first_address, port=settings.port + _SUPERVISOR_PORT_OFFSET, patience_s=settings.timeout / SECOND
    )
    folder_names = numbered(slug(name) for name in settings.hosts)
    runners = []
    index = {}
    for name, folder_name in zip(settings.hosts, folder_names, strict=True):
        host = settings.hosts[name]
        own_processes = [process for process in processes if process.host == name]
        own_federates = [spec.name for process in own_processes for spec in process.federates]
        stand_in_hosts = {process.stand_in: str(host.address) for process in own_processes if process.stand_in}

        folder = out / folder_name
        folder.mkdir(exist_ok=True)
        rendezvous.write(folder)
        python = host.python or sys.executable
        runners.append(_write_runner(folder, settings, own_processes, python=python, supervises=name == first_host))
        write_external_files(folder, settings, specs, broker, stand_in_hosts)
        index[name] = {
            "address": str(host.address),
            "folder": folder_name,
            "federates": [*own_federates, *stand_in_hosts],
        }
    (out / _HOSTS_FILE).write_text(json.dumps(index, indent=2) + "\n")
    return runners


def _prepare_folder(out: Path, overwrite: bool) -> None:
    """Make the folder, unless it holds an export. We only ever replace our own few files, so results in it are safe."""
    own_patterns = (RUNNER_FILE, _SCENARIO_FILE, _HOSTS_FILE, f"*/{RUNNER_FILE}")
    existing = [path for pattern in own_patterns for path in out.glob(pattern)]
    if existing and not overwrite:
        raise InputError(f"{existing[0]}: already exists; choose another --out, or pass --overwrite")
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{out}: cannot be written ({error.strerror}); choose another --out") from None


def _write_runner(
    folder: Path, settings: Settings, processes: Sequence[Process], *, python: str, supervises: bool
) -> Path:
    """Write one machine's runner. The machine that supervises also gets the scenario."""
    scenario_file = None
    if supervises:
        scenario_file = _SCENARIO_FILE
        text = yaml.safe_dump(as_plain(settings), sort_keys=False, allow_unicode=True)
        (folder / scenario_file).write_text(text, encoding="utf-8")
        write_shipped_keys(folder, settings)
    program = [python, "-P", "-m", "gridtempo.federations"]
    content = _runner_content(name=settings.name, program=program, scenario=scenario_file, processes=processes)
    path = folder / RUNNER_FILE
    path.write_text(json.dumps(content, indent=2) + "\n")
    return path


def _runner_content(
    *, name: str, program: Sequence[str], scenario: str | None, processes: Sequence[Process]
) -> dict[str, Any]:
    """A runner with an entry for each process, after one for the supervisor if there is a `scenario` to supervise.

    The broker is one of the entries: helics-cli's own would take a fixed port, and count processes as federates.
    """
    arguments_by_entry = {}
    if scenario:
        arguments_by_entry["supervisor"] = ["supervise", scenario]
    for process in processes:
        arguments_by_entry[process.name] = ["host", process.name]
    entries = [
        {"name": entry, "directory": ".", "host": "localhost", "exec": shlex.join([*program, *arguments])}
        for entry, arguments in arguments_by_entry.items()
    ]
    return {"name": name, "federates": entries}
