"""Which columns of a screen have missing values, and whether these follow y."""

from typing import NamedTuple

import numpy as np

from ...utils._typing import Array
from ._tester import Tester
from ._tile import Tile


class Incomplete(NamedTuple):
    """Columns of X with missing values, and the log p-values of their being missing at random.

    These are 0 where the test scores the missing values itself.
    """

    columns: Array
    log_pvalues: Array

    @classmethod
    def of(cls, tile: Tile, tester: Tester) -> "Incomplete":
        columns = tile.columns[tile.gappy]
        if tester.test.nan_policy != "omit" or not len(columns):
            return cls(columns, np.zeros(len(columns)))
        missing = np.isnan(tile.frame.values)[:, tile.gappy]
        return cls(columns, tile.response.missingness_check.log_pvalues(missing))
