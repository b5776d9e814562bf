"""The steps of the search: add terms while one passes, then remove those that no longer do."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...adjustment import Adjustment
from ...utils._typing import Array
from ._model import Model, Term, Terms
from ._pairs import InteractionScan
from ._scan import Residuals, Scan, scan_columns

# Of alpha: for single columns, and for pairs that hold 0, 1 and 2 of the chosen columns. A kind
# that has no members leaves its share to the others.
_SHARES = np.array([0.7, 0.1, 0.1, 0.1])
_NOMINEES = 5  # terms that are tested in a step, before it is taken that none passes
# By how much a nominee may miss: by the scan's plain p-value, or for a pair by its cautious one.
_SLACK, _PAIR_SLACK = np.log(10), np.log(100)
_COPY = 0.75  # the share of a column that another must explain to take its place in pairs


class Step(NamedTuple):
    """``n_tests`` is the Bonferroni factor of the term at that step."""

    term: Term
    action: str
    log_pvalue: float
    n_tests: float

    @property
    def log_adjusted(self) -> float:
        return float(self.log_pvalue + np.log(self.n_tests))


def columns_of(terms: Terms) -> Array:
    return np.array([term[0] for term in terms if len(term) == 1], dtype=np.intp)


def _with_term(terms: Terms, term: Term, n_scores: int) -> Terms:
    """A pair brings its two columns, as any model would use them."""
    return terms | {(column,): 1 for column in term if (column,) not in terms} | {term: n_scores}


def _without(terms: Terms, column: int) -> Terms:
    """Return the terms that do not hold a column."""
    return {term: n_scores for term, n_scores in terms.items() if column not in term}


class Search:
    """Holds the ``terms`` so far, and the ``steps`` that led to them. It will ``say`` each."""

    def __init__(
        self, model: Model, alpha: float, interactions: bool, say: Callable[[Step], None]
    ) -> None:
        self.model, self._say = model, say
        self._log_alpha = np.log(alpha) if alpha else -np.inf
        self.pairs = InteractionScan(model.scored) if interactions else None
        self.terms: Terms = {}
        self.steps: list[Step] = []

    def _record(self, step: Step) -> None:
        self.steps.append(step)
        self._say(step)

    def _corrections(self, terms: Terms) -> Callable[[Term], float]:
        """The Bonferroni factor of any further term."""
        chosen = columns_of(terms)
        pairs = self.pairs.counts(chosen) if self.pairs else np.zeros(3)
        counts = np.append(len(self.model.scored.columns) - len(chosen), pairs)
        factors = np.maximum(counts * (_SHARES @ (counts > 0)) / _SHARES, 1).tolist()
        return lambda term: factors[0 if len(term) == 1 else 1 + sum((j,) in terms for j in term)]

    def scan(self, adjustment: Adjustment | None) -> tuple[Scan, Residuals]:
        """Of the columns that are not chosen."""
        residuals = self.model.residuals(adjustment)
        scan = scan_columns(self.model.scored, residuals)
        scan.n_scores[columns_of(self.terms)] = 0
        return scan, residuals

    def _nominees(self, adjustment: Adjustment | None, most_new: float) -> list[Step]:
        (scan, residuals), n_tests = self.scan(adjustment), self._corrections(self.terms)
        hopeful = scan.plain + np.log(n_tests((0,))) <= self._log_alpha + _SLACK
        columns = np.flatnonzero(hopeful & (scan.n_scores > 0)).tolist()
        steps = [Step((j,), "added", scan.cautious[j], n_tests((j,))) for j in columns]
        if self.pairs and residuals.rank:
            for pair, log in self.pairs.leaders(residuals, columns_of(self.terms)).items():
                step = Step(pair, "added", log, n_tests(pair))
                fits = (
                    pair not in self.terms and sum((j,) not in self.terms for j in pair) <= most_new
                )
                steps += (
                    [step] if fits and step.log_adjusted <= self._log_alpha + _PAIR_SLACK else []
                )
        return sorted(steps, key=lambda step: step.log_adjusted)[:_NOMINEES]

    def _add(self, most_new: float) -> bool:
        adjustment = self.model.adjustment(self.terms)
        for nominee in self._nominees(adjustment, most_new):
            bar = self._log_alpha - np.log(nominee.n_tests)
            log_pvalue, n_scores = self.model.test(nominee.term, adjustment, bar)
            if log_pvalue <= bar:
                self.terms = _with_term(self.terms, nominee.term, n_scores)
                self._record(Step(nominee.term, "added", log_pvalue, nominee.n_tests))
                return True
        return False

    @property
    def is_full(self) -> bool:
        """Whether the terms leave too few degrees of freedom for another test."""
        return bool(self.terms) and not self.model.has_room(self.terms)

    def forward(self, most_columns: float) -> None:
        while (room := most_columns - len(columns_of(self.terms))) > 0:
            if self.is_full or not self._add(room):
                return

    def _test_given(
        self, term: Term, given: Terms, bar: float = -np.inf, strict: bool = False
    ) -> Step:
        log_pvalue, _ = self.model.test(term, self.model.adjustment(given), bar, strict)
        return Step(term, "removed", log_pvalue, self._corrections(given)(term))

    def _passes(self, step: Step) -> bool:
        return bool(step.log_adjusted <= self._log_alpha)

    def retest(self, term: Term, bar: float = -np.inf) -> Step | None:
        """Test a term given all the others, unless these leave no room for that.

        The strata and the links of an adjustment for two columns can hold their interaction too,
        and for two flags they hold all of it. So a pair also stands if it shows each of its columns
        to be needed: if it passes given the terms without the one, and given those without the
        other.
        """
        others = {other: n for other, n in self.terms.items() if other != term}
        if others and not self.model.has_room(others):
            return None
        step = self._test_given(term, others, bar, strict=True)
        is_discrete = self.model.scored.is_discrete
        if len(term) == 1 or (self._passes(step) and not all(map(is_discrete, term))):
            return step
        steps = (self._test_given(term, _without(self.terms, column), bar) for column in term)
        weaker = max(steps, key=lambda each: each.log_adjusted)
        return weaker if self._passes(weaker) and weaker.log_pvalue < step.log_pvalue else step

    @property
    def removable(self) -> list[Term]:
        """The columns of a pair stay as long as it does."""
        paired = {(column,) for term in self.terms if len(term) > 1 for column in term}
        return [term for term in self.terms if term not in paired]

    def _failing(self, terms: list[Term]) -> list[Step]:
        """The weakest first. Each passed a checked test once, so the asymptotic one will do."""
        steps = (step for step in map(self.retest, terms) if step)
        failing = (step for step in steps if not self._passes(step))
        return sorted(failing, key=lambda step: -step.log_adjusted)

    def _remove_failing(self) -> None:
        failing: list[Step] = []
        while failing := self._failing([step.term for step in failing[1:]]) or self._failing(
            self.removable
        ):
            del self.terms[failing[0].term]
            self._record(failing[0])

    def _replacement(self, column: int) -> tuple[Terms, list[Step]] | None:
        """Return the terms and the steps with which a near copy takes over a column's pairs.

        Return None if no chosen column is such a copy, or if the column still adds to it.
        """
        model, terms = self.model, _without(self.terms, column)
        others = columns_of(terms).tolist()
        shares = [model.share_explained(column, other) for other in others]
        if max(shares) < _COPY:
            return None
        copy, steps = others[int(np.argmax(shares))], []
        own = sorted((term for term in self.terms if column in term), key=len, reverse=True)
        for term in own[:-1]:
            pair = tuple(sorted({*term, copy} - {column}))
            if pair not in terms and model.sizes(pair) and model.has_room(terms):
                # Given its own two columns, the strata could hide the pair.
                given = _without(terms, term[term[0] == column])
                log_pvalue, n_scores = model.test(pair, model.adjustment(given), -np.inf)
                steps.append(Step(pair, "added", log_pvalue, self._corrections(given)(pair)))
                terms[pair] = n_scores
        if not model.has_room(terms):
            return None
        removals = [self._test_given(term, terms) for term in own]
        return None if any(map(self._passes, removals)) else (terms, steps + removals)

    def _replace_a_copy(self) -> bool:
        """Drop the weakest column that is kept only for pairs which a near copy can form too."""
        paired = [j for j in columns_of(self.terms).tolist()[::-1] if (j,) not in self.removable]
        if not (found := list(filter(None, map(self._replacement, paired)))):
            return False
        self.terms, steps = max(
            found, key=lambda each: min(s.log_pvalue for s in each[1] if s.action == "removed")
        )
        for step in steps:
            self._record(step)
        return True

    def backward(self) -> None:
        """Remove the terms that no longer pass, and the columns that copy another."""
        self._remove_failing()
        while self._replace_a_copy():
            self._remove_failing()

    def fill(self, n_columns: int, alone: Array) -> Array:
        """The chosen columns, and after them the best of those that do not pass.

        Among these, noise often looks best, while a redundant column does a model no harm. So the
        root of each one's -log p ``alone`` counts for it. That is NaN for those never to take.
        """
        order, merits = columns_of(self.terms).tolist(), np.sqrt(-alone)
        while len(order) < min(n_columns, int(np.sum(~np.isnan(alone)))):
            logs, n_scores = np.zeros(len(alone)), np.zeros(len(alone), dtype=int)
            if not self.is_full:
                _, logs, n_scores = self.scan(self.model.adjustment(self.terms))[0]
            merits[order] = np.nan
            column = int(np.nanargmax(merits - logs))
            order.append(column)
            n_tests = self._corrections(self.terms)((column,))
            self._record(Step((column,), "filled", logs[column], n_tests))
            if n_scores[column]:
                self.terms[column,] = int(n_scores[column])
        return np.array(order, dtype=np.intp)
