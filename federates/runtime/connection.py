"""The calls into HELICS. Brokers, cores and handles are its own opaque objects, typed as `Any`.

Values go through its C functions directly: the Python wrappers copy each vector through a list, element by element.
"""

import json
import os
import re
from collections.abc import Callable
from typing import Any

import helics
import numpy as np

from ..errors import RunError
from ..timebase import SECOND
from .wiring import Attendance, BrokerAddress, FederateSpec

_ffi: Any = helics.capi.ffi
_lib: Any = helics.capi.lib

# The supervisor watches every process, so HELICS' own timers could only misfire on a busy machine.
_COMMON_OPTIONS = "--loglevel=error --disable_timer"
_IN_PROCESS_CORE = "inproc"
_NETWORK_CORE = "zmq"
_BROKER_NAME = "broker"
_NO_TIMEOUT = -1
_NO_UNITS = b""
# The broker says the second if it is full. Had a federate of another name filled it, the roll call would have said so.
_NAME_IS_TAKEN = re.compile(b"duplicate|maximum number of federates")
_CALLBACK_TYPE = "double(*)(double, void *)"
_NUMBER_TYPES = (helics.HELICS_DATA_TYPE_DOUBLE, helics.HELICS_DATA_TYPE_INT)
# HELICS wakes an interruptible guest when its display publishes. If the guest then asks for one period later, and the
# display published at just that time, it would be woken twice. So each of a display's turns leads by a little more.
_LEAD_STEP_S = 2e-9
_LEAD_STEPS = 200_000  # then it starts anew, well short of the millisecond to the run's step before
_NO_NUMBER = -1e48  # HELICS gives -1e49 for a value that it cannot read as a number
_IGNORE_ERRORS = _ffi.NULL  # in place of the record that a C function writes its error to


def parse_c_types() -> None:
    """Do now what cffi would on first use, so that each fork of this process need not."""
    for c_type in ("char[]", "double[]", "HelicsError *", _CALLBACK_TYPE):
        _ffi.typeof(c_type)


def start_broker(address: BrokerAddress) -> Any:
    """Start the run's broker in this process. It lives for as long as the returned object is kept."""
    options = f"-f {address.federates} --error_on_unmatched {_COMMON_OPTIONS}"
    if address.port is None:
        return helics.helicsCreateBroker(_IN_PROCESS_CORE, _BROKER_NAME, options)
    # Once the roll is full, nobody else gets in. Without --dynamic the broker would refuse a latecomer's core instead
    # of its federate, and that ends the whole federation.
    options += f" --maxfederates={address.federates} --dynamic"
    network_options = f"--local_interface=tcp://{address.host} --port={address.port}"
    if address.first_core_port is not None:  # by default they start just above the broker's, where another run may be
        network_options += f" --portstart={address.first_core_port}"
    broker = helics.helicsCreateBroker(_NETWORK_CORE, _BROKER_NAME, f"{options} {network_options}")
    if not helics.helicsBrokerIsConnected(broker):
        raise RunError(f"the broker cannot listen on {address.host}, ports {address.port} and {address.port + 1}")
    return broker


def wait_for_broker(broker: Any) -> None:
    """Return when every federate has left, and the broker has closed."""
    helics.helicsBrokerWaitForDisconnect(broker, _NO_TIMEOUT)


def call_roll(broker: Any) -> Attendance | None:
    """Ask the broker who has come. None once it has closed."""
    query = helics.helicsCreateQuery("root", "current_state")
    answer: Any = helics.helicsQueryBrokerExecute(query, broker)
    helics.helicsQueryFree(query)
    if not helics.helicsBrokerIsConnected(broker) or "federates" not in answer:  # it may close during the query
        return None
    has_begun = answer["state"] == "operating"
    # Before the start, the broker waits for each core to be ready. After it, it waits for each to disconnect.
    awaited_states = ("connected", "init_requested", "operating") if has_begun else ("connected",)
    federates = [federate["attributes"] for federate in answer["federates"]]
    awaited = []
    for core in answer["cores"] + answer["brokers"]:
        if core["state"] in awaited_states:
            own = [federate["name"] for federate in federates if federate["parent"] == core["attributes"]["id"]]
            awaited += own or [core["attributes"]["name"]]
    return Attendance(joined=[federate["name"] for federate in federates], awaited=awaited, has_begun=has_begun)


def start_core(address: BrokerAddress, federates: int, own_host: str) -> Any:
    """Start the core that this process's `federates` share. `own_host` is this machine's address."""
    options = f"-f {federates} {_COMMON_OPTIONS}"
    if address.in_process:
        core = helics.helicsCreateCore(_IN_PROCESS_CORE, "core", f"{options} --broker={_BROKER_NAME}")
        _await_admission(core)
        return core
    unique_name = f"core-{own_host}-{os.getpid()}"
    return helics.helicsCreateCore(_NETWORK_CORE, unique_name, f"{options} {address.network_options(own_host)}")


