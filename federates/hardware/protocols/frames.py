"""The layouts of a UDP frame: RTDS GTNET-SKT, OPAL-RT asynchronous IP and VILLASnode binary.

A frame is a header, which depends on the layout, and then one value for each channel.
"""

import math
import struct
import sys
from collections.abc import Mapping, Sequence

from .limits import UNLIMITED, PowerLimits, float32_within, round_within
from .settings import FREQUENCY, UNUSED, Channel

_SEQUENCE_NUMBERS = 2**32  # they wrap around after this many
_NANOSECONDS_PER_S = 10**9

# The types of a value, as `struct` spells them, and the largest magnitude of each.
_INT32 = "i"
_FLOAT32 = "f"
_FLOAT64 = "d"
_LARGEST = {_INT32: 2**31 - 1, _FLOAT32: 3.4028234e38, _FLOAT64: sys.float_info.max}


class FrameError(ValueError):
    """A datagram is not the frame that the channel map describes."""


class _Layout:
    """Big-endian 32-bit values with no header, which is GTNET's layout. The others add to it."""

    header_format = ">"
    most_values = 16_000  # what fits a datagram
    largest_device_id: float = math.inf
    reads_integers_unsigned = False
    takes_several_frames = False  # in one datagram

    def value_type(self, channel: Channel) -> str:
        return _INT32 if channel.integer else _FLOAT32

    def header(self, *, device_id: int, count: int, sequence: int, unix_time_ns: int) -> tuple[int, ...]:
        """The header's fields, for a frame of `count` values."""
        return ()

    def read_header(self, header: Sequence[int], count: int) -> int | None:
        """Check that the header fits a frame of `count` values, and return its sequence number if it has one."""
        return None


class _OpalLayout(_Layout):
    header_format = "<hIh"
    most_values = 64  # OPAL-RT's buffer
    largest_device_id = 2**15 - 1
    _VALUE_BYTES = 8

    def value_type(self, channel: Channel) -> str:
        return _FLOAT64

    def header(self, *, device_id: int, count: int, sequence: int, unix_time_ns: int) -> tuple[int, ...]:
        return device_id, sequence, self._VALUE_BYTES * count

    def read_header(self, header: Sequence[int], count: int) -> int | None:
        _device_id, sequence, announced_bytes = header
        expected_bytes = self._VALUE_BYTES * count
        if announced_bytes != expected_bytes:
            raise FrameError(f"a frame's header announced {announced_bytes} bytes of values, not {expected_bytes}")
        return sequence


class _VillasLayout(_Layout):
    header_format = ">BBHIII"
    largest_device_id = 255
    # It widens a uint32 to 64 bits. Its own negative numbers are cut to 32, so they reach us as int32.
    reads_integers_unsigned = True
    takes_several_frames = True  # with its option `vectorize`
    _VERSION_2_DATA = 0x20

    def header(self, *, device_id: int, count: int, sequence: int, unix_time_ns: int) -> tuple[int, ...]:
        seconds, nanoseconds = divmod(unix_time_ns, _NANOSECONDS_PER_S)
        return self._VERSION_2_DATA, device_id, count, sequence, seconds, nanoseconds

    def read_header(self, header: Sequence[int], count: int) -> int | None:
        kind, _source_index, announced_count, sequence, _seconds, _nanoseconds = header
        if kind != self._VERSION_2_DATA or announced_count != count:
            raise FrameError(f"a frame's header was not that of a version 2 data message with {count} values")
        return sequence


_LAYOUTS = {"gtnet": _Layout(), "opal": _OpalLayout(), "villas": _VillasLayout()}
LAYOUTS = tuple(_LAYOUTS)


