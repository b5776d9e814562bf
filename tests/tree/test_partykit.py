"""The trees that R's partykit grows, as recorded by tests/reference/make_trees.R."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sklearn_coin as sc

RECORDED = json.loads((Path(__file__).parents[1] / "reference" / "trees.json").read_text())
NAMES = {
    "alpha": "alpha",
    "maxdepth": "max_depth",
    "minsplit": "min_samples_split",
    "minbucket": "min_samples_leaf",
    "minprob": "min_prob",
}


def read(column):
    if "levels" in column:
        return pd.Categorical(column["values"], column["levels"], column["ordered"])
    return np.array(column["values"], float)


@pytest.mark.parametrize("case", RECORDED["cases"])
def test_the_same_leaves_and_pvalues(case):
    data = pd.DataFrame({name: read(c) for name, c in RECORDED["data"][case["data"]].items()})
    setting, X, y = case["setting"], data[case["features"]], data[case["response"]].squeeze()
    if "event" in case["response"]:
        tree, y = sc.ConditionalSurvivalTree(), sc.make_survival(time=y.time, event=y.event)
    elif y.ndim == 1 and y.dtype == "category":
        tree = sc.ConditionalTreeClassifier()
    else:
        tree = sc.ConditionalTreeRegressor()
    tree.set_params(
        shape="linear",
        distribution="asymptotic",
        correction="unadjusted" if "testtype" in setting else "sidak",
        **{NAMES[name]: value for name, value in setting.items() if name in NAMES},
    )
    tree.fit(X, y, data.get(setting.get("groups")), data.get(setting.get("weights")))
    assert pd.factorize(tree.apply(X))[0].tolist() == pd.Index(case["leaf"]).factorize()[0].tolist()
    np.testing.assert_allclose(
        np.sort(tree.nodes_.adjusted_pvalue.dropna()),
        sorted(node["pvalue"] for node in case["nodes"]),
        rtol=1e-5,
        atol=1e-13,
    )
