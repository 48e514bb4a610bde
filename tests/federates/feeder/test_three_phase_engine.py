"""Three-phase feeders over time, against OpenDSS's own time series."""

import numpy as np
import pytest

from circuits import BASES, CAPACITOR, REGULATOR, SOURCES, TRUNK, PlainOpenDss, written
from gridtempo.federates.errors import RunError
from gridtempo.federates.feeder.three_phase import ThreePhaseBank
from gridtempo.federates.messages import Injections
from gridtempo.federates.network.compiling.cache import feeder_grid
from gridtempo.federates.network.three_phase.places import Places
from gridtempo.federates.timebase import NEVER, SECOND

CAR_PARK = "New Load.cars bus1=End kv=12.47 kw=0 kvar=0 vminpu=0 vlowpu=0 vmaxpu=100"


class Driven:
    """A bank whose first feeder has a load at the bus End."""

    def __init__(self, path, feeders=1, clock_start_s=0.0):
        self.grid = Places(feeder_grid(path)).connecting(["end"])
        self.bank = ThreePhaseBank(self.grid, [f"main-{row + 1}" for row in range(feeders)], clock_start_s)
        self._injections = Injections.zeros(feeders, bus=self.grid.buses, line=0)

    def at(self, time_s, draw_mva=0j):
        injection_mva = np.tile(self.grid.nominal_mva, (len(self._injections.p_mw), 1))
        injection_mva[0, self.grid.connected] = -draw_mva
        self._injections.power[:] = np.hstack([injection_mva.real, injection_mva.imag])
        return self.bank.solve(time_s * SECOND, self._injections, np.ones(len(injection_mva), bool))


@pytest.fixture
def controlled(tmp_path):
    return written(tmp_path, TRUNK + REGULATOR + CAPACITOR + BASES)


def test_controls_act_when_they_do_in_opendss(controlled):
    plain = PlainOpenDss(controlled, CAR_PARK).solve().run("Set Mode=Duty StepSize=1 Number=1")
    driven = Driven(controlled)
    driven.at(0)
    moves = []
    for time_s in range(1, 200):
        if time_s == 10:
            plain.run("Edit Load.cars kw=1500 kvar=900")
        state = driven.at(time_s, (1.5 + 0.9j) * (time_s >= 10))
        assert state.head_mva[0] == pytest.approx(plain.solve().head_mva, abs=1e-7), time_s
        assert state.loss_mw[0] == pytest.approx(plain.circuit.Losses[0] / 1e6, abs=1e-7)
        moves.append((state.phases.tap_moves[0], state.phases.capacitor_switchings[0]))
    tap_moves, switchings = np.array(moves).T
    assert (1 + np.argmax(tap_moves > 0), 1 + np.argmax(switchings > 0)) == (40, 60)
    assert tap_moves[-1] > 2
    assert switchings[-1] == 2
    assert driven.bank.due_at()[0] == NEVER


def test_a_long_step_ends_where_many_short_ones_do(controlled):
    fine, coarse = Driven(controlled), Driven(controlled)
    for driven in (fine, coarse):
        driven.at(0)
        driven.at(10, 1.5 + 0.9j)
    assert coarse.bank.due_at()[0] == pytest.approx(40 * SECOND, abs=SECOND / 100)
    *_, expected = (fine.at(time_s, 1.5 + 0.9j) for time_s in range(11, 301))
    found = coarse.at(300, 1.5 + 0.9j)
    assert found.vm_pu == pytest.approx(expected.vm_pu, abs=1e-8)
    assert found.phases.tap_moves == expected.phases.tap_moves


def test_a_dip_shorter_than_the_delay_moves_no_tap(tmp_path):
    driven = Driven(written(tmp_path, TRUNK + REGULATOR + BASES))
    before_pu = driven.at(0).vm_pu
    driven.at(10, 1.5 + 0.9j)
    driven.at(30)
    after = driven.at(300)
    assert after.vm_pu == pytest.approx(before_pu, abs=1e-8)
    assert after.phases.tap_moves == 0


def test_taps_that_the_file_freezes_stay(tmp_path):
    driven = Driven(written(tmp_path, f"{TRUNK}{REGULATOR}{BASES}Solve\nSet ControlMode=Off"))
    assert driven.grid.controls.base_setting[0] > 1
    driven.at(0, 1.5)
    assert driven.at(600, 1.5).internal[0, 0] == driven.grid.controls.base_setting[0]


def test_each_feeder_of_a_bank_has_its_own_taps_and_no_digit_of_another(controlled):
    bank, alone = Driven(controlled, feeders=3), Driven(controlled)
    for time_s, draw_mva in ((0, 0j), (10, 1.5), (200, 1.5)):
        together, single = bank.at(time_s, draw_mva), alone.at(time_s, draw_mva)
    assert together.phases.tap_moves.tolist() == [single.phases.tap_moves[0], 0, 0]
    for name in ("vm_pu", "head_mva", "loss_mw", "loading"):
        assert np.array_equal(getattr(together, name)[0], getattr(single, name)[0]), name


def test_panels_follow_their_shape_and_a_store_runs_empty(tmp_path):
    path = written(tmp_path, TRUNK + SOURCES + BASES)
    plain = PlainOpenDss(path).solve().run("Set Mode=Daily StepSize=300 Number=1", "Set Hour=8")
    driven = Driven(path, clock_start_s=8 * 3600)
    head_mw = [driven.at(0).head_mva[0].real]
    for time_s in range(300, 7200, 300):
        state = driven.at(time_s)
        assert state.head_mva[0] == pytest.approx(plain.solve().head_mva, abs=1e-6), time_s
        assert state.loss_mw[0] == pytest.approx(plain.circuit.Losses[0] / 1e6, abs=1e-6)
        head_mw.append(state.head_mva[0].real)
    assert np.diff(head_mw).max() > 0.09  # the store stops
    assert np.diff(head_mw).min() < -0.2  # the sun comes out


def test_the_unbalance_is_that_of_the_sequence_voltages(controlled):
    plain = PlainOpenDss(controlled).solve()
    plain.circuit.SetActiveBus("end")
    _, positive, negative = plain.circuit.ActiveBus.SeqVoltages
    assert Driven(controlled).at(0).phases.unbalance[0] == pytest.approx(negative / positive, rel=1e-6)


def test_a_load_that_cannot_be_carried_ends_the_run(controlled):
    driven = Driven(controlled)
    driven.at(0)
    with pytest.raises(RunError, match="feeder main-1 diverged at a net load of 61"):
        driven.at(1, 60.0)
