"""Trying several logrank weights, and paying for it."""

from sklearn_coin import LogrankTest, PermutationTestSearch, make_survival
from sklearn_coin.datasets import load_leukemia

trial = load_leukemia()
remission = make_survival(time=trial.weeks, event=trial.relapsed)

# rho stresses early differences, and gamma late ones.
search = PermutationTestSearch(
    LogrankTest(weight="fleming-harrington"),
    {"rho": [0, 1], "gamma": [0, 1]},
    n_resamples=199_999,
    random_state=0,
).fit(trial.treatment, remission)
print(search.results_.drop(columns="params"))
print(f"Best: {search.best_params_}. The p-value to report: {search.pvalue_:.2g}")
