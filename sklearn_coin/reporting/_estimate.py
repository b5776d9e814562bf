"""An estimate in words."""

import re
from typing import Any

import numpy as np

from ..inference._inversion import Invertible
from ..inference._odds import OddsRatio
from ..inference._pairs import PairedInversion
from ..inference._ranked import RankInversion
from ._summary import digits_to_tell
from ._wording import null_value


def estimand(test: Any, inversion: Invertible) -> str:
    """What is estimated."""
    if null_value(test):
        centre = inversion.name.removesuffix(" of the differences")
        return f"{'mean' if 'means' in centre else centre} of {test._report.y_names[0]}"
    if isinstance(inversion, OddsRatio):
        response = test._report.variables(test, (0, 0))[1]
        return f"{inversion.name} of {response.name} = {response.contrast[0][0]!r}"
    return inversion.name


def _description(test: Any, inversion: Invertible) -> str:
    """What is estimated, and which way round."""
    condition = test._report.variables(test, (0, 0))[0]
    if null_value(test):
        return estimand(test, inversion)
    if condition.contrast is None:
        return (
            f"{estimand(test, inversion)}, for the higher minus the lower score of {condition.name}"
        )
    (first,), (second,) = condition.contrast
    operation = "minus" if re.search("shift|difference", inversion.name) else "against"
    return f"{estimand(test, inversion)}, for {condition.name} = {first!r} {operation} {second!r}"


def _why_zero(inversion: RankInversion) -> str:
    share = inversion.tied_share()
    if share == 0:
        return ""
    means = "SymmetryTest" if isinstance(inversion, PairedInversion) else "FisherPitmanTest"
    return (
        f". It shows no effect, despite the p-value, because of ties: {share:.0%} of the "
        f"differences are exactly 0, the middle one among them. {means} estimates the difference "
        "of means."
    )


def estimate_rows(
    test: Any, inversion: Invertible, interval: tuple[float, float, float] | None = None
) -> dict[str, str]:
    """The rows of a summary. ``interval`` is a confidence level with its two ends."""
    rows = {}
    if not inversion.doubt and not np.isnan(inversion.estimate):
        estimate = test.estimate_
        digits = digits_to_tell(estimate, inversion.estimate)  # from the constant of one sample
        rows["Estimate"] = f"{estimate:.{digits}g} ({_description(test, inversion)})"
        if isinstance(inversion, RankInversion) and inversion.estimate == 0 and test.pvalue_ < 0.05:
            rows["Estimate"] += _why_zero(inversion)
    if interval is not None:
        level, low, high = interval
        digits = digits_to_tell(low, high - low)
        rows["Interval"] = f"{low:.{digits}g} to {high:.{digits}g} ({100 * level:.10g}% confidence)"
    return rows
