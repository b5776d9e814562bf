"""Every shortcut in the table of paths gives what the general path gives."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import sklearn_coin as sc
from sklearn_coin.fitting._indicators import indicator_obstacle
from sklearn_coin.screening.paths import _cutpoints, _table
from sklearn_coin.screening.paths._tester import Outcome

N = 90
REQUIRED = [path for path in _table.PATHS if not path.is_shortcut]
RESAMPLED = {"distribution": "monte-carlo", "n_resamples": 99, "random_state": 0}
TESTS = [sc.PermutationTest(statistic="quadratic"), sc.KruskalWallisTest()]
TESTS += [sc.VanDerWaerdenTest(**RESAMPLED), sc.WelchTest(), sc.WelchTest(**RESAMPLED)]
TESTS += [sc.BrunnerMunzelTest(), sc.MaxStatTest()]


def screens(rng):
    """Tests, each with X, y and the other arguments."""
    numbers = rng.normal(size=(N, 4)).round(1) * (rng.random((N, 4)) < [1, 1, 0.3, 0.3])
    gappy = np.where(rng.random((N, 4)) < 0.1, np.nan, numbers)
    factors = pd.DataFrame(rng.choice(list("abc"), (N, 3))).add_prefix("f")
    designs = [{}, {"groups": rng.integers(3, size=N)}, {"sample_weight": rng.integers(1, 4, N)}]
    for test, design in product(TESTS, designs):
        y = rng.permutation(N) % (
            2 if isinstance(test, sc.BrunnerMunzelTest | sc.MaxStatTest) else 3
        )
        for X in (numbers, sparse.csc_array(numbers), gappy, factors)[: 3 + (test is TESTS[0])]:
            yield test, X, y, design


@pytest.mark.filterwarnings("ignore::sklearn_coin.exceptions.ApproximationWarning")
@pytest.mark.parametrize(
    "shortcut", [path for path in _table.PATHS if path.is_shortcut], ids=lambda path: path.name
)
def test_a_shortcut_changes_nothing(shortcut, monkeypatch):
    monkeypatch.setattr(_cutpoints, "_MANY_COLUMNS", 1)
    taken, n_compared = [], 0
    nan_policy = "indicator" if shortcut.name == "indicators" else "omit"

    def run(columns, tester):
        items = list(shortcut.run(columns, tester))
        taken.extend(item for item in items if isinstance(item, Outcome))
        return items

    def results(paths, test, X, y, design):
        monkeypatch.setattr(_table, "PATHS", paths)
        selector = sc.SelectByPermutationTest(test, k=1, nan_policy=nan_policy)
        return selector.fit(X, y, **design).results_.drop(columns="selected")

    kept = [path for path in _table.PATHS if path is shortcut or path in REQUIRED]
    kept[kept.index(shortcut)] = shortcut._replace(run=run)
    for screen in screens(np.random.default_rng(0)):
        if nan_policy == "indicator" and indicator_obstacle(screen[0]):
            continue
        taken.clear()
        found = results(kept, *screen)
        if taken:
            pd.testing.assert_frame_equal(found, results(REQUIRED, *screen), rtol=1e-7)
            n_compared += 1
    assert n_compared >= 3
