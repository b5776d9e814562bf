"""Screening inside a cross-validated Pipeline, beside scikit-learn's F-test."""

import numpy as np
from sklearn.datasets import load_breast_cancer
from sklearn.feature_selection import SelectKBest, f_classif
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_coin import SelectByPermutationTest, WilcoxonMannWhitneyTest, make_score_func

X, y = load_breast_cancer(return_X_y=True)
# Hide the 30 real columns among 1,000 of noise.
X = np.hstack([X, np.random.default_rng(0).lognormal(size=(len(y), 1000))])

resampled = WilcoxonMannWhitneyTest(distribution="monte-carlo", n_resamples=1999, random_state=0)
selectors = {
    "f_classif, best 20": SelectKBest(f_classif, k=20),
    "ranks, best 20": SelectKBest(make_score_func(), k=20),
    "ranks, false discovery rate 5%": SelectByPermutationTest(),
    "ranks, family-wise error 5%": SelectByPermutationTest(resampled, correction="step-down"),
}
for name, selector in selectors.items():
    model = make_pipeline(selector, StandardScaler(), LogisticRegression())
    accuracy = cross_val_score(model, X, y).mean()
    kept = selector.fit(X, y).get_support()
    print(f"{name:32} accuracy {accuracy:.3f}, {kept[:30].sum()} real + {kept[30:].sum()} noise")
