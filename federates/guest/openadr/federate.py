"""The federate that plays an OpenADR guest's side: it reads the guest's display, and publishes to its meter."""

import time

from ...errors import RunError
from ...messages import Shown
from ...run_warnings import RunWarning
from ...runtime.ports import Ports
from ...timebase import NEVER
from ..units import DEFAULT_UNITS
from .api import application
from .config import VtnConfig, is_usable_token, token_from
from .draw import ReportedDraw
from .events import PriceEvents
from .server import Server


class Vtn:
    """Serves the price of each step, and publishes the draw that has been reported by then. It waits for no client."""

    def __init__(self, config: VtnConfig, ports: Ports) -> None:
        assert ports.connection is not None
        key = f"guests.{config.terms.name}.openadr"
        token = token_from(config.token, config.token_env)
        if token is not None and not is_usable_token(token):
            raise RunError(f"{key}.token_env: set {config.token_env} on this machine, to ASCII text with no space")
        self._recorder = ports.recorder
        self._shown = Shown(ports.inputs["shown"].value)
        self._power = ports.connection.publish_scalar(config.terms.p.name, DEFAULT_UNITS["p"], False)
        self._events = PriceEvents(config)
        self._draw = ReportedDraw(config)
        self._server = Server(application(self._events, self._draw, token), config.host, config.port, key)

    def step(self, now: int) -> int:
        """The server opens at the first step, so that there is always a price to serve."""
        self._events.publish(now, self._shown.price.item(), wall_s=time.time())
        if now == 0:
            self._server.start()
        self._power.write(self._draw.kw(now, wall_s=time.monotonic()))
        return NEVER

    def finish(self, end: int) -> None:
        """Close the server, and warn of missing, expired and refused reports."""
        self.close()
        for message in self._draw.warnings():
            self._recorder.warn(RunWarning(kind="guest", message=message))

    def close(self) -> None:
        """Close the server."""
        self._server.stop()