def _await_admission(core: Any) -> None:
    """A first federate sleeps for 0.1 s if the broker has not admitted its core yet. A query waits no longer."""
    helics.helicsCoreConnect(core)
    query = helics.helicsCreateQuery("root", "isconnected")
    helics.helicsQueryCoreExecute(query, core)
    helics.helicsQueryFree(query)


class Publication:
    """An outgoing signal, tied to the memory of the array `source`."""

    def __init__(self, handle: Any, source: np.ndarray) -> None:
        self._handle = handle
        self._buffer = _ffi.from_buffer("double[]", source)
        self._size = source.size

    def write(self) -> None:
        """Publish what the array holds now."""
        _lib.helicsPublicationPublishVector(self._handle, self._buffer, self._size, _IGNORE_ERRORS)


class Subscription:
    """An incoming signal, tied to the memory of the array `target`."""

    def __init__(self, name: str, handle: Any, target: np.ndarray) -> None:
        self.name = name
        self._handle = handle
        self._buffer = _ffi.from_buffer("double[]", target)
        self._size = target.size

    def read(self) -> bool:
        """Copy a new value into the array. Returns whether there was one."""
        if not _lib.helicsInputIsUpdated(self._handle):
            return False
        size = _lib.helicsInputGetVectorSize(self._handle)
        if size != self._size:
            raise RunError(f"the signal {self.name} has {size} values where {self._size} are expected")
        _lib.helicsInputGetVector(self._handle, self._buffer, size, _ffi.NULL, _IGNORE_ERRORS)
        return True


class ScalarPublication:
    """An outgoing signal of one number, which any HELICS program can read."""

    def __init__(self, handle: Any, is_complex: bool) -> None:
        self._handle = handle
        self._is_complex = is_complex

    def write(self, value: complex) -> None:
        """Publish a value. A signal that is not complex takes the real part."""
        if self._is_complex:
            _lib.helicsPublicationPublishComplex(self._handle, value.real, value.imag, _IGNORE_ERRORS)
        else:
            _lib.helicsPublicationPublishDouble(self._handle, value.real, _IGNORE_ERRORS)


class ScalarSubscription:
    """An incoming signal of one number, in the unit in which it was published."""

    def __init__(self, name: str, handle: Any) -> None:
        self.name = name
        self._handle = handle

    @property
    def is_updated(self) -> bool:
        """Whether something was published since the last `read`."""
        return bool(_lib.helicsInputIsUpdated(self._handle))

    @property
    def updated_at(self) -> int:
        """The publisher's time at its latest value, in ticks."""
        return round(_lib.helicsInputLastUpdateTime(self._handle) * SECOND)

    def read(self) -> float | complex | None:
        """The latest value. None if it is not one number, where HELICS itself would give a vector's norm."""
        buffer = _lib.helicsInputGetDataBuffer(self._handle, _IGNORE_ERRORS)
        kind = _lib.helicsDataBufferType(buffer)
        parts = _lib.helicsDataBufferToComplexObject(buffer)
        _lib.helicsDataBufferFree(buffer)
        if parts.real < _NO_NUMBER:
            return None
        if kind == helics.HELICS_DATA_TYPE_COMPLEX:
            return complex(parts.real, parts.imag)
        return parts.real if kind in _NUMBER_TYPES else None


