"""The supervisor's timers, on made-up wall time. `test_faults.py` freezes real processes, slowly."""

from pathlib import Path

import pytest

from gridtempo.federates.errors import RunError
from gridtempo.federates.timebase import SECOND
from gridtempo.federations.checks.loading import load_settings
from gridtempo.federations.launch.members import Member
from gridtempo.federations.launch.roll import Roll
from gridtempo.federations.launch.stand_ins import StandIns
from gridtempo.federations.launch.watchdog import Watchdog
from gridtempo.federations.plan.federates import plan_federates
from gridtempo.federations.plan.processes import plan_processes
from support import SMALL_CLOUD


class WatchedRun:
    """The cloud scenario by role, with a timeout of 10 s."""

    def __init__(self, planned_wait_s=0.0):
        settings = load_settings("cloud", SMALL_CLOUD)
        specs = plan_federates(settings)
        processes = plan_processes(specs, "by-role")
        self.members = {process.name: Member(process) for process in processes}
        stand_ins = StandIns(settings, specs, Path(), results=Path())
        members = list(self.members.values())
        self.watchdog = Watchdog(members, stand_ins, Roll(processes), timeout_s=10, planned_wait_s=planned_wait_s)

    def wait(self, seconds, silent=None):
        """Let time pass, in which every worker answers except the `silent` one."""
        for _ in range(seconds):
            for name, member in self.members.items():
                if name != silent:
                    member.silent_s = 0.0
            self.watchdog.check(elapsed_s=1.0)


@pytest.mark.parametrize(("has_joined", "problem"), [(False, "did not join within"), (True, "has not answered for")])
def test_a_silent_worker_is_named_before_the_stall_that_it_causes(has_joined, problem):
    run = WatchedRun()
    if has_joined:
        run.members["market"].channel = object()
    run.wait(10, silent="market")
    with pytest.raises(RunError, match=rf"the process 'market' \(market-main\) {problem} 10 s"):
        run.wait(1, silent="market")


def test_only_a_new_time_counts_as_progress_and_a_stuck_federate_is_named():
    run = WatchedRun()
    run.members["market"].busy_federates = ["market-main"]
    run.wait(9)
    run.watchdog.note_times({"market-main": 12 * SECOND})
    run.wait(9)
    run.watchdog.note_times({"market-main": 12 * SECOND})
    with pytest.raises(RunError, match="market-main has been in its step at 12 s for 10 s"):
        run.wait(3)


def test_a_run_in_real_time_may_stand_still_for_longer():
    run = WatchedRun(planned_wait_s=60)
    run.wait(70)
    with pytest.raises(RunError, match="no federate has advanced for 70 s"):
        run.wait(2)
