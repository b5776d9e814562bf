"""The displays, on real data. Usage: python plots.py [FOLDER]"""

import sys

import matplotlib.pyplot as plt
from sklearn.datasets import load_breast_cancer, load_diabetes

from sklearn_coin import (
    CochranMantelHaenszelTest,
    ConditionalTreeRegressor,
    KruskalWallisTest,
    MaxStatTest,
    PairwiseTests,
    SelectByPermutationTest,
    SelectNonRedundant,
)
from sklearn_coin.datasets import load_gizzard_shad, load_job_satisfaction
from sklearn_coin.plotting import (
    CutpointDisplay,
    NullDistributionDisplay,
    PairwiseDisplay,
    ScreeningDisplay,
    SelectionPathDisplay,
    StandardizedStatisticDisplay,
    TreeDisplay,
)

figure, axes = plt.subplots(2, 2, figsize=(11, 7.5), layout="constrained")

fish = load_gizzard_shad()
test = KruskalWallisTest(distribution="monte-carlo", n_resamples=999_999, random_state=0)
NullDistributionDisplay.from_estimator(test.fit(fish.site, fish.length), ax=axes[0, 0])
axes[0, 0].set_title("Fish length by site")

jobs = load_job_satisfaction()
test = CochranMantelHaenszelTest().fit(jobs.income, jobs.satisfaction, jobs.gender, jobs["count"])
StandardizedStatisticDisplay.from_estimator(test, ax=axes[0, 1])
axes[0, 1].set_title("Job satisfaction by income")

X, y = load_diabetes(return_X_y=True, as_frame=True, scaled=False)
CutpointDisplay.from_estimator(MaxStatTest().fit(X["age"], y), ax=axes[1, 0])
axes[1, 0].set_title("Diabetes progression by age")

PairwiseDisplay.from_estimator(PairwiseTests().fit(fish.site, fish.length), ax=axes[1, 1])
axes[1, 1].set_title("Fish length by pair of sites")

pairs, cancer = PairwiseTests().fit(fish.site, fish.length), load_breast_cancer(as_frame=True)
screen = SelectByPermutationTest().fit(cancer.data, cancer.target)
figures = {
    "displays": figure,
    "samples": PairwiseDisplay.from_estimator(pairs, kind="samples").figure_,
    "screen": ScreeningDisplay.from_estimator(screen, kind="volcano").figure_,
    "selection": SelectionPathDisplay.from_estimator(SelectNonRedundant().fit(X, y)).figure_,
    "tree": TreeDisplay.from_estimator(ConditionalTreeRegressor().fit(X, y)).figure_,
}
if len(sys.argv) > 1:
    for name, each in figures.items():
        each.savefig(f"{sys.argv[1]}/{name}.png", dpi=90)
elif plt.get_backend().lower() != "agg":
    plt.show()
