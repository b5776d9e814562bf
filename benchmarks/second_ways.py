"""What each second way of the screening engine buys, on the workload that it was made for.

Usage: python -m benchmarks.second_ways [WORD ...]

One that buys less than 1.5 times does not repay its code.
"""

import sys
import warnings
from contextlib import contextmanager
from functools import partial
from unittest.mock import patch

import numpy as np
import pandas as pd

import sklearn_coin as sc
from sklearn_coin.screening.moments._sparse import sparse_features
from sklearn_coin.screening.paths._table import PATHS
from sklearn_coin.screening.response._influence import Influences

from .peers import ratio_in_turn
from .screens import cells, counts


def switched(name, value):
    return patch(f"sklearn_coin.screening.{name}", value)


def without_paths(*names):
    return switched("paths._table.PATHS", tuple(path for path in PATHS if path.name not in names))


@contextmanager
def without_sparse_kernels():
    with (
        switched("response._design.sparse_features", lambda *a: sparse_features(*a[:3], False)),
        switched("response._common_plan.CommonPlan.compiles", True),  # for the ranks
        patch.object(Influences, "compiles", property(lambda _: False, lambda *_: None)),
    ):
        yield


def screen(X, y, test=None, **options):
    return partial(sc.SelectByPermutationTest(test, n_jobs=2, **options).fit, X, y)


def max_t(X, y, test=sc.KruskalWallisTest):
    resampled = test(distribution="monte-carlo", n_resamples=10_000, random_state=0)
    return screen(X, y, resampled, correction="step-down", nan_policy="omit")


def ways(rng):
    """Names, each with what switches it off and a fit."""
    X, halves, fifths = rng.normal(size=(200, 20_000)), np.arange(200) % 2, np.arange(200) % 5
    gaps = np.where(rng.random(X.shape) < 0.02, np.nan, X)
    numbers, few = rng.normal(size=200), X[:, :200]
    markers = partial(screen, test=sc.WilcoxonMannWhitneyTest(), multi_class="ovr")
    exact = sc.WilcoxonMannWhitneyTest(distribution="exact")

    yield (
        "path: sparse",
        without_paths("sparse"),
        screen(counts(5000, 2000, 0.01), np.arange(5000) % 2),
    )
    yield "path: numbers", without_paths("numbers"), markers(X, fifths)
    yield "path: gaps", without_paths("gaps"), screen(gaps[:, :200], halves, nan_policy="omit")
    scored = screen(gaps[:, :200], halves, nan_policy="indicator")
    yield "path: indicators", without_paths("indicators"), scored
    yield "path: cutpoints", without_paths("cutpoints"), screen(few, numbers, sc.MaxStatTest())
    yield "path: studentized", without_paths("studentized"), screen(few, halves, sc.WelchTest())
    like = screen(few, halves, sc.FlignerKilleenTest())
    yield "path: like scores", without_paths("like scores"), like
    yield (
        "exact tails of two samples in one kernel",
        switched("paths._exact._MOST_ROWS", 0),
        screen(X[:40, :2000].round(1), halves[:40], exact),
    )
    yield "class sums", switched("resampling._class_sums._MOST_CLASSES", 0), max_t(X, fifths)
    yield (
        "float32 products with a recheck",
        switched("resampling._values._MOST_ROWS", 0),
        max_t(X, numbers, sc.PermutationTest),
    )
    slow_ranks = switched("response._common_plan.CommonPlan._ranks_in_kernel", lambda *_: False)
    yield "compiled ranks", slow_ranks, markers(*cells("CSC counts"))
    yield "compiled sums and moments", without_sparse_kernels(), markers(*cells("CSC counts"))
    yield (
        "sparse sums by class",
        switched("response._influence.Influences._coded", None),
        screen(
            cells("CSC counts")[0], pd.Categorical(np.arange(30_000) % 60), sc.KruskalWallisTest()
        ),
    )
    yield (
        "compiled reading of CSR",
        switched("sources._source._sparse_range", lambda X, span: X[:, span].tocsc()),
        screen(counts(30_000, 24_000, 0.06), np.arange(30_000) % 2),
    )
    yield (
        "one check for all classes",
        switched("_tails._doubtful_classes", lambda _, m, *__: (m[:0], m)),
        markers(*cells("CSC counts")),
    )
    lowering, twelfths = "sklearn_coin.distributions.tails._lowering", np.arange(48) % 12
    shifted = few + rng.normal(0, 0.4, (5, 200))[fifths]
    yield "beta tails", patch(f"{lowering}._FEWEST_ROWS", np.inf), screen(shifted, fifths)
    yield (
        "one curve for untied ranks",
        patch(f"{lowering}.can_share", lambda *_: False),
        screen(few[:48] + rng.normal(0, 0.9, (12, 200))[twelfths], twelfths),
    )
    yield (
        "one tail for equal problems",
        patch(f"{lowering}._first_of_equals", lambda _, m, __: np.arange(len(m))),
        screen(X[:24, :1500] + 2 * halves[:24, None], halves[:24]),
    )
    curves = rng.uniform(-1, 1, (15_000, 3))
    yield (
        "very far tails on fewer rows",
        patch("sklearn_coin.distributions.tails.splitting._thinning._MOST_LEVERAGE", 0),
        screen(curves, np.sum(curves**2, axis=1), shape="any"),
    )


def main(words):
    print("| second way | times quicker |\n| --- | --- |")
    for name, switch, fit in ways(np.random.default_rng(0)):
        if not words or any(word in name for word in words):
            gain = ratio_in_turn(switch(lambda fit=fit: fit()), fit, 5)
            print(f"| {name} | {gain:.3g} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(sys.argv[1:])
