"""The battery behind UDP frames: it takes [p_mw], and answers each frame with [p_mw, q_mvar, soc]."""

import math
import time

from ..protocols.frames import Codec, FrameError
from ..protocols.settings import Channel
from .battery import Battery, Inverter

TAKES = (Channel("p_mw"),)
GIVES = (Channel("p_mw"), Channel("q_mvar"), Channel("soc"))
REVERSION_S = 5.0
_KW_PER_MW = 1e3


class UdpBattery:
    """Follows the setpoint of each frame, and goes to zero after `REVERSION_S` without one."""

    def __init__(self, battery: Battery, layout: str) -> None:
        self._inverter = Inverter(battery)
        self._incoming = Codec(layout, TAKES)
        self._outgoing = Codec(layout, GIVES)
        self._reverts_at_s = math.inf
        self._sequence = 0

    def answer(self, datagram: bytes, now_s: float) -> bytes | None:
        """Take a frame at this wall time, and return the reply. A malformed frame gets none."""
        self._advance(now_s)
        if self._inverter.has_fault("silent"):
            return None
        try:
            values, _ = self._incoming.decode(self._incoming.newest_frame(datagram))
        except FrameError:
            return None
        self._inverter.setpoint_kw = values["p_mw"] * _KW_PER_MW
        self._reverts_at_s = now_s + REVERSION_S
        self._inverter.advance(now_s)  # without a lag, the answer already shows the new setpoint
        return self._reading_frame()

    def _advance(self, now_s: float) -> None:
        if now_s >= self._reverts_at_s:
            self._inverter.advance(self._reverts_at_s)
            self._inverter.setpoint_kw = 0.0
            self._reverts_at_s = math.inf
        self._inverter.advance(now_s)

    def _reading_frame(self) -> bytes:
        inverter = self._inverter
        p_mw = math.nan if inverter.has_fault("nan") else inverter.measured_kw() / _KW_PER_MW
        self._sequence += 1
        readings = {"p_mw": p_mw, "soc": inverter.soc}
        frame = self._outgoing.encode(readings, sequence=self._sequence, unix_time_ns=time.time_ns())
        if inverter.has_fault("garbage"):
            return frame[1:][::-1]  # a byte short, and backwards
        return frame
