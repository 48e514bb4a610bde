"""Our SunSpec client, against a mock whose register offsets are written out here."""

import contextlib
import importlib.util
import socket
import struct
import threading

import pytest
from hardware_support import LOOPBACK, eventually
from hypothesis import given
from hypothesis import strategies as st

from gridtempo.federates.errors import InputError, RunError
from gridtempo.federates.hardware.protocols.connection import SunSpec, connect
from gridtempo.federates.hardware.protocols.limits import UNLIMITED, PowerLimits
from gridtempo.federates.hardware.protocols.modbus import Registers
from gridtempo.federates.hardware.protocols.sunspec_models import Point

# Registers from the start of each model, written out so that they do not depend on pysunspec2.
OFFSETS = {
    701: {"St": 3, "InvSt": 4, "ConnSt": 5, "W": 10, "Var": 12, "LLV": 15, "LNV": 16,
          "V_SF": 114, "W_SF": 116, "Var_SF": 119},
    702: {"WMaxRtg": 2, "VNomRtg": 14, "W_SF": 45, "V_SF": 49},
    704: {"WSetEna": 22, "WSetMod": 23, "WSet_high": 24, "WSet_low": 25, "WSetRvrt_high": 26, "WSetRvrt_low": 27,
          "WSetEnaRvrt": 30, "WSetRvrtTms_high": 31, "WSetRvrtTms_low": 32, "WSet_SF": 55},
    713: {"SoC": 4, "Pct_SF": 8},
}  # fmt: skip
VENDOR_MODEL = 64001
LENGTHS = {VENDOR_MODEL: 200, 704: 65, 701: 153, 702: 50, 713: 7}
VALUES = {
    701: {"St": 1, "InvSt": 3, "ConnSt": 1, "W": -1234, "Var": 50, "LLV": 4157, "LNV": 2400,
          "V_SF": -1, "W_SF": 1, "Var_SF": 2},
    702: {"WMaxRtg": 250, "VNomRtg": 250, "W_SF": 3, "V_SF": 0},
    704: {"WSet_SF": 2},
    713: {"SoC": 805, "Pct_SF": -1},
}  # fmt: skip
NO_SIGNED_VALUE = 0x8000
NO_UNSIGNED_VALUE = 0xFFFF
READ = 3
WRITE_MANY = 16


class MockDevice:
    """A bare table of holding registers, with a vendor's model ahead of the standard ones."""

    def __init__(self, stack, base=40000, without=(), ignores_unknown=False):
        self.table = {base: 0x5375, base + 1: 0x6E53}
        self.starts = {}
        self.reads = []
        self.ignores_unknown = ignores_unknown
        self.read_only = False
        self.client = None
        start = base + 2
        for model, length in LENGTHS.items():
            if model not in without:
                self.add_model(model, start, length)
                start += length + 2
        self.table |= {start: 0xFFFF, start + 1: 0}  # the end of the chain
        self.listener = stack.enter_context(socket.create_server((LOOPBACK, 0)))
        self.listener.settimeout(0.1)
        self.port = self.listener.getsockname()[1]
        threading.Thread(target=self.serve, daemon=True).start()

    def add_model(self, model, start, length):
        self.starts[model] = start
        filler = NO_UNSIGNED_VALUE if model == 702 else 0  # there, a 0 would be a limit
        self.table |= dict.fromkeys(range(start, start + length + 2), filler)
        self.table |= {start: model, start + 1: length}
        self.set(model, **VALUES.get(model, {}))

    def set(self, model, **values):
        self.table |= {self.starts[model] + OFFSETS[model][name]: value % 65536 for name, value in values.items()}

    def has_controls(self, **values):
        return all(self.table[self.starts[704] + OFFSETS[704][name]] == value for name, value in values.items())

    def serve(self):
        while self.listener.fileno() >= 0:
            with contextlib.suppress(OSError):
                self.client, _ = self.listener.accept()
                with self.client:
                    while request := self.client.recv(300):
                        if reply := self.reply(request[7:]):
                            self.client.sendall(request[:4] + struct.pack(">HB", len(reply) + 1, request[6]) + reply)

    def reply(self, request):
        function, start, count = struct.unpack_from(">BHH", request)
        span = range(start, start + count)
        if count > 125 or not set(span) <= set(self.table) or (function == WRITE_MANY and self.read_only):
            return None if self.ignores_unknown else bytes([function | 0x80, 2])
        if function == READ:
            self.reads.append(count)
            return struct.pack(f">BB{count}H", READ, 2 * count, *map(self.table.get, span))
        self.table.update(zip(span, struct.unpack(f">{count}H", request[6:]), strict=True))
        return request[:5]


@given(st.sampled_from([("int16", 1), ("uint16", 1), ("int32", 2), ("uint32", 2)]), st.integers(-(2**33), 2**33))
def test_a_point_saturates_and_never_reads_as_not_implemented(kind_and_size, value):
    kind, size = kind_and_size
    point = Point(offset=0, size=size, kind=kind, scale_factor=None)
    ranges = {"int16": (-32767, 32767), "uint16": (0, 65534), "int32": (1 - 2**31, 2**31 - 1), "uint32": (0, 2**32 - 2)}
    lowest, highest = ranges[kind]
    assert point.decode(point.encode(value)) == min(max(value, lowest), highest)
    assert point.decode(point.encode(None)) is None


