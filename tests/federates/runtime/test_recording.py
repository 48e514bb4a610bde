"""Rows reach the sink whole and in bounded chunks, and in real time between the cycles."""

import gc
import time

import numpy as np

from gridtempo.federates.runtime.recording import Recorder
from gridtempo.federates.runtime.slack import Slack

ROWS = 1_000


def open_table(warm_up=0):
    messages = []
    recorder = Recorder(["voltages"], messages.append, warm_up)
    table = recorder.table("voltages", {"bus": range(ROWS)}, period=2)
    messages.clear()
    return recorder, table, messages


def test_held_values_are_sampled_through_short_and_long_sleeps_in_bounded_chunks():
    recorder, table, chunks = open_table(warm_up=4)
    changes = np.array([0, 7, 8, 10, 12, 301, 302])
    for now in changes.tolist():
        table.hold(now, vm_pu=now + np.arange(ROWS) / ROWS)
    recorder.flush(310)
    ticks = np.arange(4, 311, 2)
    held = changes[changes.searchsorted(ticks, side="right") - 1]
    recorded_ticks = np.concatenate([chunk["ticks"].repeat(chunk["counts"]) for chunk in chunks])
    assert np.array_equal(recorded_ticks, np.repeat(ticks - 4, ROWS))
    assert np.array_equal(np.concatenate([chunk["rows"] for chunk in chunks]), np.tile(np.arange(ROWS), len(ticks)))
    values = np.concatenate([chunk["values"]["vm_pu"] for chunk in chunks])
    assert np.array_equal(values, (held[:, None] + np.arange(ROWS) / ROWS).ravel())
    assert max(len(chunk["rows"]) for chunk in chunks) < 50_000


def test_flushing_ahead_leaves_nothing_to_hand_on_within_a_step():
    recorder, table, chunks = open_table()
    for now in range(0, 200, 2):
        handed_on = len(chunks)
        table.hold(now, vm_pu=np.ones(ROWS))
        assert len(chunks) == handed_on
        recorder.flush_ahead(now)
    assert len(chunks) > 5


def test_chores_and_collections_wait_for_slack():
    slack = Slack()
    done = []
    slack.chores += [lambda: done.append("first"), lambda: done.append("second")]
    slack.wait_until(time.monotonic())
    assert done == []
    collections = gc.get_stats()[1]["collections"]
    due_at_s = time.monotonic() + 0.5
    slack.wait_until(due_at_s)
    assert time.monotonic() >= due_at_s
    assert done == ["first", "second"]
    assert gc.get_stats()[1]["collections"] > collections
