"""25 power flows a step under mosaik's pandapower adapter, with changing loads and no market. Prints JSON."""

import json
import time
from typing import Any

import mosaik
import mosaik_api_v3
import pandapower.networks
from loguru import logger

FEEDERS, STEPS = 25, 6
STAMPS: list[float] = []


class Loads(mosaik_api_v3.Simulator):
    def __init__(self) -> None:
        super().__init__({"type": "time-based", "models": {"Load": {"public": True, "params": [], "attrs": ["p"]}}})

    def create(self, num: int, model: str) -> list[dict[str, str]]:
        return [{"eid": f"load-{index}", "type": model} for index in range(num)]

    def step(self, now: int, inputs: Any, max_advance: int) -> int:
        STAMPS.append(time.perf_counter())
        return now + 1

    def get_data(self, outputs: dict[str, Any]) -> dict[str, Any]:
        return {entity: {"p": 0.0001 * len(STAMPS)} for entity in outputs}


if __name__ == "__main__":
    logger.remove()
    simulators = {"Grid": {"python": "mosaik_components.pandapower:Simulator"}, "Loads": {"python": "__main__:Loads"}}
    with mosaik.World(simulators, skip_greetings=True, configure_logging=False) as world:
        loads = iter(world.start("Loads").Load.create(FEEDERS * 33))
        for _ in range(FEEDERS):
            grid = world.start("Grid", step_size=1).Grid(net=pandapower.networks.case33bw())
            for bus in (child for child in grid.children if child.type == "Bus"):
                world.connect(next(loads), bus, ("p", "P_load[MW]"))
        world.run(until=STEPS + 2, print_progress=False)
    print(json.dumps({"step_s": (STAMPS[-1] - STAMPS[1]) / STEPS}))
