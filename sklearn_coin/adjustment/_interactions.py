"""Columns that are themselves interactions of the covariates.

The test of such a column asks whether y is additive in the covariates. The further terms of a
`Misfit` would take out what it looks for, so it gets the additive adjustment alone.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..core._bases import orthonormal, standardized
from ..core._layout import Layout
from ..utils._typing import Array

_MOST_PRODUCTS = 300  # those of 24 columns, which take as much memory as their splines
_PROBES = 3
# Another column's product with a probe is about a standard normal number, so that all three are
# this small once in 1e12. The rounding of float32 stays far below it.
_VANISHING = 1e-4


@dataclass(frozen=True)
class Interactions:
    """The span of the covariates and of their products by twos, kept as a few probes.

    Attributes
    ----------
    probes : ndarray of shape (n_rows, n_probes)
        Arbitrary vectors of variance 1 that are orthogonal to the span. There are none if the
        covariates have no products, or too many for their span to say anything of a column.
    """

    probes: Array

    @classmethod
    def of(cls, basis: Array) -> Self:
        """Build it from an orthonormal basis of the centred covariates."""
        n_rows, rank = basis.shape
        first, second = np.triu_indices(rank)
        if rank < 2 or len(first) > min(_MOST_PRODUCTS, n_rows / 2):
            return cls(np.empty((n_rows, 0)))
        layout = Layout(np.array([0, n_rows]))
        columns = np.hstack([basis, basis[:, first] * basis[:, second]])
        span = orthonormal(standardized(columns, layout), layout)
        probes = layout.center(np.random.default_rng(0).normal(size=(n_rows, _PROBES)))
        probes -= span @ (span.T @ probes)
        return cls(probes / probes.std(axis=0))

    def include(self, values: Array) -> Array:
        """Tell which columns are complete, vary, and lie in the span."""
        if not self.probes.size:
            return np.zeros(values.shape[1], dtype=bool)
        with np.errstate(all="ignore"):  # infinite and constant values are never included
            values = values - values.mean(axis=0, dtype=float)
            values /= np.abs(values).max(axis=0)
            products = np.abs(self.probes.T @ values).max(axis=0)
            return np.asarray(products < _VANISHING * np.linalg.norm(values, axis=0))