class Connection:
    """One federate's connection to HELICS. Its callers deal in nominal ticks; the role's phase is handled here.

    With `callbacks`, the core calls the federate: use `serve`. Otherwise the federate's own thread calls `enter`, then
    `request` for each step, and `leave`.
    """

    def __init__(self, spec: FederateSpec, core: Any, callbacks: bool) -> None:
        self._phase = spec.phase
        self._error: Any = helics.helicsErrorInitialize()
        self._callback: Any = None
        self._introduce: Callable[[], None] | None = None
        self._is_executing = False
        self._leads = 0
        info = helics.helicsCreateFederateInfo()
        helics.helicsFederateInfoSetCoreName(info, helics.helicsCoreGetIdentifier(core))
        # No HELICS period: it rounds requests up to one in floating point, and would answer 0.7 s with 0.8 s.
        helics.helicsFederateInfoSetFlagOption(info, helics.HELICS_FLAG_UNINTERRUPTIBLE, True)
        create = _lib.helicsCreateCallbackFederate if callbacks else _lib.helicsCreateValueFederate
        self._handle = create(spec.name.encode(), info.handle, self._error)
        if self._error.error_code and _NAME_IS_TAKEN.search(_ffi.string(self._error.message)):
            raise RunError(
                f"a federate that is not in the scenario has joined as '{spec.name}'; to let it play that part, "
                f"add external.{spec.name}"
            )
        self._raise_if_failed()

    def publish(self, name: str, source: np.ndarray) -> Publication:
        """Register an outgoing signal whose values are read from `source`, which must be contiguous."""
        handle = _lib.helicsFederateRegisterGlobalTypePublication(
            self._handle, name.encode(), b"double_vector", _NO_UNITS, self._error
        )
        self._raise_if_failed()
        return Publication(handle, source)

    def publish_scalar(self, name: str, unit: str, is_complex: bool = False) -> ScalarPublication:
        """Register an outgoing `double` or `complex`. HELICS converts it for a subscriber that names another unit."""
        kind = b"complex" if is_complex else b"double"
        handle = _lib.helicsFederateRegisterGlobalTypePublication(
            self._handle, name.encode(), kind, unit.encode(), self._error
        )
        self._raise_if_failed()
        return ScalarPublication(handle, is_complex)

    def subscribe(self, name: str, target: np.ndarray) -> Subscription:
        """Register an incoming signal whose values are written to `target`, which must be contiguous."""
        handle = _lib.helicsFederateRegisterSubscription(self._handle, name.encode(), _NO_UNITS, self._error)
        self._raise_if_failed()
        return Subscription(name, handle, target)

    def subscribe_scalar(self, name: str) -> ScalarSubscription:
        """Register an incoming signal of one number."""
        handle = _lib.helicsFederateRegisterSubscription(self._handle, name.encode(), _NO_UNITS, self._error)
        self._raise_if_failed()
        return ScalarSubscription(name, handle)

    def when_all_have_joined(self, introduce: Callable[[], None]) -> None:
        """Have `enter` call this while the others wait to start. It may query them, and still register signals."""
        self._introduce = introduce

    def query(self, federate: str, question: str) -> Any:
        """Put one of HELICS' queries to a federate, and return the decoded answer."""
        query = _lib.helicsCreateQuery(federate.encode(), question.encode())
        answer = _ffi.string(_lib.helicsQueryExecute(query, self._handle, self._error))
        _lib.helicsQueryFree(query)
        self._raise_if_failed()
        return json.loads(answer)

    def serve(self, on_grant: Callable[[int], int]) -> None:
        """Have the core call `on_grant` with each granted time, and request the time that it returns."""

        def next_time_s(granted_s: float, user_data: Any) -> float:
            if granted_s == 0:  # the first call comes before our phase, and only asks for the first step
                return self._to_helics_time(0)
            return self._to_helics_time(on_grant(self._to_nominal_time(granted_s)))

        self._callback = _ffi.callback(_CALLBACK_TYPE, next_time_s)  # kept, or it would be freed
        _lib.helicsCallbackFederateNextTimeCallback(self._handle, self._callback, _ffi.NULL, self._error)
        _lib.helicsFederateEnterInitializingMode(self._handle, self._error)
        self._raise_if_failed()

    def enter(self) -> None:
        """Wait until the whole federation has joined, and go on to the mode in which our first step is taken."""
        if self._introduce is not None:
            _lib.helicsFederateEnterInitializingModeIterative(self._handle, self._error)
            self._raise_if_failed()
            self._introduce()
        _lib.helicsFederateEnterInitializingMode(self._handle, self._error)
        self._raise_if_failed()
        if self._phase >= 0:
            self._start_executing()

    def request(self, time: int) -> int:
        """Wait for our turn at this time. Returns the time that was granted."""
        if time + self._phase <= 0:  # `enter` has brought us there
            return 0
        if not self._is_executing:
            self._start_executing()
        lead_s = 0.0
        if self._phase < 0:
            lead_s = self._leads % _LEAD_STEPS * _LEAD_STEP_S
            self._leads += 1
        granted_s = _lib.helicsFederateRequestTime(self._handle, self._to_helics_time(time) - lead_s, self._error)
        self._raise_if_failed()
        return self._to_nominal_time(granted_s + lead_s)

    def leave(self) -> None:
        """Disconnect after the last step."""
        _lib.helicsFederateFinalize(self._handle, _IGNORE_ERRORS)

    def _start_executing(self) -> None:
        _lib.helicsFederateEnterExecutingMode(self._handle, self._error)
        self._raise_if_failed()
        self._is_executing = True

    def _to_helics_time(self, time: int) -> float:
        return (time + self._phase) / SECOND

    def _to_nominal_time(self, helics_time_s: float) -> int:
        return round(helics_time_s * SECOND - self._phase)

    def _raise_if_failed(self) -> None:
        if self._error.error_code:
            raise RunError(f"HELICS: {_ffi.string(self._error.message).decode()}")
