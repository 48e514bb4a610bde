"""The UDP layouts, against frames whose bytes are written out here."""

import contextlib
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridtempo.federates.hardware.protocols.connection import LAYOUTS, Channel
from gridtempo.federates.hardware.protocols.frames import Codec, FrameError, SequenceGate

CHANNELS = (Channel("p_mw", 1000.0), Channel("unused"), Channel("tap", integer=True))
FRAMES = {
    "gtnet": "3fc00000 00000000 fffffffe",
    "opal": "0700 02010000 1800  000000000000f83f 0000000000000000 00000000000000c0",
    "villas": "20 07 0003 00000102 00000005 00000009  3fc00000 00000000 fffffffe",
}
layouts = st.sampled_from(LAYOUTS)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_frames_are_these_bytes(layout):
    codec = Codec(layout, CHANNELS, device_id=7)
    frame = bytes.fromhex(FRAMES[layout])
    assert codec.encode({"p_mw": 0.0015, "tap": -2, "unused": 9}, sequence=258, unix_time_ns=5_000_000_009) == frame
    assert codec.decode(frame) == ({"p_mw": 0.0015, "tap": -2}, None if layout == "gtnet" else 258)


@given(layouts, st.lists(st.floats(-1e6, 1e6), max_size=64), st.sampled_from([1, -1, 1e3]), st.integers(0, 2**33))
def test_values_survive_the_wire(layout, numbers, scale, sequence):
    values = {f"v{index}": number for index, number in enumerate(numbers)}
    codec = Codec(layout, [Channel(name, scale) for name in values])
    decoded, number = codec.decode(codec.encode(values, sequence))
    assert decoded == pytest.approx(values, rel=1e-7, abs=1e-30)
    assert number == (None if layout == "gtnet" else sequence % 2**32)


@given(layouts, st.floats(allow_nan=False), st.booleans())
def test_a_value_too_large_for_the_wire_keeps_its_sign(layout, value, integer):
    codec = Codec(layout, [Channel("x", 1e3, integer)])
    decoded = codec.decode(codec.encode({"x": value}))[0]["x"]
    assert decoded * value >= 0 or decoded == 0


@given(layouts, st.integers(0, 32), st.binary(max_size=8))
def test_a_damaged_frame_is_refused_or_finite(layout, place, damage):
    frame = bytes.fromhex(FRAMES[layout])
    damaged = frame[:place] + damage + frame[place + 4 :]
    with contextlib.suppress(FrameError):
        values, _ = Codec(layout, CHANNELS).decode(damaged)
        assert len(damaged) == len(frame) and all(map(math.isfinite, values.values()))


@pytest.mark.parametrize(
    ("layout", "old", "new"),
    [("gtnet", "3fc0", "7fc0"), ("gtnet", "3fc0", "ff80"), ("gtnet", "fe", ""), ("opal", "1800", "1000"),
     ("villas", "20 07", "10 07"), ("villas", "20 07", "24 07"), ("villas", "0003", "0002")],
)  # fmt: skip
def test_these_frames_are_refused(layout, old, new):
    with pytest.raises(FrameError):
        Codec(layout, CHANNELS).decode(bytes.fromhex(FRAMES[layout].replace(old, new)))


def test_the_sequence_may_wrap_or_restart_but_not_repeat():
    gate = SequenceGate()
    assert [gate.admits(number, 0) for number in (2**32 - 1, 50, 50, 1, 2, 3, 51)] == [1, 1, 0, 0, 0, 0, 1]
    assert [gate.admits(51, 9) for _ in range(5)] == [0] * 5
    assert [gate.admits(number, 9) for number in (0, 1, 2, 3)] == [0, 0, 1, 1]


def test_of_several_samples_in_a_datagram_the_newest_counts_or_the_error_names_vectorize():
    newest = FRAMES["villas"].replace("00000102", "00000103").replace("3fc0", "4040")
    codec = Codec("villas", CHANNELS)
    datagram = bytes.fromhex(FRAMES["villas"] * 2 + newest)
    assert codec.decode(codec.newest_frame(datagram)) == ({"p_mw": 0.003, "tap": -2}, 259)
    with pytest.raises(FrameError, match=r"3 times the channel map's 12.*vectorize"):
        Codec("gtnet", CHANNELS).newest_frame(bytes.fromhex(FRAMES["gtnet"] * 3))
