"""The displays draw the numbers that the estimators hold."""

import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx
from scipy import stats
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline

import sklearn_coin as sc
from sklearn_coin import plotting

rng = np.random.default_rng(0)
X, LABELS = rng.normal(size=(24, 60)), np.array(["$a_$", "b", "c"] * 8)


@pytest.mark.parametrize("law", ["asymptotic", "monte-carlo", "exact"])
def test_null_distribution(law):
    test = sc.KruskalWallisTest(distribution=law, random_state=0).fit(LABELS, X[:, 0])
    ax = plt.subplots()[1]
    display = plotting.NullDistributionDisplay.from_estimator(test, ax=ax)
    curve, observed = ax.lines
    assert display.ax_ is ax and observed.get_xdata()[0] == test.statistic_
    assert_allclose(curve.get_ydata(), stats.chi2.pdf(curve.get_xdata(), 2))
    if law != "asymptotic":
        densities, edges, _ = ax.patches[0].get_data()
        assert densities @ np.diff(edges) == approx(1, abs=1e-3)


def test_heat_map():
    test = sc.PermutationTest().fit(LABELS, X[:, :2])
    display = plotting.StandardizedStatisticDisplay.from_estimator(test)
    display.figure_.canvas.draw()
    assert_array_equal(display.im_.get_array(), test.standardized_statistic_)
    assert [label.get_text() for label in display.ax_.get_yticklabels()] == [r"\$a_\$", "b", "c"]
    assert display.ax_.get_ylabel() == "x0"


def test_heat_map_marks_significant_entries():
    test = sc.ChiSquaredTest().fit_table([[40, 10, 25], [10, 40, 25]])
    texts = plotting.StandardizedStatisticDisplay.from_estimator(test).ax_.texts
    assert [text.get_text().endswith("*") for text in texts] == [True, True, False]


@pytest.mark.parametrize("alternative", ["two-sided", "less"])
def test_cutpoint_profile(alternative):
    frame = pd.DataFrame({"size": X[:, 0], "site": LABELS})
    test = sc.MaxStatTest(alternative=alternative).fit(frame, X[:, 0] + X[:, 1] / 9)
    display = plotting.CutpointDisplay.from_estimator(test, alpha=0.1)
    assert display.cutpoints[display.best] == test.cutpoint_
    assert display.line_.get_ydata()[display.best] == test.statistic_
    assert test.null_distribution_.pvalue(display.critical_value) == approx(0.1, abs=1e-3)
    other = plotting.CutpointDisplay.from_estimator(test, feature="site")
    other.figure_.canvas.draw()
    assert len(other.cutpoints) == 3
    with pytest.raises(ValueError, match="no splits to plot for 'age'"):
        plotting.CutpointDisplay.from_estimator(test, feature="age")


@pytest.mark.parametrize(("width", "k"), [(10, None), (60, 3)])
def test_screening(width, k):
    pipeline = make_pipeline(sc.SelectByPermutationTest(k=k), sc.RankScores()).fit(
        X[:, :width], X[:, 4]
    )
    display = plotting.ScreeningDisplay.from_estimator(pipeline)
    selected, dropped = (points.get_offsets() for points in display.ax_.collections)
    assert display.names[0] == "x4" and (len(selected), len(dropped)) == (k or 1, width - (k or 1))
    assert selected[0, 0] == approx(-np.log10(pipeline[0].adjusted_pvalues_[4]))
    assert display.ax_.get_yticklabels()[0].get_text() == "x4"


@pytest.mark.parametrize("kind", ["ranked", "volcano"])
def test_screening_clips_nothing_and_covers_nothing(kind):
    data = np.random.default_rng(0).normal(size=(3000, 50))
    selector = sc.SelectByPermutationTest(sc.SpearmanTest(), correction="bonferroni")
    selector.fit(data, -data[:, 7] + data[:, 8] / 9)
    display = plotting.ScreeningDisplay.from_estimator(selector, kind=kind)
    display.figure_.canvas.draw()
    ax, best = display.ax_, selector.results_.iloc[7]
    strength = -(best.log_pvalue + np.log(50)) / np.log(10)
    expected = (strength, 1) if kind == "ranked" else (best.effect_size, strength)
    assert strength > 308 and tuple(ax.collections[0].get_offsets()[0]) == approx(expected)
    assert "x7" in [text.get_text() for text in (*ax.texts, *ax.get_yticklabels())]
    points = ax.transData.transform(np.vstack([part.get_offsets() for part in ax.collections]))
    assert ax.get_legend().get_window_extent().count_contains(points) == 0


def test_volcano_with_own_effect_sizes():
    selector = sc.SelectByPermutationTest(k=1).fit(X, X[:, 4])
    draw = plotting.ScreeningDisplay.from_estimator
    display = draw(selector, kind="volcano", effect_sizes=np.arange(60) - 10)
    assert display.ax_.collections[0].get_offsets()[0, 0] == -6


