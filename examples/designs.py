"""Blocks, clusters, unequal spreads and covariates, each beside the analysis that ignores them.

The first data are from Potthoff and Roy (1964), Biometrika 51, 313-326: a distance in the skull of
27 children, measured at four ages. The second are scikit-learn's diabetes data, from Efron, Hastie,
Johnstone and Tibshirani (2004), Annals of Statistics 32, 407-499.
"""

from pathlib import Path

import pandas as pd
from sklearn.datasets import load_diabetes

from sklearn_coin import FisherPitmanTest, SpearmanTest, WelchTest

children = pd.read_csv(Path(__file__).with_name("orthodont.csv"))

print("Blocks. Does the distance grow from 8 to 10? Age varies within each child.")
young = children.query("age <= 10")
for name, groups in (("rows as independent", None), ("groups=subject", young.subject)):
    test = FisherPitmanTest(distribution="auto").fit(young.age, young.distance, groups)
    print(f"  {name:<22}p = {test.pvalue_:.2g}")

print("\nClusters. Do boys and girls differ? Sex is constant within each child.")
for name, clusters in (("rows as independent", None), ("clusters=subject", children.subject)):
    test = FisherPitmanTest(distribution="auto")
    test.fit(children.sex, children.distance, clusters=clusters)
    print(f"  {name:<22}p = {test.pvalue_:.2g}")

print("\nThe same without assuming that boys and girls vary alike.\n")
welch = WelchTest().fit(children.sex, children.distance, clusters=children.subject)
print(welch.summary(confidence_level=0.95))

print("\nCovariates. What tells of the course of diabetes beyond body mass and triglycerides (s5)?")
X, progression = load_diabetes(return_X_y=True, as_frame=True, scaled=False)
for column in ("age", "bp", "s6"):
    alone = SpearmanTest().fit(X[column], progression)
    adjusted = SpearmanTest().fit(X[column], progression, covariates=X[["bmi", "s5"]])
    print(f"  {column:<4}alone p = {alone.pvalue_:<9.2g}adjusted p = {adjusted.pvalue_:.2g}")
print(f"\n{adjusted.summary()}")
