"""A test and a screen, both on real data."""

from sklearn.datasets import load_breast_cancer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_coin import KruskalWallisTest, SelectByPermutationTest
from sklearn_coin.datasets import load_gizzard_shad

# Do young fish differ in length between four sites?
fish = load_gizzard_shad()
for test in (
    KruskalWallisTest(),
    KruskalWallisTest(distribution="monte-carlo", n_resamples=999_999, n_jobs=-1, random_state=0),
):
    print(test.fit(fish.site, fish.length).summary(), end="\n\n")

# Which measurements of a tumour are related to its diagnosis? Inside a Pipeline, the screen sees
# only the training rows of each fold.
X, y = load_breast_cancer(return_X_y=True, as_frame=True)
model = make_pipeline(SelectByPermutationTest(k=10), StandardScaler(), LogisticRegression())
print(f"Cross-validated accuracy with 10 of 30 columns: {cross_val_score(model, X, y).mean():.3f}")
print(model.fit(X, y)[0].results_.nlargest(5, "score")[["statistic", "adjusted_pvalue"]])