@pytest.mark.parametrize(("base", "ignores_unknown"), [(40000, False), (0, False), (50000, False), (0, True)])
def test_sunspec_is_found_at_each_base_and_scaled(stack, connected, base, ignores_unknown):
    connection = connected(SunSpec(LOOPBACK, MockDevice(stack, base, ignores_unknown=ignores_unknown).port))
    assert connection.device_limits == PowerLimits(0.25, 0.25)
    assert connection.latest().values == pytest.approx({"p_mw": -0.01234, "q_mvar": 0.005, "soc": 0.805, "vm_pu": 0.96})


def test_sunspec_writes_sign_scale_and_watchdog(stack, connected):
    device = MockDevice(stack)
    connection = connected(SunSpec(LOOPBACK, device.port, setpoint_sign=-1, reversion_s=59.5), 3600, {"p_mw": -0.001})
    assert device.has_controls(WSetEna=1, WSetMod=1, WSet_high=0, WSet_low=10)
    assert device.has_controls(WSetRvrt_high=0, WSetRvrt_low=10, WSetEnaRvrt=1, WSetRvrtTms_high=0, WSetRvrtTms_low=60)
    connection.command({"p_mw": 0.05})
    eventually(lambda: device.has_controls(WSet_high=0xFFFF, WSet_low=65536 - 500))
    connection.close({"p_mw": 0.0})
    eventually(lambda: device.has_controls(WSetEna=1, WSet_high=0, WSet_low=0, WSetRvrt_high=0, WSetRvrt_low=0))


def test_the_reading_sign_turns_only_the_active_power(stack):
    connection = connect(SunSpec(LOOPBACK, MockDevice(stack).port), 0.01, 20, reading_sign=-1)
    stack.callback(connection.close, {})
    assert connection.latest().values == pytest.approx({"p_mw": 0.01234, "q_mvar": 0.005, "soc": 0.805, "vm_pu": 0.96})


def test_optional_models_and_points_are_left_out(stack, connected):
    device = MockDevice(stack, without=(702, 713))
    device.set(701, Var=NO_SIGNED_VALUE)
    connection = connected(SunSpec(LOOPBACK, device.port, rating_is_stated=True))
    assert (connection.device_limits, list(connection.latest().values)) == (UNLIMITED, ["p_mw"])


@pytest.mark.parametrize(
    ("model", "spoilt"),
    [
        (701, {"W": NO_SIGNED_VALUE}),
        (701, {"W_SF": NO_SIGNED_VALUE}),
        (701, {"W_SF": 400}),
        (713, {"SoC": NO_UNSIGNED_VALUE}),
        (713, {"SoC": 1500}),
    ],
)
def test_a_needed_point_that_goes_bad_spoils_the_reading(stack, connected, model, spoilt):
    device = MockDevice(stack)
    connection = connected(SunSpec(LOOPBACK, device.port))
    good = connection.latest().values
    device.set(model, **spoilt)
    eventually(lambda: connection.rejected > 1)
    assert connection.latest().values == good


def test_sunspec_reconnects_and_restores_the_setpoint(stack, connected):
    device = MockDevice(stack)
    connection = connected(SunSpec(LOOPBACK, device.port, reversion_s=600))
    connection.command({"p_mw": 0.05})
    eventually(lambda: device.has_controls(WSet_low=500))
    device.set(704, WSetEna=0, WSet_low=0, WSetRvrtTms_low=0, WSet_SF=1)
    device.client.shutdown(socket.SHUT_RDWR)
    eventually(lambda: device.has_controls(WSetEna=1, WSet_low=5000, WSetRvrtTms_low=600))


def test_a_long_read_is_split(stack):
    device = MockDevice(stack)
    registers = stack.enter_context(contextlib.closing(Registers(LOOPBACK, device.port, 1)))
    assert registers.read(device.starts[701], 155)[:2] == [701, 153]
    assert device.reads == [125, 30]


@pytest.mark.parametrize(
    ("options", "spoil", "message"),
    [
        ({"base": 30000}, None, "no SunSpec marker"),
        ({"without": (704,)}, None, "lacks model 704"),
        ({"without": (701, 704)}, None, "lacks model 701, and 101"),
        ({}, lambda device: device.set(704, WSet_SF=NO_SIGNED_VALUE), "setpoint in watts"),
        ({}, lambda device: device.set(704, WSetRvrtTms_high=0xFFFF, WSetRvrtTms_low=0xFFFF), "no reversion timer"),
        ({}, lambda device: setattr(device, "read_only", True), "allow remote control"),
    ],
)
def test_an_unsuitable_device_is_named_with_a_remedy(stack, options, spoil, message):
    device = MockDevice(stack, **options)
    if spoil:
        spoil(device)
    with pytest.raises(RunError, match=f"{LOOPBACK}:{device.port}.*{message}"):
        connect(SunSpec(LOOPBACK, device.port), 0.1, 20)


def test_an_absent_or_mute_device_or_a_missing_extra_is_named(stack, monkeypatch):
    held = stack.enter_context(socket.socket())
    held.bind((LOOPBACK, 0))
    settings = SunSpec(*held.getsockname())
    with pytest.raises(RunError, match=f"cannot reach.*:{settings.port}.*check its host"):
        connect(settings, 0.1, 20)
    held.listen()
    with pytest.raises(RunError, match=r"did not answer within 0\.2 s"):
        connect(settings, 0.1, 0.2)
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"pip install '\.\[hardware\]'"):
        connect(settings, 0.1, 20)
