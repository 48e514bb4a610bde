"""pandapower networks by name. Importing pandapower takes seconds, so only compilation and the reference do."""

import difflib
import inspect
import logging
import warnings
from typing import Any

from ..errors import InputError


def load_network(source: str) -> Any:
    import pandapower
    import pandapower.networks as networks

    logging.getLogger("pandapower").setLevel(logging.ERROR)
    builders = {
        name: function
        for name, function in inspect.getmembers(networks, inspect.isfunction)
        if function.__module__.startswith("pandapower.networks") and _needs_no_arguments(function)
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        network = builders[source]() if source in builders else None
    if not isinstance(network, pandapower.pandapowerNet):
        close = difflib.get_close_matches(source, builders, n=1)
        hint = f"did you mean '{close[0]}'?" if close else "name one from pandapower.networks, such as case33bw"
        raise InputError(f"there is no grid named '{source}'; {hint}")
    return network


def _needs_no_arguments(function: Any) -> bool:
    parameters = inspect.signature(function).parameters.values()
    return all(p.default is not p.empty or p.kind in (p.VAR_KEYWORD, p.VAR_POSITIONAL) for p in parameters)
