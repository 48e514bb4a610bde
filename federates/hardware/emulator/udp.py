"""The battery behind UDP frames: it takes [p_mw], and answers each frame with [p_mw, q_mvar, soc]."""

import math
import time

from ..protocols.frames import Codec, FrameError
from ..protocols.settings import Channel
from .battery import Battery, Inverter

TAKES = (Channel("p_mw"),)
GIVES = (Channel("p_mw"), Channel("q_mvar"), Channel("soc"))
REVERSION_S = 5.0


class UdpBattery:
    def __init__(self, battery: Battery, layout: str) -> None:
        self._inverter = Inverter(battery)
        self._incoming, self._outgoing = Codec(layout, TAKES), Codec(layout, GIVES)
        self._reverts_at_s = math.inf
        self._sequence = 0

    def answer(self, datagram: bytes, now_s: float) -> bytes | None:
        inverter = self._inverter
        if now_s >= self._reverts_at_s:
            inverter.advance(self._reverts_at_s)
            inverter.setpoint_kw, self._reverts_at_s = 0.0, math.inf
        inverter.advance(now_s)
        if inverter.suffers("silent"):
            return None
        try:
            values, _ = self._incoming.decode(datagram)
        except FrameError:
            return None
        inverter.setpoint_kw, self._reverts_at_s = values["p_mw"] * 1e3, now_s + REVERSION_S
        inverter.advance(now_s)  # without a lag, the answer already shows the new setpoint
        p_mw = math.nan if inverter.suffers("nan") else inverter.measured_kw() / 1e3
        self._sequence += 1
        frame = self._outgoing.encode({"p_mw": p_mw, "soc": inverter.soc}, self._sequence, time.time_ns())
        return frame[:0:-1] if inverter.suffers("garbage") else frame
