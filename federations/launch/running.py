"""One run, from its plan to its finished folder."""

import contextlib
import os
import threading
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from ...federates.errors import InputError, RunError
from ...federates.mechanisms.registry import design_of
from ...federates.run_warnings import RunWarning
from ...federates.runtime.wiring import BrokerAddress
from ...federates.timebase import SECOND
from ..external.files import write_external_files
from ..plan.day_ahead import longest_commitment_s
from ..plan.federates import plan_federates
from ..plan.hardware import make_safe
from ..plan.processes import assign_hosts, plan_processes
from ..plan.real_time import longest_wait_s
from ..scenario.schema import Settings
from .children import LOGS_FOLDER, Children
from .held_ports import BROKER_PORTS, HeldPorts
from .rendezvous import LOOPBACK, RENDEZVOUS_FILE, Rendezvous
from .results_writer import ResultsWriter, preload_analysis
from .stand_ins import StandIns, needs_scenario_port, programs_of
from .supervisor import Supervisor, cannot_listen
from .suspension import refusing_suspension

_SPARE_CORE_PORTS = 8  # a core that asks twice is dealt two, and a stand-in may start several cores


class Federation:
    """A scenario, planned and ready to run.

    By default `run` starts the workers itself, all on this machine. With a `runner_folder`, `helics run` starts them,
    perhaps on several machines, and they find us through the rendezvous file in that folder.

    It holds its ports from the moment that it is made until `run` ends, so it can run only once.
    """

    def __init__(self, settings: Settings, runner_folder: Path | None = None) -> None:
        self._settings = settings
        self._runner_folder = runner_folder
        self._specs = plan_federates(settings)
        self._host_addresses: dict[str, str] = {}
        if runner_folder is None:
            self._processes = plan_processes(self._specs, settings.placement or "single")
        else:
            hosts = assign_hosts(settings, self._specs)
            self._processes = plan_processes(self._specs, settings.placement or "by-role", hosts)
            self._host_addresses = {name: str(host.address) for name, host in settings.hosts.items()}
        broker_host = next(iter(self._host_addresses.values()), LOOPBACK)
        served = [keys.openadr.port for keys in settings.guests.values() if keys.openadr is not None]
        self._ports = HeldPorts(broker_host, avoided=served)
        try:
            self._broker = self._place_broker(broker_host)
        except OSError as error:
            raise cannot_listen(broker_host, settings.port, error) from None

    @property
    def _spans_hosts(self) -> bool:
        return bool(self._host_addresses)

    @property
    def _needs_known_port(self) -> bool:
        """Whether the broker's port is named beforehand: in an export, or in a config that the user hands on."""
        if self._runner_folder is not None:
            return bool(programs_of(self._settings)) or self._spans_hosts
        return needs_scenario_port(self._settings)

    def run(
        self,
        folder: Path,
        progress: Callable[[float], None] = lambda _: None,
        stop: threading.Event | None = None,
        report: bool = False,
        warn: Callable[[str], None] = warnings.warn,
        known_warnings: Sequence[RunWarning] = (),
    ) -> None:
        """Run the federation, and fill `folder`. Whatever ends the run, its status is written and its rows are kept.

        `progress` is told the share of the run that is done, counting its warm-up. Setting `stop`, from another thread,
        interrupts the run as Ctrl-C would. `report` asks for report.html. With hardware, Ctrl-Z is refused, and `warn`
        is told so.
        `known_warnings` are those from before the run, which `run.json` keeps ahead of those found after it.
        """
        with contextlib.ExitStack() as on_exit:
            on_exit.callback(self._ports.release)
            if self._settings.hardware:
                on_exit.enter_context(refusing_suspension(warn))
            federates = [spec.name for spec in self._specs]
            results = ResultsWriter(folder, self._settings, federates=federates, known_warnings=known_warnings)
            children = Children(log_folder=folder / LOGS_FOLDER)
            on_exit.callback(self._remove_rendezvous_file)
            on_exit.callback(results.release_reserve)

            def on_progress(now: int) -> None:
                progress(now / self._specs[0].end)
                results.flush_if_due()

            try:
                results.begin()
                stand_ins = StandIns(self._settings, self._specs, self._stand_in_folder(folder), results=folder)
                supervisor = self._open_supervisor(stand_ins, children)
                on_exit.callback(supervisor.dismiss, succeeded=False)
                self._bring_in_workers(supervisor, children, folder)
                preload_analysis()
                stand_ins.announce()
                supervisor.watch(on_results=results.take, on_progress=on_progress, stop=stop or threading.Event())
                supervisor.dismiss(succeeded=True)
                children.end()
                results.complete(supervisor.statistics, report=report)
            except BaseException as error:
                failure = _explain_disk_error(error, folder) if isinstance(error, OSError) else error
                self._wind_up(failure, results, children)
                raise failure from None

    def _stand_in_folder(self, results_folder: Path) -> Path:
        """Where the stand-ins' files are. A runner starts each process in its own machine's exported folder."""
        return results_folder if self._runner_folder is None else Path()

    def _open_supervisor(self, stand_ins: StandIns, children: Children) -> Supervisor:
        if self._runner_folder is not None and self._spans_hosts:
            rendezvous = Rendezvous.read(self._runner_folder)  # the export gave every machine a copy
        else:
            rendezvous = Rendezvous(patience_s=self._settings.timeout / SECOND)
        return Supervisor(
            self._processes,
            rendezvous=rendezvous,
            broker=self._broker,
            host_addresses=self._host_addresses,
            stand_ins=stand_ins,
            children=children,
            planned_wait_s=longest_wait_s(self._settings) + self._longest_step_s(),
        )

    def _longest_step_s(self) -> float:
        settings = self._settings
        markets_s = max(design_of(settings.market_of(name)).longest_step_s for name in settings.feeders)
        return markets_s + longest_commitment_s(settings)

    def _place_broker(self, host: str) -> BrokerAddress:
        """Hold the ports of the broker and of every process's core. A federation in one process needs none."""
        broker = BrokerAddress(federates=len(self._specs), host=host)
        if len(self._processes) == 1:
            return broker
        core_ports = len(self._processes) + _SPARE_CORE_PORTS
        if self._needs_known_port:
            self._hold_known_port()
            return replace(broker, port=self._settings.port, first_core_port=self._ports.hold_any(core_ports))
        port = self._ports.hold_any(BROKER_PORTS + core_ports)
        return replace(broker, port=port, first_core_port=port + BROKER_PORTS)

    def _hold_known_port(self) -> None:
        port = self._settings.port
        count = BROKER_PORTS + 1 if self._spans_hosts else BROKER_PORTS  # with `hosts`, the supervisor's is next
        if self._ports.hold(range(port, port + count)):
            return
        others = "one of the next two" if self._spans_hosts else "the next"
        remedy = "choose another `port`" if self._runner_folder is None else "choose another `port` and export again"
        raise InputError(
            f"{self._settings.name}: port: {port} or {others} is in use; {remedy}, or wait for the run that has it"
        )

    def _bring_in_workers(self, supervisor: Supervisor, children: Children, folder: Path) -> None:
        """Start the workers, or tell those of a runner where we are. Those on several machines already know."""
        if self._runner_folder is None:
            stand_in_hosts = {spec.name: LOOPBACK for spec in self._specs if spec.external}
            write_external_files(folder, self._settings, self._specs, supervisor.broker, stand_in_hosts)
            children.start(self._processes, supervisor.rendezvous)
        elif not self._spans_hosts:
            replace(supervisor.rendezvous, pid=os.getpid()).write(self._runner_folder)

    def _wind_up(self, failure: BaseException, results: ResultsWriter, children: Children) -> None:
        """Leave the folder and the equipment in order after a run was cut short."""
        results.mark_failed(failure)  # first, because `helics run` kills us soon after any other process ends
        children.end()
        if not self._spans_hosts:  # with `hosts`, only a device's own machine may be able to reach it
            make_safe(self._specs, str(failure))
        results.save_partial_tables()

    def _remove_rendezvous_file(self) -> None:
        """Remove the file if this run wrote it. With `hosts` it is part of the export, and stays."""
        if self._runner_folder is not None and not self._spans_hosts:
            (self._runner_folder / RENDEZVOUS_FILE).unlink(missing_ok=True)


def _explain_disk_error(error: OSError, folder: Path) -> RunError:
    cause = os.strerror(error.errno) if error.errno else error
    return RunError(f"{folder}: cannot be written ({cause}); free some space, or choose another --out")
