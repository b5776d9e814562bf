"""Columns of mixed types against a censored response."""

import pandas as pd

from sklearn_coin import LogrankTest, SelectByPermutationTest, make_survival
from sklearn_coin.datasets import load_leukemia

trial = load_leukemia()
remission = make_survival(time=trial.weeks, event=trial.relapsed)

# Only the treatment should matter: the other columns are derived from the number of the pair.
number = trial.pair.astype(int)
X = pd.DataFrame(
    {
        "treatment": trial.treatment,
        "pair number": number,
        "third of the list": pd.cut(number, 3, labels=["first", "middle", "last"]),
        "odd pair": number % 2 == 1,
    }
)
selector = SelectByPermutationTest(correction="holm").fit(X, remission)
print(selector.results_[["statistic", "df", "pvalue", "adjusted_pvalue", "selected"]], end="\n\n")

# The patients were matched in pairs, so the final analysis permutes within them.
test = LogrankTest(distribution="exact").fit(trial.treatment, remission, groups=trial.pair)
print(test.summary())
