"""Ways round a limit that depend on the test, of which the mathematics knows nothing."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..utils._limits import LimitError
from ._plan import Plan


def _for_many_scores(test: Any, plan: Plan) -> Iterator[str]:
    if plan.statistic != "quadratic" and test.distribution != "monte-carlo":
        yield 'With distribution="monte-carlo" this test needs variances only.'
    elif plan.statistic == "quadratic" and "statistic" in test.get_params():
        yield 'With statistic="maximum" and distribution="monte-carlo" it needs variances only.'
    if plan.statistic != "sum-of-squares" and "statistic" in test.get_params():
        yield 'With statistic="sum-of-squares" it takes any number of columns.'
    if plan.data.X.n_columns > 1:
        yield "SelectByPermutationTest tests the columns of X one by one."


@contextmanager
def naming_remedies(test: Any, plan: Plan) -> Iterator[None]:
    """Add to the refusal of too large a covariance matrix what this test can do about it."""
    try:
        yield
    except LimitError as error:
        if "covariance matrix" in str(error):
            error.args = (" ".join([str(error), *_for_many_scores(test, plan)]),)
        raise