def test_pairwise():
    wide = pd.DataFrame(X[:, :3] - X[:, :3].mean(axis=0) + [0, 0.1, 5], columns=["a", "b", "best"])
    pairs = sc.PairwiseTests(sc.SymmetryTest()).fit(wide)
    results, draw = pairs.results_, plotting.PairwiseDisplay.from_estimator
    differing, _ = draw(pairs).ax_.collections
    assert_allclose(np.array(differing.get_segments())[..., 0], results[["low", "high"]][1:])
    image = draw(pairs, kind="pvalues").im_.get_array()
    assert_allclose(image.T.compressed(), -np.log10(results.adjusted_pvalue))
    (bar,) = draw(pairs, kind="critical-difference").bars_
    assert_allclose(bar.get_xdata(), np.sort(wide.rank(axis=1, ascending=False).mean())[1:])
    with pytest.raises(ValueError, match="two-sided tests of all pairs"):
        draw(pairs.set_params(control="a").fit(wide), kind="critical-difference")


def test_errors(monkeypatch):
    with pytest.raises(NotFittedError):
        plotting.NullDistributionDisplay.from_estimator(sc.SpearmanTest())
    with pytest.raises(TypeError, match="needs a fitted MaxStatTest"):
        plotting.CutpointDisplay.from_estimator(sc.SpearmanTest())
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match="`plot` extra"):
        plotting.NullDistributionDisplay(observed=1).plot()


def test_numba_and_matplotlib_wait_until_they_are_needed():
    code = (
        "import sys, sklearn_coin.plotting, sklearn_coin as sc;"
        "sc.MaxStatTest().fit([1, 2, 3, 4], [0.5, 0.1, 2, 3]);"
        "print({'numba', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_arrangements_without_spread_do_not_stretch_the_axis():
    test = sc.WelchTest(distribution="exact").fit(list("aaaabbbb"), [1, 1, 1, 0, 0, 0, 0, 1.0])
    assert np.abs(plotting.NullDistributionDisplay.from_estimator(test).ax_.get_xlim()).max() < 100


def test_effect_sizes_go_by_name_and_untested_columns_have_no_class():
    X = pd.DataFrame({"z": np.arange(30.0) ** 2, "a": np.sin(np.arange(30)), "c": 1.0})
    selector = sc.SelectByPermutationTest(multi_class="ovr").fit(X, np.arange(30) // 10)
    display = plotting.ScreeningDisplay.from_estimator(
        selector, effect_sizes=pd.Series({"a": 1, "c": 2, "z": 3})
    )
    assert (display.names[-1], display.effect_sizes.tolist()) == ("c", [3, 1, 2])


def test_a_dollar_is_escaped_only_where_it_would_be_parsed():
    pairs = sc.PairwiseTests().fit(LABELS, X[:, 0])
    with plt.rc_context({"text.parse_math": False}):
        ax = plotting.PairwiseDisplay.from_estimator(pairs).ax_
    assert ax.get_yticklabels()[0].get_text() == "$a_$ minus b"


def test_the_matrix_rounds_up_in_one_format():
    pairs = {"first": [*"aab"], "second": [*"bcc"], "adjusted_pvalue": [0.05, 0.0501, 1e-9]}
    display = plotting.PairwiseDisplay(results=pd.DataFrame(pairs), levels="abc", kind="pvalues")
    assert [text.get_text() for text in display.plot().ax_.texts] == ["0.050*", "0.051", "<0.001*"]


def test_samples_carry_their_data_and_letters():
    values = pd.Series(X[:, 0] + 9 * (LABELS == "c"), name="length")
    pairs = sc.PairwiseTests().fit(LABELS, values)
    ax = plotting.PairwiseDisplay.from_estimator(pairs, kind="samples").ax_
    assert [text.get_text() for text in ax.texts] == ["a", "a", "b"]
    assert_array_equal(ax.collections[2].get_offsets()[:, 1], np.sort(values[LABELS == "c"]))
    assert ax.get_ylabel() == "length" and "Wilcoxon" in ax.get_xlabel()
    with pytest.raises(ValueError, match="two-sided tests of all pairs"):
        plotting.PairwiseDisplay.from_estimator(
            pairs.set_params(control="b").fit(LABELS, values), kind="samples"
        )


def test_a_volcano_names_its_measures_and_keeps_its_width_beside_long_names():
    frame = pd.DataFrame(X[:, :8]).add_prefix("a very long name of a column, number ")
    frame["site"] = LABELS
    selector = sc.SelectByPermutationTest().fit(frame, pd.Series(X[:, 0] > X[:, 1], name="ill"))
    display = plotting.ScreeningDisplay.from_estimator(selector, kind="volcano")
    display.figure_.canvas.draw()
    assert "correlation" in display.ax_.get_xlabel() and "Cramér's V" in display.ax_.get_xlabel()
    assert display.ax_.get_ylabel() == "-log10 adjusted p (fdr-bh)\nagainst ill"
    ends = display.ax_.transData.transform([(x, 0) for x in np.sort(display.effect_sizes)[[0, -1]]])
    assert np.ptp(ends[:, 0]) > 0.45 * display.figure_.bbox.width


@pytest.mark.parametrize(("alpha", "k"), [(0.05, 3), (0, None)])
def test_the_path_of_a_selection(alpha, k):
    selector = sc.SelectNonRedundant(alpha=alpha, k=k).fit(X[:, :5], X[:, 3] + X[:, 9] / 9)
    ax = plotting.SelectionPathDisplay.from_estimator(selector).ax_
    assert [label.get_text() for label in ax.get_yticklabels()] == selector.steps_.feature.tolist()
    drawn = [x for points in ax.collections[1:] for x in points.get_offsets()[:, 0]]
    assert_allclose(drawn, -np.log10(selector.steps_.pvalue))
