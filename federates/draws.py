"""Random numbers addressed by key, so that no result depends on the order in which they are drawn."""

import hashlib
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def stream_keys(seed: int, purpose: str, names: Iterable[str]) -> np.ndarray:
    """One independent stream for each name."""
    digests = (hashlib.blake2b(f"{seed}\0{purpose}\0{name}".encode(), digest_size=8).digest() for name in names)
    return np.array([int.from_bytes(digest, "little") for digest in digests], dtype=np.uint64)


def uniform(keys: np.ndarray, counter: ArrayLike) -> np.ndarray:
    """Draw number `counter` of each stream, in [0, 1); the arguments broadcast.

    This is SplitMix64, which can jump to any draw. numpy's generators cannot do that for an array of streams at once.
    """
    state = keys + np.atleast_1d(np.asarray(counter, dtype=np.int64)).view(np.uint64) * _GOLDEN
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return ((state ^ (state >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


def normal(keys: np.ndarray, counter: ArrayLike) -> np.ndarray:
    """Standard normal draws, each from two uniform ones."""
    number = 2 * np.asarray(counter, dtype=np.int64)
    return np.sqrt(-2 * np.log1p(-uniform(keys, number))) * np.cos(2 * np.pi * uniform(keys, number + 1))


def lingering(key: np.ndarray, count: int, memory: float) -> np.ndarray:
    """One stream's autoregression of unit variance, which forgets over `memory` steps. More steps only extend it."""
    weights = np.exp(-np.arange(max(round(8 * memory), 1)) / memory)
    return np.convolve(normal(key, np.arange(1 - len(weights), count)), weights / np.linalg.norm(weights), "valid")
