"""Every way round that an error names exists for the class that raised it, and works."""

import ast
import inspect
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats
from sklearn.base import clone
from sklearn.utils._param_validation import validate_parameter_constraints

import sklearn_coin as sc
from sklearn_coin import plotting

from ..catalogue import CLASSES, TESTS, by_name, make_data

SETTING = re.compile(r'\b([a-z_]+)=("[\w-]+"|True|False)')
CLASS_NAME = re.compile(r"\b(?:[A-Z][a-z]+)+(?:Tests?|Scores|Search|Display)\b")


def source_strings():
    """The string literals of the package, other than docstrings and the docs of parameters."""
    for path in Path(sc.__file__).parent.rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        docs = {id(n.value) for n in nodes if isinstance(n, ast.Expr)}
        for node in nodes:
            text = node.value if isinstance(node, ast.Constant) and id(node) not in docs else None
            if isinstance(text, str) and " " in text and "\n" not in text:
                yield path.name, text


def accepts(cls, name, value):
    constraints = getattr(cls, "_parameter_constraints", {})
    try:
        validate_parameter_constraints(constraints, {name: value}, cls.__name__)
    except ValueError:
        return False
    return name in constraints


def test_every_class_and_setting_in_a_message_exists():
    arguments = {"discrete", "errors", "event", "kind", "transform"}  # not of constructors
    n_settings = 0
    for file, text in source_strings():
        for name in CLASS_NAME.findall(text):
            assert hasattr(sc, name) or hasattr(plotting, name), (file, text)
        for name, value in SETTING.findall(text):
            if name not in arguments and "<t" not in text and "text-align" not in text:
                assert any(accepts(cls, name, ast.literal_eval(value)) for cls in CLASSES), (
                    file,
                    text,
                )
                n_settings += 1
    assert n_settings > 30


