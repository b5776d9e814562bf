"""Loaders for the files in ``data``."""

from importlib.resources import files
from typing import Any

import pandas as pd


def _read(name: str, factors: list[str], ordered: bool = False) -> Any:
    """Read a file. The levels of ``factors`` keep the order in which they appear."""
    with (files(__package__) / "data" / f"{name}.csv").open("rb") as stream:
        frame = pd.read_csv(stream)
    for column in factors:
        frame[column] = pd.Categorical(frame[column], frame[column].unique(), ordered=ordered)
    return frame


def load_gizzard_shad() -> Any:
    """Load the lengths of 40 young-of-year gizzard shad, caught at four sites.

    From Hollander and Wolfe (1999), *Nonparametric Statistical Methods*, Table 6.3.

    Returns
    -------
    data : DataFrame
        ``site`` (category, I to IV) and ``length`` (float).

    Examples
    --------
    >>> from sklearn_coin.datasets import load_gizzard_shad
    >>> load_gizzard_shad().shape
    (40, 2)
    """
    return _read("gizzard_shad", ["site"]).astype({"length": float})


def load_job_satisfaction(*, ordered: bool = False) -> Any:
    """Load the counts of 104 people by income, job satisfaction and gender.

    From Agresti (2002), *Categorical Data Analysis*, Table 7.8.

    Parameters
    ----------
    ordered : bool, default=False
        Mark income and satisfaction as ordered, which makes tests look for a trend. Their levels
        ascend either way.

    Returns
    -------
    data : DataFrame
        ``income``, ``satisfaction`` and ``gender`` (categories), and ``count`` (int).

    Examples
    --------
    >>> from sklearn_coin.datasets import load_job_satisfaction
    >>> int(load_job_satisfaction()["count"].sum())
    104
    """
    frame = _read("job_satisfaction", ["income", "satisfaction"], ordered)
    return frame.astype({"gender": "category"})


def load_dried_eggs() -> Any:
    """Load off-flavour scores of ten dried egg products, four tasted at each of 15 sittings.

    A balanced incomplete block design, from Rayner and Best (2001), *A Contingency Table Approach
    to Nonparametric Testing*, chapter 7.

    Returns
    -------
    data : DataFrame
        ``sitting`` (category, 1 to 15), ``product`` (category, 1 to 10) and ``score`` (float).

    Examples
    --------
    >>> from sklearn_coin.datasets import load_dried_eggs
    >>> load_dried_eggs().shape
    (60, 3)
    """
    return _read("dried_eggs", []).astype({"sitting": "category", "product": "category"})


def load_leukemia() -> Any:
    """Load the weeks in remission of 21 matched pairs of patients, on 6-MP or on placebo.

    From Freireich et al. (1963), as given by Gehan (1965).

    Returns
    -------
    data : DataFrame
        ``pair`` (category), ``treatment`` (category: "6-MP", "control"), ``weeks`` (float) and
        ``relapsed`` (bool; False where the time is censored).

    Examples
    --------
    >>> from sklearn_coin.datasets import load_leukemia
    >>> int(load_leukemia().relapsed.sum())
    30
    """
    types = {"pair": "category", "treatment": "category", "weeks": float, "relapsed": bool}
    return _read("leukemia", []).astype(types)
