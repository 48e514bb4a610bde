from ...federates.runtime.wiring import FederateSpec


def make_safe(specs: list[FederateSpec]) -> None:
    return
