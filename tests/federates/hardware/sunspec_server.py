"""A Modbus TCP server whose registers pysunspec2 lays out and decodes, sharing no code with gridtempo's emulator."""

import contextlib
import socketserver
import struct
import threading
import time
from dataclasses import dataclass

from sunspec2.device import Model

BASE = 40_000
READ = 3
BAD_ADDRESS = 2
POWER_POINTS = ("WSet", "WSetRvrt")
METERS = (701, 101, 102, 103, 111, 112, 113)

# Raw register values, by model. A point that is not listed is "not implemented".
HEALTHY = {
    701: {"St": 1, "InvSt": 3, "ConnSt": 1, "W": 0, "W_SF": 1},
    702: {"W_SF": 1},
    704: {"WSetEna": 0, "WSetMod": 1, "WSet": 0, "WSetRvrt": 0, "WSetEnaRvrt": 0, "WSetRvrtTms": 0, "WSet_SF": 0},
    713: {"SoC": 50, "Pct_SF": 0, "Sta": 0},
    715: {"LocRemCtl": 0, "ControllerHb": 0, "OpCtl": 0},
    **{model: {"St": 4, "Evt1": 0, "W": 0, "W_SF": 1} for model in (101, 102, 103)},
    **{model: {"St": 4, "Evt1": 0, "W": 0.0} for model in (111, 112, 113)},
    120: {"WRtg": 1000, "WRtg_SF": 1, "MaxChaRte_SF": 1, "MaxDisChaRte_SF": 1},
    121: {"WMax": 1000, "WMax_SF": 1},
    123: {"WMaxLimPct": 10_000, "WMaxLimPct_SF": -2, "WMaxLim_Ena": 0, "WMaxLimPct_RvrtTms": 0},
    124: {"WChaMax": 1000, "WChaMax_SF": 1, "StorCtl_Mod": 0, "InWRte": 10_000, "OutWRte": 10_000, "InOutWRte_SF": -2,
          "InOutWRte_RvrtTms": 0, "ChaGriSet": 0, "ChaState": 50, "ChaState_SF": 0},
    802: {"SoC": 625, "SoC_SF": -1, "State": 3, "Evt1": 0, "WChaDisChaMax_SF": 1},
}  # fmt: skip
SERIES_700 = (701, 702, 704, 713)
OLDER = (103, 120, 121, 123, 124)
# What model 704 adds for a PV inverter.
PV_LIMIT = {"WMaxLimPctEna": 0, "WMaxLimPct": 1000, "WMaxLimPct_SF": -1}
PV_LIMIT |= {"WMaxLimPctRvrt": 1000, "WMaxLimPctEnaRvrt": 0, "WMaxLimPctRvrtTms": 0}


@dataclass(frozen=True)
class Write:
    """One point that a client wrote, after its scale factor."""

    point: str
    value: float


class SunSpecServer:
    """Serves on loopback until closed. `writes` lists all that clients wrote, and `polls` counts reads of its meter.

    A test gives it a quirk through `refusal`, `on_write`, `after_request`, `delay_s` or `echoes_from_0`.
    """

    def __init__(self, models=SERIES_700, **points_by_model):
        """Takes raw values as `m702={"WMaxRtg": 500}`. A model that is given as None is left out."""
        self.writes = []
        self.polls = 0
        self.requests = 0
        self.connections = 0
        self.on_write = lambda write: None
        self.after_request = lambda: None
        self.refusal = lambda writes: None  # an exception code; it is given no writes for a read
        self.delay_s = 0.0
        self.echoes_from_0 = False
        self._lock = threading.RLock()
        self._models = {}
        self._starts = {}
        start = BASE + 2
        for number in models:
            changes = points_by_model.get(f"m{number}", {})
            if changes is not None:
                self._models[number] = Model(number)
                self._starts[number] = start
                length = len(self._models[number].get_mb()) // 2
                self.set(number, ID=number, L=length - 2, **HEALTHY[number] | changes)
                start += length
        self._server = socketserver.ThreadingTCPServer(("127.0.0.1", 0), self._serve_client)
        self._server.daemon_threads = True
        self.port = self._server.server_address[1]
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()

    def close(self):
        self._server.shutdown()
        self._server.server_close()

    def set(self, model, **raw_values):
        with self._lock:
            for name, value in raw_values.items():
                self._models[model].points[name].value = value

    def control(self, name, model=704):
        """The present value of a point, after its scale factor."""
        with self._lock:
            return self._scaled(model, name, self._models[model].points[name].value)

    def registers(self):
        with self._lock:
            return b"SunS" + b"".join(model.get_mb() for model in self._models.values()) + b"\xff\xff\0\0"

    def watts_written(self, since=0):
        """Every setpoint and reversion value, from the write with this index on."""
        return [write.value for write in self.writes[since:] if write.point in POWER_POINTS]

    def points_written(self, since=0):
        return [write.point for write in self.writes[since:]]

    def window_w(self):
        """The least and the most power, positive when discharging, that model 124 leaves to the battery."""
        with self._lock:
            mode = self.control("StorCtl_Mod", 124)
            percent_w = self.control("WChaMax", 124) / 100
            charge = self.control("InWRte", 124) if mode & 1 else 100
            discharge = self.control("OutWRte", 124) if mode & 2 else 100
        return round(-charge * percent_w, 6), round(discharge * percent_w, 6)

    def _scaled(self, model, name, raw):
        points = self._models[model].points
        scale_factor = points[name].sf
        return raw * 10 ** (points[scale_factor].value or 0) if scale_factor else raw

    def _serve_client(self, client, *_):
        self.connections += 1
        with contextlib.suppress(OSError):
            while request := client.recv(300):
                time.sleep(self.delay_s)
                with self._lock:
                    self.requests += 1
                    reply = self._answer(request[7:])
                    self.after_request()
                client.sendall(request[:4] + struct.pack(">HB", len(reply) + 1, request[6]) + reply)

    def _answer(self, request):
        function, start, count = struct.unpack_from(">BHH", request)
        echoed = start % BASE if self.echoes_from_0 else start
        if self.echoes_from_0:
            start = echoed + BASE
        model = max(
            (number for number in self._starts if self._starts[number] <= start), key=self._starts.get, default=0
        )
        if function != READ:
            code = self._write(model, start - self._starts[model], request[6:])
            return bytes([function | 0x80, code]) if code else struct.pack(">BHH", function, echoed, count)
        data = self.registers()[2 * (start - BASE) :][: 2 * count]
        code = BAD_ADDRESS if start < BASE or len(data) < 2 * count else self.refusal([])
        if code:
            return bytes([function | 0x80, code])
        if model in METERS and start > self._starts[model]:
            self.polls += 1
        return bytes([READ, len(data)]) + data

    def _write(self, model, offset, data):
        """Returns the code of an exception, if it refuses."""
        raw_values = {}
        for name, point in self._models[model].points.items():
            first_byte = 2 * (point.offset - offset)
            if 0 <= first_byte < len(data):
                if point.pdef.get("access") != "RW" or point.value is None:
                    return BAD_ADDRESS
                raw_values[name] = point.info.data_to(data[first_byte : first_byte + 2 * point.len])
        writes = [Write(name, self._scaled(model, name, raw)) for name, raw in raw_values.items()]
        if code := self.refusal(writes):
            return code
        self.set(model, **raw_values)
        for write in writes:
            self.writes.append(write)
            self.on_write(write)
        return None
