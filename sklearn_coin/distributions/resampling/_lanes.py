"""The random source of the compiled shuffles."""

import numpy as np

from ...utils._typing import Array

LANES = 64  # generators that run side by side; changing it changes every seeded result


def random_source(rng: np.random.Generator, n_bytes: int) -> tuple[Array, Array]:
    """States of the compiled generators, with a spare for single draws, and room for bytes."""
    words = np.empty((-(-n_bytes // (8 * LANES)), LANES), dtype=np.uint64)
    return np.asarray(rng.bit_generator.random_raw((4, LANES + 1))), words
