"""Random streams that do not depend on how the work is divided."""

from typing import Any

import numpy as np
from sklearn.utils import check_random_state


def draw_entropy(random_state: Any) -> list[int]:
    """The seed of a whole run, from anything that ``random_state`` may be."""
    if isinstance(random_state, int | np.integer):
        return [int(random_state)]
    if not isinstance(random_state, np.random.Generator):
        random_state = check_random_state(random_state)
    return [int(word) for word in np.frombuffer(random_state.bytes(16), dtype="<u4")]


def chunk_generator(entropy: list[int], chunk: int) -> np.random.Generator:
    seed = np.random.SeedSequence(entropy, spawn_key=(chunk,))
    return np.random.Generator(np.random.SFC64(seed))


def generator(random_state: Any) -> np.random.Generator:
    return chunk_generator(draw_entropy(random_state), 0)
