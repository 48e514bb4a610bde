"""Mistakes in a scenario's hardware entries."""

import pytest

from gridtempo.federations import InputError, load

UDP_DEVICE = {"device": "battery", "protocol": "udp", "host": "127.0.0.1", "port": 9}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"hardware.inverter.emulator": None}, "there is no default address"),
        ({"hardware.inverter.host": "127.0.0.1"}, "and an address are both set"),
        ({"hardware.inverter.setpoint_sign": -1}, "has the usual channels and sign"),
        ({"hardware.inverter.device": None}, "stands for a whole feeder"),
        ({"hardware.inverter": UDP_DEVICE | {"send": ["unused"]}}, "must hold a setpoint"),
        ({"hardware.inverter": UDP_DEVICE | {"receive": ["soc"]}}, "must hold p_mw"),
        (
            {"hardware.inverter": UDP_DEVICE | {"layout": "villas", "send": [{"name": "p_mw", "integer": True}]}},
            "cannot be negative in VILLASnode",
        ),
        ({"hardware.second": UDP_DEVICE}, "stands for the same thing"),
        ({"real_time": None}, "add `real_time: {}`"),
        ({"hardware.inverter.device": "batery"}, "did you mean 'battery'"),
        ({"hardware.inverter.feeder": "main-2"}, "there is no feeder 'main-2'"),
        ({"hardware.inverter.safe_kw": 500}, "must be within the rating, 80 kW"),
        (
            {"hardware.inverter.emulator.faults": [{"kind": "nan", "start": "2s", "end": "1s"}]},
            "must be after the start",
        ),
        (
            {
                "hardware.inverter": {
                    "protocol": "udp",
                    "host": "127.0.0.1",
                    "port": 9,
                    "send": ["p_mw:99"],
                    "receive": ["vm_pu:2"],
                }
            },
            "no channel 'p_mw:99'",
        ),
    ],
)
def test_a_mistake_in_the_hardware_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        load("hardware-battery", changes)
