"""Fixtures that close whatever a test opened."""

import contextlib

import pytest
from hardware_support import LOOPBACK
from sunspec_server import SunSpecServer

from gridtempo.federates.hardware.protocols.connection import SunSpec, connect
from gridtempo.federates.hardware.protocols.limits import PowerLimits

SCENARIO_LIMITS = PowerLimits(charge_mw=0.08, discharge_mw=0.08)


@pytest.fixture
def stack():
    """Closes sockets, servers and connections when the test ends."""
    with contextlib.ExitStack() as resources:
        yield resources


@pytest.fixture
def connected(stack):
    """Opens a connection that is closed when the test ends."""

    def open_connection(settings, period_s=0.01, safe=None):
        connection = connect(settings, period_s, 20, safe)
        stack.callback(connection.close, {})
        return connection

    return open_connection


@pytest.fixture
def serve(stack):
    """Starts a server that is built from SunSpec's definitions."""
    return lambda **points: stack.enter_context(contextlib.closing(SunSpecServer(**points)))


@pytest.fixture
def drive(stack):
    """Connects our SunSpec client to a server."""

    def open_connection(server, safe_mw=0.0, limits=SCENARIO_LIMITS, period_s=0.01, reading_sign=1, **settings):
        settings = {"sign_checked": True} | settings
        address = SunSpec(LOOPBACK, server.port, **settings)
        connection = connect(address, period_s, 20, {"p_mw": safe_mw}, limits, reading_sign)
        stack.callback(connection.close, {})
        return connection

    return open_connection
