"""A test for each pair of samples, on the pair's own rows."""

from itertools import combinations
from numbers import Real
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, MetaEstimatorMixin, clone
from sklearn.utils._param_validation import Interval
from sklearn.utils.parallel import Parallel, delayed
from sklearn.utils.validation import check_is_fitted

from ..distributions._attainable import least_pvalues
from ..estimators._location import WilcoxonMannWhitneyTest
from ..fitting._base import BasePermutationTest
from ..fitting._interface import read_of, table_of, validate
from ..fitting._parameters import WithJobs
from ..fitting._samples import SampleTest
from ..fitting._stacking import STACK, how_to_stack
from ..inference._corrections import CORRECTIONS, MAX_T, correct, needed_alone
from ..inputs._containers import is_dict
from ..inputs._dataset import Dataset, require_target
from ..inputs._features import copy_features
from ..inputs._labels import find_control, preview
from ..reporting._attainable import size_needed
from ..reporting._pairwise import PairReport, PairwiseReport
from ..reporting._summary import Summary
from ..utils._declare import all_or_nothing, estimator, parameter
from ..utils._warn import Held, held_warnings, warn
from ._letters import letters
from ._samples import Samples, check_test


class _Comparison(NamedTuple):
    pair: str
    numbers: dict[str, float]
    report: PairReport
    warnings: Held


def _compare(samples: Samples, first: int, second: int, confidence_level: float) -> _Comparison:
    pair = f"{samples.levels[first]!r} and {samples.levels[second]!r}"
    with held_warnings() as messages:
        try:
            test = samples.fit_pair(first, second)
        except ValueError as error:
            raise type(error)(f"Comparing {pair}: {error}") from error
        numbers = dict.fromkeys(("statistic", "pvalue", "estimate", "low", "high"), np.nan)
        numbers |= {"statistic": test.statistic_, "pvalue": test.pvalue_}
        estimated = samples.has_one_estimand and hasattr(test, "estimate_")
        if estimated:
            low, high = test.confidence_interval(confidence_level)
            numbers |= {"estimate": test.estimate_, "low": low, "high": high}
        report = PairReport.of(test, estimated)
    return _Comparison(pair, numbers, report, messages)


def _repeat_warnings(comparisons: list[_Comparison]) -> None:
    """Each once, with the pairs that it concerns."""
    pairs: dict[tuple[str, type[Warning]], list[str]] = {}
    for comparison in comparisons:
        for warning in dict.fromkeys(comparison.warnings):
            pairs.setdefault(warning, []).append(f"({comparison.pair})")
    for (message, category), names in pairs.items():
        warn(f"{message} This concerns {len(names)} pair(s): {preview(names, str)}.", category)


