"""Which classifiers differ, over many data sets? Usage: python compare_models.py [FILE.png]

Friedman's test says whether any do, and signed-rank tests of the pairs say which. The data sets
must be independent, so folds of one data set will not do. Here each has its own random draw.
"""

import sys

import matplotlib.pyplot as plt
import pandas as pd
from sklearn.datasets import make_classification
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from sklearn_coin import FriedmanTest, PairwiseTests, WilcoxonSignedRankTest
from sklearn_coin.plotting import PairwiseDisplay

models = {
    "linear discriminant": LinearDiscriminantAnalysis(),
    "naive Bayes": GaussianNB(),
    "neighbours": KNeighborsClassifier(),
    "support vectors": SVC(),
    "tree": DecisionTreeClassifier(random_state=0),
}
rows = []
for seed in range(20):
    X, y = make_classification(600, n_informative=2 + seed % 8, random_state=seed)
    fitted = {name: model.fit(X[:200], y[:200]) for name, model in models.items()}
    rows.append({name: model.score(X[200:], y[200:]) for name, model in fitted.items()})
accuracy = pd.DataFrame(rows)  # a row for each data set, and a column for each model

print(FriedmanTest().fit(accuracy).summary(), end="\n\n")
pairs = PairwiseTests(WilcoxonSignedRankTest(distribution="auto")).fit(accuracy)
print(pairs.summary())

display = PairwiseDisplay.from_estimator(pairs, kind="critical-difference")
if len(sys.argv) > 1:
    display.figure_.savefig(sys.argv[1], dpi=90)
elif plt.get_backend().lower() != "agg":
    plt.show()
