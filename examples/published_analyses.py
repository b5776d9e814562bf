"""The analyses in Hothorn et al., "coin: A Computational Framework for Conditional Inference"."""

import warnings

from sklearn_coin import (
    CochranMantelHaenszelTest,
    Contrasts,
    KruskalWallisTest,
    LinearByLinearTest,
    OrdinalScores,
    PermutationTest,
    RankScores,
)
from sklearn_coin.datasets import load_dried_eggs, load_gizzard_shad, load_job_satisfaction


def show(heading, *parts):
    print(f"== {heading}", *parts, sep="\n\n", end="\n\n")


fish = load_gizzard_shad()
test = KruskalWallisTest().fit(fish.site, fish.length)
show("Fish: four sites", test.summary(), test.to_frame(), test.covariance_.round(4))

test = PermutationTest(
    Contrasts("tukey"), distribution="monte-carlo", n_resamples=99_999, random_state=0
).fit(fish.site, fish.length)
with warnings.catch_warnings(record=True) as caveats:
    warnings.simplefilter("always")
    pairs = test.to_frame().assign(pvalue=test.adjusted_pvalues("single-step").ravel())
show("Fish: all pairs", pairs[["standardized_statistic", "pvalue"]], caveats[0].message)

jobs = load_job_satisfaction()
table = {
    "X": jobs.income,
    "y": jobs.satisfaction,
    "groups": jobs.gender,
    "sample_weight": jobs["count"],
}
test = CochranMantelHaenszelTest().fit(**table)
show("Jobs: any association", test.summary(), test.standardized_statistic_.round(4))
show("Jobs: a trend", LinearByLinearTest().fit(**table).summary())
test = LinearByLinearTest(x_scores=[3, 10, 20, 35], y_scores=[1, 3, 4, 5])
show("Jobs: a trend with chosen scores", test.fit(**table).summary())

# Each sitting tastes four of the ten products, so the blocks are incomplete.
eggs = load_dried_eggs()
tasting = {"X": eggs["product"], "y": eggs.score, "groups": eggs.sitting}
within = RankScores(within_groups=True)
test = PermutationTest(influence=within, statistic="quadratic")
show("Eggs: Durbin's test", test.fit(**tasting).summary())
show("Eggs: Page's test", PermutationTest(OrdinalScores(), within).fit(**tasting).summary())
