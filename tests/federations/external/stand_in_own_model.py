"""One of gridtempo's own models as a stand-in that knows nothing of links. It reads the usual signals."""

import json
import os
import re
import sys
from dataclasses import replace
from pathlib import Path

from gridtempo.federates.runtime import connection, drivers
from gridtempo.federates.runtime.ports import Input
from gridtempo.federates.runtime.stepper import Stepper
from gridtempo.federates.runtime.wiring import BrokerAddress
from gridtempo.federations.checks.loading import load_settings
from gridtempo.federations.launch.builders import builder_for
from gridtempo.federations.plan.federates import plan_federates

config = json.loads(Path(os.environ["GRIDTEMPO_CONFIG"]).read_text())
specs = plan_federates(load_settings("cloud", json.loads(sys.argv[1])))
spec = replace(next(spec for spec in specs if spec.name == config["name"]), pacing=None)
if spec.role == "population":  # a stand-in gets no orders to shed
    del spec.inputs["shed"], spec.outputs["unserved"]
    spec = replace(spec, config=replace(spec.config, shedding=None))
advance = Input.advance


def advance_as_the_page_says(port, now):
    """A row of zeros has not arrived yet."""
    has_news = advance(port, now)
    port.known[:] = port.value.any(axis=1)
    port.changed &= port.known
    return has_news


def fail(stepper, error):
    print(repr(error), file=sys.stderr, flush=True)
    os._exit(1)


Input.advance = advance_as_the_page_says
port = int(re.search(r"--brokerport=(\d+)", config["coreInitString"])[1])
core = connection.start_core(BrokerAddress(federates=1, port=port), federates=1, own_host="127.0.0.1")
drivers.run_in_threads([Stepper(spec, builder_for(spec), core, sink=lambda _: None, callbacks=False)], fail)