rng = np.random.default_rng(0)
N = 24
Y, TWO, THREE = rng.normal(size=N), np.resize(["a", "b"], N), np.resize(list("abc"), N)
GAPPY = np.where(np.arange(N) == 0, np.nan, Y)
SURVIVAL = sc.make_survival(time=np.abs(Y), event=np.arange(N) > 3)
BAD_DATA = [
    {"y": GAPPY},
    {"y": THREE},
    {"y": SURVIVAL},
    {"y": np.append(Y[1:], np.inf)},
    {"X": THREE},
    {"X": Y[::-1]},
    {"X": SURVIVAL},
    {"X": np.column_stack([TWO, THREE])},
    {"X": sparse.csr_array(np.eye(N))},
    {"X": np.ones((N, 2, 2))},
    {"X": TWO, "y": Y, "groups": None},
    {"groups": np.arange(N) % 5},
    {"covariates": Y[::-1]},
    {"clusters": np.arange(N) // 2},
]


def refusal(estimator, data):
    """The message of the error that ``fit`` raises, if it does."""
    with warnings.catch_warnings(action="ignore"):
        try:
            clone(estimator).fit(**data)
        except (TypeError, ValueError) as error:
            return str(error)
    return None


def check_ways_round(estimator, data):
    """Check one refusal. Returns whether there was one."""
    message = refusal(estimator, data)
    if message is None:
        return False
    cause, _, advice = message.partition(". ")
    own = type(estimator).__name__
    assert not re.search(rf"\b(use|with) {own}\b", advice, re.IGNORECASE), message
    # A setting in a sentence that names another class is that class's.
    for sentence in re.split(r"(?<=\.) ", advice):
        named = [getattr(sc, name) for name in CLASS_NAME.findall(sentence)]
        known = estimator.get_params()
        settings = {}
        for name, value in SETTING.findall(sentence):
            key = next((key for key in (name, f"test__{name}") if key in known), None)
            assert key or any(name in inspect.signature(cls).parameters for cls in named), message
            if key and not named:
                settings.setdefault(key, ast.literal_eval(value))
        if settings:
            after = refusal(clone(estimator).set_params(**settings), data)
            assert after is None or not after.startswith(cause), message
    for name in re.findall(r"\b[xy]_scores\b", advice):
        assert {name, f"test__{name}"} & estimator.get_params().keys() or named, message
    return True


@pytest.mark.parametrize("cls", TESTS, ids=by_name)
def test_the_ways_round_of_each_test(cls):
    good = make_data(cls, 0, N) | {"sample_weight": None}
    refused = [check_ways_round(cls(), good | change) for change in BAD_DATA]
    refused.append(check_ways_round(cls(alternative="less"), good | {"X": THREE}))
    assert sum(refused) >= 4


@pytest.mark.parametrize("cls", [sc.PermutationTest, sc.WilcoxonMannWhitneyTest, sc.ChiSquaredTest])
@pytest.mark.parametrize(
    "wrap",
    [
        sc.SelectByPermutationTest,
        sc.PairwiseTests,
        lambda test: sc.PermutationTestSearch(test, {}, n_resamples=9),
    ],
    ids=["selector", "pairwise", "search"],
)
def test_the_ways_round_of_what_builds_on_tests(cls, wrap):
    good = {"X": pd.Series(TWO), "y": make_data(cls, 0, N)["y"]}
    changes = [*BAD_DATA, {"X": pd.Series(Y), "y": THREE}, {"X": pd.Series(GAPPY), "y": TWO}]
    assert sum(check_ways_round(wrap(cls()), good | change) for change in changes) >= 4


WIDE, MANY = rng.normal(size=(N, 4100)), np.arange(4200) % 70
FEW_RESAMPLES = {"n_resamples": 9, "random_state": 0}


@pytest.mark.parametrize(
    ("estimator", "X", "y", "advice"),
    [
        (sc.PermutationTest(**FEW_RESAMPLES), WIDE, Y, "monte-carlo.*SelectByPermutationTest"),
        (
            sc.PermutationTest(statistic="quadratic", **FEW_RESAMPLES),
            WIDE,
            Y,
            'statistic="maximum"',
        ),
        (sc.KruskalWallisTest(), WIDE, THREE, "SelectByPermutationTest"),
        (sc.SelectByPermutationTest(), Y[:, None], WIDE, "fewer columns"),
        (
            sc.KruskalWallisTest(distribution="exact"),
            MANY,
            np.sin(MANY + np.arange(4200)),
            '"auto"',
        ),
    ],
)
def test_the_ways_round_a_limit(estimator, X, y, advice):
    assert re.search(advice, refusal(estimator, {"X": X, "y": y}))
    assert check_ways_round(estimator, {"X": X, "y": y})


SUBJECTS = np.arange(N) // 3


@pytest.mark.parametrize(
    ("test", "arguments", "others"),
    [
        (sc.WilcoxonMannWhitneyTest(), (THREE, Y), [sc.KruskalWallisTest(), sc.PairwiseTests()]),
        (sc.KruskalWallisTest(), (THREE, TWO), [sc.ChiSquaredTest()]),
        (sc.KruskalWallisTest(), (THREE, SURVIVAL), [sc.LogrankTest(), sc.PermutationTest()]),
        (sc.KruskalWallisTest(factor="X"), (Y, Y**2), [sc.SpearmanTest(), sc.MaxStatTest()]),
        (sc.LogrankTest(), (SURVIVAL, SURVIVAL[::-1]), [sc.PermutationTest()]),
        (sc.ChiSquaredTest(), (THREE, Y), [sc.KruskalWallisTest()]),
        (sc.ChiSquaredTest(), (THREE, TWO, SUBJECTS), [sc.CochranMantelHaenszelTest()]),
        (sc.SignTest(), (THREE, Y, SUBJECTS), [sc.FriedmanTest()]),
        (sc.SignTest(), (SURVIVAL, SURVIVAL[::-1]), [sc.SymmetryTest()]),
        (sc.FriedmanTest(), (THREE, TWO, SUBJECTS), [sc.MarginalHomogeneityTest()]),
        (
            sc.FriedmanTest(),
            (THREE[1:], Y[1:], SUBJECTS[1:]),
            [sc.PermutationTest(influence=sc.RankScores(within_groups=True))],
        ),
    ],
)
def test_the_other_classes_that_an_error_names(test, arguments, others):
    data = dict(zip(("X", "y", "groups"), arguments, strict=False))
    for other in others:
        assert type(other).__name__ in refusal(test, data) and refusal(other, data) is None


TALLIES = pd.DataFrame({"new": [2, 5, 9], "old": [7, 6, 3]}, index=["poor", "fair", "good"])


@pytest.mark.parametrize("options", [{}, {"factor": "y"}])
def test_a_table_of_tallies_needs_scores(options):
    with pytest.raises(ValueError, match="x_scores"):
        sc.WilcoxonMannWhitneyTest(**options).fit_table(TALLIES)
    test = sc.WilcoxonMannWhitneyTest(x_scores=[1, 2, 3], **options).fit_table(TALLIES)
    ratings = [np.repeat([1, 2, 3], TALLIES[arm]) for arm in TALLIES]
    expected = stats.mannwhitneyu(*ratings, use_continuity=False, method="asymptotic").pvalue
    assert test.pvalue_ == pytest.approx(expected)


@pytest.mark.parametrize(
    ("test", "remedy"),
    [
        (sc.KruskalWallisTest(), {"x_scores": [0, 1]}),
        (sc.FriedmanTest(), {"x_scores": [0, 1]}),
        (sc.ChiSquaredTest(), {"x_scores": [0, 1]}),
        (sc.SymmetryTest(statistic="quadratic"), {"statistic": "maximum"}),
    ],
)
def test_the_ways_to_a_one_sided_test(test, remedy):
    data = make_data(type(test), 0, N)
    data |= {"y": data["y"] == "u"} if isinstance(test, sc.ChiSquaredTest) else {}
    test = clone(test).set_params(alternative="less")
    assert next(iter(remedy)) in refusal(test, data)
    assert refusal(test.set_params(**remedy), data) is None
