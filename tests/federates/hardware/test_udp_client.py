"""Our UDP client, against bare sockets on loopback."""

import math
import socket
import struct
import threading
from dataclasses import replace

import pytest
from hardware_support import LOOPBACK, eventually

from gridtempo.federates.errors import RunError
from gridtempo.federates.hardware.protocols.connection import Channel, Udp, connect
from gridtempo.federates.hardware.protocols.frames import Codec


def udp_socket(stack, host=LOOPBACK):
    opened = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
    opened.bind((host, 0))
    opened.settimeout(20)
    return opened


def udp(simulator, layout="gtnet", listen_port=0, channels=(Channel("p_mw"),)):  # noqa: B008
    return Udp(
        host=LOOPBACK,
        port=simulator.getsockname()[1],
        listen_host=LOOPBACK,
        listen_port=listen_port,
        layout=layout,
        send=channels,
        receive=channels,
    )


def test_udp_keeps_the_newest_good_frame_and_counts_the_rest(stack, connected):
    simulator = udp_socket(stack)
    codec = Codec("villas", [Channel("p_mw")])
    connection = connected(udp(simulator, "villas"))
    _, client = simulator.recvfrom(99)
    assert connection.latest() is None
    for value, sequence in ((1, 10), (2, 10), (3, 9), (math.nan, 11)):
        simulator.sendto(codec.encode({"p_mw": value}, sequence), client)
    simulator.sendto(b"", client)
    eventually(lambda: connection.rejected == 4)
    assert connection.latest().values == {"p_mw": 1}


def test_udp_ignores_other_hosts_but_not_other_ports(stack, connected):
    try:
        stranger = udp_socket(stack, "127.0.0.2")
    except OSError:
        pytest.skip("this system has one loopback address")
    simulator = udp_socket(stack)
    connection = connected(udp(simulator))
    _, client = simulator.recvfrom(99)
    stranger.sendto(struct.pack(">f", 5), client)
    udp_socket(stack).sendto(b"short", client)
    eventually(lambda: connection.rejected)
    assert connection.latest() is None


def test_udp_sends_a_command_at_once_and_ends_on_the_safe_setpoint(stack, connected):
    simulator = udp_socket(stack)
    connection = connected(udp(simulator), period_s=3600, safe={"p_mw": 0.25})

    def received():
        return struct.unpack(">f", simulator.recv(99))[0]

    assert received() == 0.25
    connection.command({"p_mw": 2.0})
    eventually(lambda: received() == 2.0)
    connection.command({"p_mw": math.nan})
    eventually(lambda: received() == 0.25)
    threading.Thread(target=connection.close, args=({"p_mw": -1.0},)).start()
    eventually(lambda: received() == -1.0)
    connection.close({"p_mw": 7.0})
    connection.command({"p_mw": 7.0})
    assert [received() for _ in range(4)] == [-1.0] * 4


def test_udp_settings_that_cannot_work_are_named(stack):
    simulator = udp_socket(stack)
    for settings, message in (
        (udp(simulator, listen_port=simulator.getsockname()[1]), "listen on a free port"),
        (udp(simulator, "rtds"), "not a layout"),
        (udp(simulator, "opal", channels=(Channel("x"),) * 65), "at most 64"),
        (udp(simulator, channels=(Channel("x", 0.0),)), "scale"),
        (replace(udp(simulator), host=""), "name its host"),
    ):
        with pytest.raises(RunError, match=message):
            connect(settings, 0.1, 20)


def test_villasnode_is_never_sent_a_negative_integer_and_may_vectorize(stack, connected):
    node = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
    node.bind((LOOPBACK, 0))
    node.settimeout(20)
    channels = (Channel("p_mw", 1000, integer=True),)
    connection = connected(Udp(LOOPBACK, node.getsockname()[1], "", 0, "villas", channels, channels))
    _, sender = node.recvfrom(100)
    node.sendto(b"".join(struct.pack(">BBHIIIi", 0x20, 1, 1, number, 0, 0, -number) for number in (1, 2, 3)), sender)
    eventually(connection.latest)
    assert connection.latest().values == {"p_mw": -0.003}
    connection.command({"p_mw": -0.05})
    eventually(lambda: connection.fatal_problem)
    assert "negative integer as p_mw" in connection.fatal_problem
    assert {node.recv(100)[16:] for _ in range(20)} == {bytes(4)}
