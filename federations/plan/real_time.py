from ..scenario.schema import Settings


def longest_wait_s(settings: Settings) -> float:
    return 0.0
