"""Progress bars."""

import numpy as np
import pytest

import sklearn_coin as sc
from sklearn_coin.utils import _progress

LABELS, VALUES = np.arange(40) < 20, np.random.default_rng(0).lognormal(size=(40, 3))


@pytest.fixture(autouse=True)
def no_delay(monkeypatch):
    monkeypatch.setattr(_progress, "_DELAY", 0)


@pytest.mark.parametrize(
    ("distribution", "step"),
    [("asymptotic", ""), ("exact", "rows"), ("auto", "rows"), ("monte-carlo", "resamples")],
)
def test_tests_and_screens_show_the_time_left_only_if_asked(distribution, step, capsys):
    test = sc.WilcoxonMannWhitneyTest(distribution=distribution, random_state=0)
    for model, X in [(test, VALUES[:, 0]), (sc.SelectByPermutationTest(test, k=1), VALUES)]:
        model.fit(X, LABELS)
        assert capsys.readouterr() == ("", "")
        model.set_params(verbose=1).fit(X, LABELS)
        shown = capsys.readouterr().err
        assert "100%" in shown and "00:00 left" in shown
        assert step in shown or model is not test
        test.set_params(verbose=0)


def test_far_tails_and_forests_show_their_steps(capsys):
    sc.SpearmanTest(distribution="auto", verbose=1).fit(VALUES[:, 0], VALUES.sum(axis=1))
    sc.ConditionalForestClassifier(3, verbose=1).fit(VALUES, LABELS)
    shown = capsys.readouterr().err
    assert all(step in shown for step in ("resamples", "far tail", "trees: 100%"))
