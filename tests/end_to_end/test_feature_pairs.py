"""Any two features work together, or the checks refuse the pair and say why.

A seeded draw of the pairs runs. With GRIDTEMPO_ALL_PAIRS=1, every one does.
"""

import itertools
import json
import os
import random
import shlex

import numpy as np
import pytest

from gridtempo.federates.mechanisms.registry import DESIGNS
from gridtempo.federations import InputError, load, run
from support import ROOT

DRAWN_PAIRS = 6
GUEST = shlex.join(["python", str(ROOT / "tests/federates/guest/plain_guest.py"), "{config}", json.dumps({"p": "2"})])
BASE = {
    "duration": "10min",
    "start": "12:00",
    "timing": {"cycle": "30s", "physics": "30s", "devices": "30s", "record": "30s", "wholesale": "5min"},
    "feeders": {
        "main": {
            "prosumers": {"storage": {"store": {"bus": 18, "capacity_kwh": 20, "charge_kw": 5}}},
            "devices": {
                "batteries": {"kind": "battery", "count": 3},
                "tanks": {"kind": "water-heater", "count": 4},
                "panels": {"kind": "pv", "count": 3},
            },
        }
    },
}
MARKETS = {kind: {"market.kind": kind} for kind in DESIGNS if kind != "plugin"}
MARKETS["tariff"]["market.tariff.prices"] = 50
MARKETS["auction"]["market.auction.interval"] = "5min"
FEATURES = {
    "three phases": {"feeders.main.grid": str(ROOT / "configs/scenarios/unbalanced-street.dss")},
    "guest": {"guests.shop": {"command": GUEST, "period": "30s", "bus": 18}},
    "emulator": {
        "duration": "4s",
        "timing": {"cycle": "500ms", "physics": "500ms", "devices": "500ms", "record": "500ms", "wholesale": "2s"},
        "real_time": {"on_overrun": "warn"},
        "hardware.inverter": {"feeder": "main-1", "device": "store", "protocol": "sunspec", "emulator": {}},
    },
    "day ahead": {"day_ahead": {}},
    "ac flow": {"transmission.flow": "ac"},
    "impaired links": {"links.price": {"delay": "1s", "loss": 0.2}, "links.dispatch": {"delay": "1s", "loss": 0.2}},
    "own processes": {"placement": "by-federate"},
    "reserve": {
        "transmission.frequency": {},
        "transmission.events": [{"start": "2s", "loss_mw": 20}],
        "reserves.fast": {"resources": ["batteries"], "control": "droop"},
    },
    "volt-var": {"feeders.main.devices.panels.inverter": {"volt_var": {}}},
    "sellers of devices": {"exchange.sellers": [{"devices": ["tanks", "batteries"]}]},
}
PAIRS = [*itertools.product(MARKETS, FEATURES), *itertools.combinations(FEATURES, 2)]
REFUSED = {  # with words of the reason
    ("optimal", "guest"): "cannot know that of the guest",
    ("optimal", "emulator"): "cannot keep to the wall clock",
}


def overrides_of(pair):
    overrides = {}
    for name in pair:
        overrides |= (MARKETS | FEATURES)[name]
    if "three phases" in pair:
        overrides["feeders.main.prosumers.storage.store.bus"] = "street2.1"
        if "guest" in pair:
            overrides["guests.shop"] = overrides["guests.shop"] | {"bus": "street3.2"}
    return overrides


def drawn_pairs():
    return PAIRS if os.environ.get("GRIDTEMPO_ALL_PAIRS") else random.Random(1).sample(PAIRS, DRAWN_PAIRS)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("pair", drawn_pairs(), ids=" + ".join)
def test_a_pair_works_or_is_refused_with_its_reason(pair, tmp_path):
    scenario = tmp_path / "pair.yaml"
    scenario.write_text(json.dumps(BASE))
    if pair in REFUSED:
        with pytest.raises(InputError, match=REFUSED[pair]):
            load(scenario, overrides_of(pair))
        return
    result = run(scenario, overrides_of(pair), out=tmp_path / "run")

    assert result.status == "complete"
    assert np.isfinite(result.metrics["social_cost"])
    money = result.table("statements").select_dtypes("number")
    assert money.abs().to_numpy().max() > 0
    assert money.to_numpy().sum() == pytest.approx(0, abs=1e-6)
    # The power flow's losses and the imbalance account are worked out by different federates.
    accounts = result.table("accounts")
    unmetered_mwh = accounts.loc[accounts["class"] == "imbalance", "energy_mwh"].sum()
    assert unmetered_mwh == pytest.approx(result.metrics["loss_mwh"], rel=0.05, abs=1e-6)
