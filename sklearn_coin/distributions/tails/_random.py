"""Raw random bits for the kernels of this package. ``state`` is an array of one uint64."""

from typing import Any

from numpy import int64, uint64

from ...utils._compile import unmanaged
from ...utils._typing import Array


@unmanaged
def _word(state: Array) -> Any:
    """The SplitMix64 generator (Steele, Lea and Flood 2014)."""
    state[0] += uint64(0x9E3779B97F4A7C15)
    word = (state[0] ^ (state[0] >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> uint64(27))) * uint64(0x94D049BB133111EB)
    return word ^ (word >> uint64(31))


@unmanaged
def below(state: Array, bound: Any) -> Any:
    """A draw from ``range(bound)``. Chances differ by under bound / 2**32, far below our errors."""
    return int64(((_word(state) >> uint64(32)) * uint64(bound)) >> uint64(32))


@unmanaged
def uniform(state: Array) -> Any:
    return (_word(state) >> uint64(11)) * 2.0**-53
