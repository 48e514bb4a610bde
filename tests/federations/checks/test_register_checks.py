"""Mistakes in a register map, and in a serial line."""

import pytest

from gridtempo.federations import InputError, load


def at(address, kind="uint16", **more):
    return {"address": address, "type": kind, **more}


MAP = {"power": at(1, "int32"), "setpoint": at(10, "int32")}
SPLIT = {"setpoint": None, "charge": at(10), "discharge": at(11)}
ENTRY = {"device": "battery", "protocol": "modbus", "serial": "/dev/null", "rated_kw": 5, "registers": MAP}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"setpoint": None}, "needs a `setpoint`, or both"),
        (SPLIT | {"charge": None}, "needs a `setpoint`, or both"),
        ({"charge": at(20)}, "keep one of the two ways"),
        ({"setpoint": at(10)}, "cannot hold both directions"),
        (SPLIT | {"charge": at(11)}, "add `charge_mode` and `discharge_mode`"),
        (SPLIT | {"charge": at(10, "uint32")}, "overlaps `discharge`"),
        (SPLIT | {"charge": at(10, scale=-1)}, "which a uint16 cannot follow"),
        (SPLIT | {"discharge_limit": at(11)}, "would lower its own limit"),
        ({"charge_mode": at(20, value=1)}, "or neither"),
        ({"power": at(65_535, "int32")}, "leaves no room"),
        ({"power": at("0xG", "int32")}, "not a hexadecimal number"),
        ({"soc": at(5, scale=0)}, "must not be zero"),
        ({"state": at(5, in_service=4, mask=3)}, "cannot give"),
        ({"start": at(20, value=-1)}, "does not fit a uint16"),
        ({"start": at(20, value=1.5)}, "does not fit a uint16"),
        ({"start": at(11, value=1)}, "writes to the register of `setpoint`"),
        ({"heartbeat": at(9, "uint32", period="1s")}, "writes to the register of `setpoint`"),
        ({"exit": at(10, "int32", value=-5001)}, "keep it within the rating, 5 kW"),
        ({"exit": at(10, value=1)}, "cannot be checked"),
        ({"start": at(20, value=1, unit=0)}, "reaches every device"),
    ],
)
def test_a_mistake_in_a_map_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        load("hardware-battery", {"hardware.inverter": ENTRY | {"registers": MAP | changes}})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rated_kw": None}, "has no known rating"),
        ({"registers": None}, "needs `registers`"),
        ({"protocol": "sunspec"}, "only for `protocol: modbus`"),
        ({"protocol": "udp", "registers": None}, "carries Modbus"),
        ({"host": "127.0.0.1"}, "and an address are both set"),
        ({"serial": "loop://"}, "must be a device file"),
        ({"unit": 0}, "reaches every device"),
    ],
)
def test_a_mistake_beside_the_map_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        load("hardware-battery", {"hardware.inverter": ENTRY | changes})


def test_two_entries_cannot_share_a_serial_line():
    with pytest.raises(InputError, match="is also the line of 'inverter'"):
        load("hardware-battery", {"hardware.inverter": ENTRY, "hardware.second": ENTRY})
