"""Columns of mixed types against a censored response.

The data are the Veterans' Administration lung cancer trial, from Kalbfleisch and Prentice (1980),
The Statistical Analysis of Failure Time Data.
"""

from pathlib import Path

import pandas as pd

from sklearn_coin import MaxStatTest, SelectByPermutationTest, make_survival

trial = pd.read_csv(Path(__file__).with_name("veterans.csv"))
survival = make_survival(time=trial.pop("days"), event=trial.pop("died"))
# Text, numbers and booleans are there already; this adds an ordered category.
trial["age_group"] = pd.cut(trial.pop("age"), [0, 50, 65, 100])

selector = SelectByPermutationTest(correction="holm").fit(trial, survival)
print(selector.results_[["statistic", "df", "pvalue", "adjusted_pvalue"]], end="\n\n")
print(selector.transform(trial).dtypes, end="\n\n")

# Which performance score best separates the patients, within each type of tumour?
print(MaxStatTest().fit(trial.karnofsky, survival, groups=trial.cell_type).summary())
