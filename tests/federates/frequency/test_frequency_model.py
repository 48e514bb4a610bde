"""The frequency's model and its schedule, without a federation."""

import numpy as np
import pytest
from frequency_support import REFERENCE, response_hz, transfer_function
from hypothesis import given, settings
from hypothesis import strategies as st

from gridtempo.federates.frequency.balance import Balance, BalanceSettings
from gridtempo.federates.frequency.model import FrequencyParameters
from gridtempo.federates.frequency.trace import Trace
from gridtempo.federates.timebase import DAY, MINUTE, SECOND

ANY_PARAMETERS = st.fixed_dictionaries(
    {
        "nominal_hz": st.sampled_from([50, 60]),
        "base_mw": st.floats(300, 3000),
        "inertia_s": st.floats(0.2, 12),
        "damping": st.floats(0, 3),
        "droop": st.floats(0.01, 0.2),
        "reheat_s": st.just(0) | st.floats(0.2, 15),
        "fast_share": st.just(0) | st.floats(0.01, 1),
        "agc_gain": st.just(0) | st.floats(0.1, 50),
    }
)


def follow(keys, losses, end, heads=(), **changed):
    """The trace, the balance and the rows of a run in which the heads' draw steps at each (tick, MW) of `heads`."""
    rows = []
    parameters = FrequencyParameters(**keys)
    usual = {"wholesale_period": 5 * MINUTE, "mean_metering": False, "ramp": MINUTE, "replace_after": 2 * MINUTE}
    trace = Trace(parameters, 0, lambda *row: rows.append(row))
    balance = Balance(BalanceSettings(losses=tuple(losses), end=end, **usual | changed), parameters, trace)
    for time, mw in heads:
        balance.pass_before(time)
        balance.set_heads(time, mw)
    balance.pass_before(end)
    trace.advance(end)
    trace.mark()
    return trace, balance, np.array(rows) / [SECOND, 1, 1]


def test_the_reference_case():
    trace, balance, _ = follow(REFERENCE, [(0, 50.0)], 100 * SECOND)
    assert trace.in_hz(trace.lowest) == pytest.approx(59.3744, abs=1e-4)
    assert trace.lowest_at / SECOND == pytest.approx(2.29, abs=0.005)
    assert trace.in_hz(balance.settled_deviation()) == pytest.approx(59.7143, abs=1e-4)
    assert trace.steepest_per_s == pytest.approx(0.1 / 8)


@settings(max_examples=12)
@given(ANY_PARAMETERS, st.integers(1, 2_000), st.sampled_from([SECOND, 7 * SECOND, 5 * MINUTE]))
def test_any_parameters_give_the_transfer_functions_response(keys, start, wholesale_period):
    start *= 2_000
    trace, balance, rows = follow(keys, [(start, 30.0)], 20 * SECOND, wholesale_period=wholesale_period)
    time_s, hz = response_hz(keys, [(start / SECOND, 30.0)], 20)
    np.testing.assert_allclose(rows[:, 1], np.interp(rows[:, 0], time_s, hz), atol=3e-4)
    assert trace.in_hz(trace.lowest) == pytest.approx(hz.min(), abs=3e-4)
    assert trace.in_hz(trace.highest) == pytest.approx(hz.max(), abs=3e-4)
    assert rows[:, 1].min() == trace.in_hz(trace.lowest)
    system = transfer_function(keys)
    settled_hz = keys["nominal_hz"] + 30 * system.num[-1] / system.den[-1]
    assert trace.in_hz(balance.settled_deviation()) == pytest.approx(settled_hz, abs=1e-9)


@given(ANY_PARAMETERS)
def test_no_allowed_parameters_are_unstable(keys):
    assert transfer_function(keys).poles.real.max() < 0


def test_the_dispatch_replaces_a_lost_unit_along_its_ramp():
    _, balance, rows = follow(REFERENCE, [(4 * MINUTE, 50.0)], 15 * MINUTE)
    time_s, hz, imbalance_mw = rows.T
    # The clearing at 5 min comes too soon after the loss.
    expected_mw = np.interp(time_s, [600, 660], [50, 0]) * (time_s >= 240)
    np.testing.assert_allclose(imbalance_mw, expected_mw, atol=1e-6)
    assert hz[time_s == 600] == pytest.approx(59.7143, abs=1e-4)
    assert hz[-1] == pytest.approx(60, abs=1e-6)
    assert 60 * (1 + balance.settled_deviation()) == pytest.approx(59.7143, abs=1e-4)


def test_a_clearing_does_not_repeat_what_secondary_control_has_done():
    keys = REFERENCE | {"agc_gain": 1.0}
    _, _, rows = follow(keys, [(SECOND, 50.0)], MINUTE, wholesale_period=10 * SECOND, replace_after=0)
    time_s, hz = response_hz(keys, [(1, 50)], 60, resolution_s=0.01)
    np.testing.assert_allclose(rows[:, 1], np.interp(rows[:, 0], time_s, hz), atol=1e-4)


def test_a_clearing_on_mean_draws_leaves_the_rest_as_imbalance():
    _, _, rows = follow(REFERENCE, [], 9 * MINUTE, heads=[(4 * MINUTE, 10.0)], mean_metering=True)
    assert rows[-1, 2] == pytest.approx(8)


def test_a_quiet_month_has_few_rows():
    _, _, rows = follow(REFERENCE, [(SECOND, 50.0)], 30 * DAY, wholesale_period=DAY)
    assert len(rows) < 2_000