@estimator
class PairwiseTests(MetaEstimatorMixin, BaseEstimator, WithJobs):
    """Test each pair of samples on its own rows, and correct for the number of pairs.

    No other sample enters a pair's test, so the error rate holds for every pair, whatever the
    others do. Statistics, estimates and one-sided alternatives are those of ``first`` against
    ``second``, for labels of any type.

    Examples
    --------
    >>> from sklearn_coin import PairwiseTests
    >>> from sklearn_coin.datasets import load_gizzard_shad
    >>> fish = load_gizzard_shad()
    >>> PairwiseTests().fit(fish.site, fish.length).letters_.to_dict()
    {'I': 'a', 'II': 'a', 'III': 'b', 'IV': 'b'}
    """

    test: Any = parameter(
        default=None,
        accepts=[BasePermutationTest, None],
        kind="test",
        doc="""
        A test of samples, survival, tables or repeated measures. In a table test, the levels of X
        (the rows) are compared. None is ``WilcoxonMannWhitneyTest(distribution="auto")``.
        """,
        kw_only=False,
    )
    control: Any = parameter(
        default=None,
        accepts=[object],
        kind="level",
        doc="If given, only the other levels are compared with this one, which is ``second``.",
    )
    correction: str = parameter(
        default="holm",
        accepts=tuple(method for method in CORRECTIONS if method not in MAX_T),
        doc="How the p-values are adjusted for their number.",
    )
    alpha: float = parameter(
        default=0.05,
        accepts=[Interval(Real, 0, 1, closed="neither")],
        kind="float",
        doc="Pairs differ if their adjusted p-value is at most this.",
    )

    _attribute_docs = """
    results_ : DataFrame
        A row for each pair: ``first``, ``second``, ``statistic``, ``pvalue``, ``adjusted_pvalue``,
        and the test's ``estimate`` with its interval from ``low`` to ``high``, or NaN if it has
        none. Each interval has the level 1 - ``alpha`` on its own: they are not simultaneous.
    levels_ : list
        The samples, in level order.
    estimand_ : str or None
        What ``estimate`` is, if the test has one.
    letters_ : Series or None
        The compact letter display: two levels share a letter unless they differ. None with a
        ``control`` or a one-sided test, which leave some differences untested.
    mean_ranks_ : Series or None
        Each level's mean rank, from 1 for the smallest value, and within subjects for repeated
        measures. None unless the response is one measurement, and for independent samples with
        ``groups``, covariates or clusters, which overall ranks would ignore.
    response_ : str
        The name of what is compared.
    measurements_ : DataFrame or None
        If that is one number: each row's ``value``, its ``weight``, and the position of its
        ``level`` in ``levels_``.
    n_features_in_ : int
        Number of columns of X.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if they are all strings.
    """

    def _base_test(self) -> Any:
        return WilcoxonMannWhitneyTest(distribution="auto") if self.test is None else self.test

    def _checked_test(self) -> Any:
        test = clone(self._base_test())
        validate(test)
        check_test(test)
        return test

    def _pairs(self, samples: Samples) -> list[tuple[int, int]]:
        positions = range(len(samples.levels))
        if self.control is None:
            return list(combinations(positions, 2))
        control = find_control(self.control, samples.labels)
        return [(level, control) for level in positions if level != control]

    def _warn_of_small_pairs(
        self, samples: Samples, pairs: list[tuple[int, int]], names: list[str]
    ) -> None:
        """They would share a letter, as if the data had shown them to be alike."""
        pvalues, logs = self.results_.pvalue.to_numpy(), np.full(len(pairs), -np.inf)
        alike = np.flatnonzero(self.results_.adjusted_pvalue > self.alpha)
        logs[alike] = [samples.log_least_pvalue(*pairs[i]) for i in alike]
        least = least_pvalues(logs, pvalues)
        small = alike[correct(least, self.correction)[alike] > self.alpha]
        if len(small):
            needed = needed_alone(self.alpha, self.correction, len(pairs))
            warn(
                f"{len(small)} of the {len(pairs)} pairs could not differ under correction="
                f'"{self.correction}" at alpha={self.alpha}, however far apart they lie: '
                f"{preview([f'({names[i]})' for i in small], str)}. In these "
                f"{size_needed(least[small].min(), needed)}"
            )

    def _fit(self, test: Any, data: Dataset) -> None:
        samples = Samples.of(test, data)
        pairs, levels = self._pairs(samples), samples.levels
        comparisons = Parallel(n_jobs=self.n_jobs)(
            delayed(_compare)(samples, *pair, 1 - self.alpha) for pair in pairs
        )
        _repeat_warnings(comparisons)
        index = pd.Index(levels, name=samples.labels.names[0], tupleize_cols=False)
        first, second = (index[list(places)] for places in zip(*pairs, strict=True))
        results = pd.DataFrame({"first": first, "second": second}).join(
            pd.DataFrame([comparison.numbers for comparison in comparisons])
        )
        results.insert(4, "adjusted_pvalue", correct(results.pvalue.to_numpy(), self.correction))
        self.results_, self.levels_ = results, levels
        self._warn_of_small_pairs(samples, pairs, [each.pair for each in comparisons])

        ranks = samples.mean_ranks()
        self.mean_ranks_ = None if ranks is None else pd.Series(ranks, index, name="mean rank")
        self.response_ = ", ".join(samples.response.names)
        self.measurements_, self.letters_ = samples.measurements(), None
        if self.control is None and test.alternative == "two-sided":
            differing = np.array(pairs)[results.adjusted_pvalue <= self.alpha].tolist()
            self.letters_ = pd.Series(letters(len(levels), differing), index, name="letters")
        self._report = PairwiseReport.of(
            samples.data,
            samples.side,
            [comparison.report for comparison in comparisons],
            self.correction,
            self.alpha,
        )
        self.estimand_ = self._report.estimand or None
        copy_features(self, test)

    def fit(
        self,
        X: Any,
        y: Any = None,
        groups: Any = None,
        sample_weight: Any = None,
        *,
        covariates: Any = None,
        clusters: Any = None,
    ) -> Self:
        """Test the pairs. The arguments are those of the test's ``fit``."""
        with all_or_nothing(self):
            test = self._checked_test()
            if isinstance(test, SampleTest):
                if y is None and not is_dict(X):
                    require_target(y, "PairwiseTests", how_to_stack(X))
            elif not hasattr(test, "layout"):
                require_target(y, "PairwiseTests", f"{STACK} For a table of counts, use fit_table.")
            self._fit(test, read_of(test, X, y, groups, sample_weight, covariates, clusters))
        return self

    def fit_table(self, table: Any) -> Self:
        """Test the pairs of rows of a table of counts, as the test's ``fit_table`` takes it."""
        with all_or_nothing(self):
            test = self._checked_test()
            self._fit(test, table_of(test, table))
        return self

    def summary(self) -> Summary:
        """Return a report that prints as text and renders in notebooks."""
        check_is_fitted(self)
        return self._report.summary(self.results_, self.letters_)

    def __sklearn_tags__(self) -> Any:
        tags, inner = super().__sklearn_tags__(), self._base_test().__sklearn_tags__()
        tags.input_tags, tags.target_tags = inner.input_tags, inner.target_tags
        return tags
