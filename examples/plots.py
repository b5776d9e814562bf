"""The displays, on real data. Usage: python plots.py [FILE.png]"""

import sys

import matplotlib.pyplot as plt
from sklearn.datasets import load_diabetes

from sklearn_coin import (
    CochranMantelHaenszelTest,
    KruskalWallisTest,
    MaxStatTest,
    PairwiseTests,
    SelectByPermutationTest,
)
from sklearn_coin.datasets import load_gizzard_shad, load_job_satisfaction
from sklearn_coin.plotting import (
    CutpointDisplay,
    NullDistributionDisplay,
    PairwiseDisplay,
    ScreeningDisplay,
    StandardizedStatisticDisplay,
)

figure, axes = plt.subplots(3, 2, figsize=(11, 11), layout="constrained")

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

selector = SelectByPermutationTest().fit(X, y)
for kind, ax in zip(("ranked", "volcano"), axes[2], strict=True):
    ScreeningDisplay.from_estimator(selector, kind=kind, ax=ax)
    ax.set_title("Diabetes progression by each column")

if len(sys.argv) > 1:
    figure.savefig(sys.argv[1], dpi=90)
elif plt.get_backend().lower() != "agg":
    plt.show()
