"""Random streams that depend on nothing but the seed and what they are for."""

import hashlib

import numpy as np


def stream(seed: int, *purpose: str | int) -> np.random.Generator:
    """The generator for, say, ``(seed, "rough", "field", 17)``: replicate 17 of that scenario."""
    digest = hashlib.sha256(repr((seed, *purpose)).encode()).digest()
    return np.random.Generator(np.random.PCG64(int.from_bytes(digest, "big")))
