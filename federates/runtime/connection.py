"""The calls into HELICS.

Values go through its C functions directly: the Python wrappers copy each vector through a list, element by element.
"""

import os
from collections.abc import Callable
from typing import Any

import helics
import numpy as np

from ..errors import RunError
from ..timebase import SECOND
from .wiring import PHASES, BrokerAddress, FederateSpec

_ffi: Any = helics.capi.ffi
_lib: Any = helics.capi.lib

# The supervisor watches every process, so HELICS' own timers could only misfire on a busy machine.
_COMMON_OPTIONS = "--loglevel=error --disable_timer"
_NETWORK_CORE = "zmq"


def start_broker(address: BrokerAddress) -> Any:
    options = f"-f {address.federates} --error_on_unmatched {_COMMON_OPTIONS}"
    if address.port is None:
        return helics.helicsCreateBroker("inproc", "broker", options)
    network = f"--local_interface=tcp://{address.host} --port={address.port}"
    broker = helics.helicsCreateBroker(_NETWORK_CORE, "broker", f"{options} {network}")
    if not helics.helicsBrokerIsConnected(broker):
        raise RunError(f"the broker cannot listen on {address.host}, ports {address.port} and {address.port + 1}")
    return broker


def wait_for_broker(broker: Any) -> None:
    """Return when every federate has left."""
    helics.helicsBrokerWaitForDisconnect(broker, -1)


def joined_federates(broker: Any) -> list[str] | None:
    """The names of those that have registered, whether or not they have left since. None once the run is over."""
    query = helics.helicsCreateQuery("root", "federates")
    answer = helics.helicsQueryBrokerExecute(query, broker)
    helics.helicsQueryFree(query)
    if not helics.helicsBrokerIsConnected(broker):
        return None
    return answer if isinstance(answer, list) else []


def start_core(address: BrokerAddress, federates: int, own_host: str) -> Any:
    """The core that this process's federates share."""
    options = f"-f {federates} {_COMMON_OPTIONS}"
    if address.port is None:
        return helics.helicsCreateCore("inproc", "core", f"{options} --broker=broker")
    # Ports from the operating system: those that the broker hands out collide between runs.
    network = (
        f"--broker_address=tcp://{address.host} --brokerport={address.port} "
        f"--local_interface=tcp://{own_host} --useosport"
    )
    return helics.helicsCreateCore(_NETWORK_CORE, f"core-{own_host}-{os.getpid()}", f"{options} {network}")


class Connection:
    """One HELICS federate. Times are nominal ticks; the role's phase is added and removed here.

    With `callbacks`, the core calls the federate through `serve`; otherwise the federate's own thread calls `request`.
    """

    def __init__(self, spec: FederateSpec, core: Any, callbacks: bool) -> None:
        self._phase = PHASES[spec.role]
        self._error: Any = helics.helicsErrorInitialize()
        info = helics.helicsCreateFederateInfo()
        helics.helicsFederateInfoSetCoreName(info, helics.helicsCoreGetIdentifier(core))
        # No HELICS period: it rounds requests up to one in floating point, and would answer 0.7 s with 0.8 s.
        helics.helicsFederateInfoSetFlagOption(info, helics.HELICS_FLAG_UNINTERRUPTIBLE, True)
        create = _lib.helicsCreateCallbackFederate if callbacks else _lib.helicsCreateValueFederate
        self._handle = self._checked(create(spec.name.encode(), info.handle, self._error))

    def _checked(self, result: Any) -> Any:
        if self._error.error_code:
            raise RunError(f"HELICS: {_ffi.string(self._error.message).decode()}")
        return result

    def publish(self, name: str, source: np.ndarray) -> "Publication":
        register = _lib.helicsFederateRegisterGlobalTypePublication
        handle = self._checked(register(self._handle, name.encode(), b"double_vector", b"", self._error))
        return Publication(handle, source)

    def subscribe(self, name: str, target: np.ndarray) -> "Subscription":
        handle = self._checked(_lib.helicsFederateRegisterSubscription(self._handle, name.encode(), b"", self._error))
        return Subscription(name, handle, target)

    def serve(self, on_grant: Callable[[int], int]) -> None:
        """Have the core call `on_grant` with each granted time, and request the time that it returns."""

        def on_time(granted: float, _: Any) -> float:
            # The first call, at zero, comes before our phase and only asks for the first step.
            return self._asked(on_grant(self._nominal(granted)) if granted else 0)

        self._callback = _ffi.callback("double(double, void *)", on_time)
        _lib.helicsCallbackFederateNextTimeCallback(self._handle, self._callback, _ffi.NULL, self._error)
        self._checked(_lib.helicsFederateEnterInitializingMode(self._handle, self._error))

    def enter(self) -> None:
        self._checked(_lib.helicsFederateEnterExecutingMode(self._handle, self._error))

    def request(self, time: int) -> int:
        return self._nominal(
            self._checked(_lib.helicsFederateRequestTime(self._handle, self._asked(time), self._error))
        )

    def _asked(self, time: int) -> float:
        return (time + self._phase) / SECOND

    def _nominal(self, granted_s: float) -> int:
        return round(granted_s * SECOND) - self._phase

    def leave(self) -> None:
        _lib.helicsFederateFinalize(self._handle, _ffi.NULL)


class Publication:
    def __init__(self, handle: Any, source: np.ndarray) -> None:
        self._arguments = (handle, _ffi.from_buffer("double[]", source), source.size, _ffi.NULL)

    def write(self) -> None:
        _lib.helicsPublicationPublishVector(*self._arguments)


class Subscription:
    def __init__(self, name: str, handle: Any, target: np.ndarray) -> None:
        self.name = name
        self._handle = handle
        self._size = target.size
        self._arguments = (handle, _ffi.from_buffer("double[]", target), target.size, _ffi.NULL, _ffi.NULL)

    def read(self) -> bool:
        """Copy a new value, if there is one, into the target."""
        if not _lib.helicsInputIsUpdated(self._handle):
            return False
        size = _lib.helicsInputGetVectorSize(self._handle)
        if size != self._size:
            raise RunError(f"the signal {self.name} has {size} values where {self._size} are expected")
        _lib.helicsInputGetVector(*self._arguments)
        return True