class Codec:
    """Turns named values into frames and back, for one layout and one direction's channels."""

    def __init__(self, layout: str, channels: Sequence[Channel], device_id: int = 1) -> None:
        if layout not in LAYOUTS:
            raise ValueError(f"'{layout}' is not a layout; use {', '.join(LAYOUTS)}")
        self._layout = _LAYOUTS[layout]
        if len(channels) > self._layout.most_values:
            raise ValueError(f"a frame in the {layout} layout holds at most {self._layout.most_values} channels")
        if not 0 <= device_id <= self._layout.largest_device_id:
            raise ValueError(f"the {layout} layout needs a device id from 0 to {self._layout.largest_device_id}")
        for channel in channels:
            if not channel.scale or not math.isfinite(channel.scale):
                raise ValueError(f"the channel {channel.name} needs a scale that is finite and not 0")
        self._channels = tuple(channels)
        self._device_id = device_id
        self._value_types = [self._layout.value_type(channel) for channel in channels]
        self._frame = struct.Struct(self._layout.header_format + "".join(self._value_types))

    def encode(
        self, values: Mapping[str, float], sequence: int = 0, unix_time_ns: int = 0, limits: PowerLimits = UNLIMITED
    ) -> bytes:
        """One frame. A missing value is sent as 0. One beyond `limits` or the wire's range is clipped."""
        header = self._layout.header(
            device_id=self._device_id,
            count=len(self._channels),
            sequence=sequence % _SEQUENCE_NUMBERS,
            unix_time_ns=unix_time_ns,
        )
        wire_values = []
        for channel, value_type in zip(self._channels, self._value_types, strict=True):
            value = 0.0 if channel.name == UNUSED else values.get(channel.name, 0.0)
            own_limits = UNLIMITED if channel.name == FREQUENCY else limits
            wire_values.append(_wire_value(value, channel, value_type, own_limits))
        return self._frame.pack(*header, *wire_values)

    def unsendable(self, values: Mapping[str, float]) -> str | None:
        """The first channel whose value is negative on the wire, where the other side would read that as huge."""
        if self._layout.reads_integers_unsigned:
            for channel in self._channels:
                if channel.integer and round(values.get(channel.name, 0.0) * channel.scale) < 0:
                    return channel.name
        return None

    def newest_frame(self, datagram: bytes) -> bytes:
        """The last of the frames in a datagram, if the layout allows several."""
        size = self._frame.size
        if len(datagram) <= size or not size or len(datagram) % size:
            return datagram
        if self._layout.takes_several_frames:
            return datagram[-size:]
        raise FrameError(
            f"a datagram had {len(datagram)} bytes, which is {len(datagram) // size} times the channel map's {size}; "
            "list all its channels, or if it holds several samples, turn off the sender's `vectorize`"
        )

    def decode(self, datagram: bytes) -> tuple[dict[str, float], int | None]:
        """A frame's values by name, and its sequence number if the layout has one. Raises a FrameError on a bad one."""
        if len(datagram) != self._frame.size:
            raise FrameError(f"a frame had {len(datagram)} bytes, and the channel map needs {self._frame.size}")
        fields = self._frame.unpack(datagram)
        header_length = len(fields) - len(self._channels)
        sequence = self._layout.read_header(fields[:header_length], len(self._channels))
        values = {}
        for channel, wire_value in zip(self._channels, fields[header_length:], strict=True):
            if channel.name != UNUSED:
                values[channel.name] = wire_value / channel.scale
        for name, value in values.items():
            if not math.isfinite(value):
                raise FrameError(f"a frame's {name} was {value}")
        return values, sequence


def _wire_value(value: float, channel: Channel, value_type: str, limits: PowerLimits) -> float:
    """`value` as a frame carries it: scaled, and within the limits and the wire's range also after rounding."""
    largest = min(limits.toward(value) * abs(channel.scale), _LARGEST[value_type])
    scaled = min(max(limits.clip(value) * channel.scale, -largest), largest)
    if channel.integer:
        return round_within(scaled, largest)
    if value_type == _FLOAT32:
        return float32_within(scaled, largest)
    return scaled


class SequenceGate:
    """Drops duplicate and late frames, by their sequence numbers.

    A sender that restarts counts from the beginning again. So after a while without a good frame, a few refused
    frames whose numbers rise among themselves start a new count.
    """

    _RESTART_FRAMES = 3
    _RESTART_AFTER_S = 0.5

    def __init__(self) -> None:
        self._last_admitted: int | None = None
        self._admitted_at_s = 0.0
        self._last_refused = 0
        self._rising_refusals = 0

    def admits(self, sequence: int | None, now_s: float) -> bool:
        """Whether to keep a frame. One without a sequence number is always kept."""
        if sequence is not None and self._is_old(sequence) and not self._sender_restarted(sequence, now_s):
            return False
        self._last_admitted = sequence
        self._admitted_at_s = now_s
        self._rising_refusals = 0
        return True

    def _is_old(self, sequence: int) -> bool:
        return self._last_admitted is not None and not _follows(sequence, self._last_admitted)

    def _sender_restarted(self, sequence: int, now_s: float) -> bool:
        """Count an old frame, and say whether it completes the signs of a restart."""
        if _follows(sequence, self._last_refused):
            self._rising_refusals += 1
        else:
            self._rising_refusals = 1
        self._last_refused = sequence
        waited_s = now_s - self._admitted_at_s
        return self._rising_refusals >= self._RESTART_FRAMES and waited_s >= self._RESTART_AFTER_S


def _follows(sequence: int, earlier: int) -> bool:
    """Whether `sequence` is the later of two numbers that wrap around."""
    return 0 < (sequence - earlier) % _SEQUENCE_NUMBERS < _SEQUENCE_NUMBERS // 2
