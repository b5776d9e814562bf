"""A raw table goes through selection, a forest and a plotted tree.

The data are the Veterans' Administration lung cancer trial, from Kalbfleisch and Prentice (1980),
The Statistical Analysis of Failure Time Data.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
from sklearn.model_selection import KFold, cross_val_score
from sklearn.pipeline import make_pipeline

from sklearn_coin import (
    ConditionalSurvivalForest,
    ConditionalSurvivalTree,
    SelectNonRedundant,
    make_survival,
)
from sklearn_coin.plotting import TreeDisplay

# Text, flags and numbers stay as they are.
X = pd.read_csv(Path(__file__).with_name("veterans.csv"))
y = make_survival(time=X.pop("days"), event=X.pop("died"))

# In a Pipeline, the selection sees only the training rows of each fold.
forest = make_pipeline(SelectNonRedundant(), ConditionalSurvivalForest(random_state=0))
tree = make_pipeline(SelectNonRedundant(), ConditionalSurvivalTree())
for name, model in (("forest", forest), ("tree", tree)):
    scores = cross_val_score(model, X, y, cv=KFold(5, shuffle=True, random_state=0))
    print(f"Concordance of the {name}: {scores.mean():.3f}")

print(forest.fit(X, y)[0].summary(), tree.fit(X, y)[-1].summary(), sep="\n\n")
TreeDisplay.from_estimator(tree)
if plt.get_backend().lower() != "agg":
    plt.show()
