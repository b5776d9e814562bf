"""The parameters of a screen, and the test that they ask for."""

from dataclasses import dataclass
from typing import Any

from sklearn.base import clone

from ..estimators._general import PermutationTest
from ..estimators._smooth import SmoothTest
from ..fitting._interface import validate
from ..fitting._symmetry import BaseSymmetryTest
from ..inference._corrections import MAX_T
from ..transformers._by_type import ByType
from ..transformers._ranks import NormalScores, RankScores

SHAPES = ("linear", "monotone", "any")


def default_test(adjusted: bool = False, shape: str = "monotone") -> Any:
    """Ranks do not add up as the effects of covariates do, which costs power. Normal scores do."""
    if shape == "any":
        return SmoothTest()
    scores = "auto" if shape == "linear" else NormalScores() if adjusted else RankScores()
    return PermutationTest(ByType(numeric=scores), ByType(numeric=scores), statistic="quadratic")


def check_shape_option(shape: str, test: Any) -> None:
    if shape not in SHAPES:
        raise ValueError(f'shape must be "linear", "monotone" or "any", got {shape!r}.')
    if test is not None and shape != "monotone":
        raise ValueError(
            f'shape="{shape}" picks the default test, but test={test!r} is given. Drop one. '
            'The tests behind "linear" and "any" are PermutationTest(statistic="quadratic") and '
            "SmoothTest()."
        )


@dataclass(frozen=True)
class Options:
    """The parameters of the selector that bear on its results."""

    test: Any = None
    correction: str = "unadjusted"
    max_exceedances: int | None = None
    nan_policy: str | None = None
    target: str = "auto"
    adjust_for: Any = None
    multi_class: str = "joint"
    control: Any = None
    shape: str = "monotone"
    n_jobs: int | None = None
    verbose: int = 0

    def test_name(self, adjusted: bool) -> str:
        if self.test is not None:
            return type(self.test).__name__
        scores = "values" if self.shape == "linear" else "normal scores" if adjusted else "ranks"
        kind = "smooth test" if self.shape == "any" else f"quadratic test of {scores}"
        return f"the default test, a {kind}"

    def own_test(self, adjusted: bool) -> Any:
        """A copy of the test, with the options that take the place of its own."""
        if isinstance(self.test, BaseSymmetryTest):
            raise ValueError(
                f"{type(self.test).__name__} is a symmetry test, and screening needs an "
                "independence test. For repeated measures pass the subjects as groups, with "
                "PermutationTest and RankScores(within_groups=True)."
            )
        if self.control is not None and self.multi_class != "ovr":
            raise ValueError(
                f"control={self.control!r} is what each class is tested against under multi_class="
                '"ovr". Pass that too, or drop control.'
            )
        check_shape_option(self.shape, self.test)
        test = default_test(adjusted, self.shape) if self.test is None else clone(self.test)
        validate(test)
        self._check_resampling(test)
        # Not by set_params, which knows only the parameters that a subclass's __init__ lists.
        for name in ("nan_policy", "n_jobs"):
            if getattr(self, name) is not None:
                setattr(test, name, getattr(self, name))
        return test

    def _check_resampling(self, test: Any) -> None:
        is_max_t = self.correction in MAX_T
        if not is_max_t and self.max_exceedances is None:
            return
        option = f'correction="{self.correction}"' if is_max_t else "max_exceedances"
        if is_max_t and self.max_exceedances is not None:
            raise ValueError(
                f"{option} needs every resample of every column, so it excludes max_exceedances. "
                "Drop that, or choose another correction."
            )
        if test.distribution != "monte-carlo":
            raise ValueError(
                f"{option} needs a Monte Carlo test, such as "
                'test=PermutationTest(distribution="monte-carlo").'
            )
