"""Compiled parts of conditioning on the number of non-zeros in each class.

Class k has ``sizes[k]`` rows. A column's ``values`` are its non-zeros, scaled to the mean 1. Each
kernel writes a column's log p, the log probability of a more extreme value, and the error.

Most screens compile these, so they use loops: each numpy function would add up to a second.
"""

import math
from typing import Any

import numpy as np

from ....utils._compile import compiled, reordering, unmanaged
from ....utils._typing import Array
from .._random import below, uniform

_ROUND = 128  # draws between two looks at the error
_MOST_ROUNDS = 160  # enough for an error of 5% where one draw in fifty hits
_NEGLIGIBLE = 1e-9  # a count's chance beside that of the likeliest one in the tail
_EARLY_STOP = 1.5  # margin on the error, as stopping at the first small one favours lucky draws
_PAST_CAP, _SPARE_COUNTS = 1.5, 8  # counts are listed this far past the cap, as a share and beyond
_NEWTON_STEPS = 40  # a tilt that needs more does not exist
_NEWTON_GAIN = 0.05  # of the log bound: a tilt this near the best samples as well
_LONGEST_STEP = 4  # past the tilt itself, so that Newton's steps cannot leap to where all is flat
_LOG_NEGLIGIBLE = -25  # of a tilted chance, which is never drawn in all the rounds
_ROUNDING = 1e-9  # of the log bound
_UNREACHABLE = 1e-12  # the tilted chance of the right total, below which the tilt has failed
_LOG_LARGEST = 300.0  # of a weight, whose square must not overflow


@compiled
def _log_binomials(size: float, n_nonzero: int, share: float, out: Array) -> None:
    """The log chance of each count in a class, if each row is non-zero with chance ``share``."""
    out[0], odds = size * math.log1p(-share), share / (1 - share)
    for count in range(1, min(int(size), n_nonzero) + 1):
        out[count] = out[count - 1] + math.log(odds * (size - count + 1) / count)


@unmanaged
def _sum(values: Array) -> float:
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    return total


@unmanaged
def _median(values: Array) -> float:
    """The largest value that over half of them reach."""
    median = -np.inf
    for i in range(len(values)):
        n_reaching = 0
        for j in range(len(values)):
            n_reaching += values[j] >= values[i]
        if 2 * n_reaching > len(values):
            median = max(median, values[i])
    return median


@unmanaged
def _log_total(n_rows: float, n_nonzero: int) -> float:
    """The log chance of the total count, which turns binomials into hypergeometrics."""
    ways = (
        math.lgamma(n_rows + 1) - math.lgamma(n_nonzero + 1.0) - math.lgamma(n_rows - n_nonzero + 1)
    )
    share = n_nonzero / n_rows
    return ways + n_nonzero * math.log(share) + (n_rows - n_nonzero) * math.log1p(-share)


@unmanaged
def _shuffle_sums(values: Array, length: int, state: Array, sums: Array) -> None:
    """Shuffle as far as ``length``, and take the running sums."""
    for i in range(length):
        j = i + below(state, len(values) - i)
        values[i], values[j] = values[j], values[i]
        sums[i + 1] = sums[i] + values[i]


@unmanaged
def _is_settled(total: float, error: float, log_unit: float, targets: Any) -> Any:
    near, near_error, far_error = targets
    return total > 0 and error <= (near_error if math.log(total) + log_unit > near else far_error)


@unmanaged
def _beyond(deviation: float, signs: Any, bound: float) -> Any:
    return max(signs[0] * deviation, signs[1] * deviation) >= bound


@compiled
def two_class_tails(
    columns: Any,
    sizes: Array,
    all_signs: Array,
    bounds: Array,
    targets: Any,
    seed: Array,
    out: Array,
) -> None:
    """For the sum of the values in the first class, minus its mean, times one of its two signs.

    Most counts settle the matter whichever values they hold. For the others, subsets are drawn,
    which shuffles the values.
    """
    all_values, starts = columns
    n_rows, state = sizes[0] + sizes[1], np.empty(1, np.uint64)
    for column in range(len(out)):
        values, state[0] = all_values[starts[column] : starts[column + 1]], seed[0]
        m, (bound, strict) = len(values), bounds[column]
        signs = all_signs[column, 0], all_signs[column, 1]
        first, second, sums = np.empty(m + 1), np.empty(m + 1), np.zeros(m + 1)
        _log_binomials(sizes[0], m, m / n_rows, first)
        _log_binomials(sizes[1], m, m / n_rows, second)
        for i in range(m):
            sums[i + 1] = sums[i] + values[i]
        mean, log_unit = m * sizes[0] / n_rows, -np.inf
        counts = range(max(0, m - int(sizes[1])), min(m, int(sizes[0])) + 1)
        for j in counts:
            if _beyond(sums[j] - mean, signs, bound) or _beyond(
                m - sums[m - j] - mean, signs, bound
            ):
                log_unit = max(log_unit, first[j] + second[m - j])
        sure = sure_beyond = heaviest = 0.0
        open_counts, open_masses, n_open = np.empty(m + 1, np.int64), np.empty(m + 1), 0
        for j in counts:
            low, high = sums[j] - mean, m - sums[m - j] - mean
            if not (_beyond(low, signs, bound) or _beyond(high, signs, bound)):
                continue
            mass = math.exp(first[j] + second[m - j] - log_unit)
            one_side = low * high > 0 or signs[0] == signs[1]
            if one_side and _beyond(low, signs, strict) and _beyond(high, signs, strict):
                sure, sure_beyond = sure + mass, sure_beyond + mass
            elif high - low <= strict - bound:
                sure += mass
            elif mass > _NEGLIGIBLE:
                open_counts[n_open], open_masses[n_open], n_open = j, mass, n_open + 1
                heaviest = max(heaviest, mass)
        log_unit -= _log_total(n_rows, m)
        total = beyond = squares = error = 0.0
        n_draws = 0
        while n_open and n_draws < _ROUND * _MOST_ROUNDS:
            for _ in range(_ROUND):
                _shuffle_sums(values, open_counts[n_open - 1], state, sums)
                mass = 0.0
                for k in range(n_open):
                    mass += open_masses[k] * _beyond(sums[open_counts[k]] - mean, signs, bound)
                    beyond += open_masses[k] * _beyond(sums[open_counts[k]] - mean, signs, strict)
                total, squares = total + mass, squares + mass * mass
            n_draws += _ROUND
            # One further hit, of the largest mass, stands for what the draws have not met.
            variance = squares - total * total / n_draws + heaviest * heaviest
            error = math.sqrt(variance) / (sure * n_draws + total + 1e-300)
            if _is_settled(sure + total / n_draws, _EARLY_STOP * error, log_unit, targets):
                break
        out[column, 0] = np.log(sure + total / max(n_draws, 1)) + log_unit
        out[column, 1] = np.log(sure_beyond + beyond / max(n_draws, 1)) + log_unit
        out[column, 2] = error


@reordering
def tilt_counts(sizes: Array, m: int, goal: float, cap: float) -> tuple[Array, Array, float]:
    """Tilt independent binomial counts so that their total is m and their form ``goal`` on average.

    Each class adds its squared deviation over its size to the form, but counts for ``cap`` at
    most. Return the tilted chances and the log likelihood ratios, both classes x counts, and the
    log of Chernoff's bound, which is NaN if no counts reach the goal.
    """
    n_classes, share = len(sizes), m / _sum(sizes)
    logs, terms = np.zeros((n_classes, m + 1)), np.zeros((n_classes, m + 1))
    chances, ratios = np.zeros((n_classes, m + 1)), np.zeros((n_classes, m + 1))
    lengths = np.empty(n_classes, np.int64)
    for k in range(n_classes):
        _log_binomials(sizes[k], m, share, logs[k])
        # Past the cap nothing makes up for the falling chances.
        reach = sizes[k] * share + _PAST_CAP * math.sqrt(cap * sizes[k])
        lengths[k] = min(int(sizes[k]) + 1, m + 1, int(reach) + _SPARE_COUNTS)
        for j in range(lengths[k]):
            terms[k, j] = min((j - sizes[k] * share) ** 2 / sizes[k], cap) / goal
    tilt = pull = kept_tilt = kept_pull = 0.0
    best = np.inf
    for _ in range(_NEWTON_STEPS):
        bound = -tilt - pull * m
        form = total = form_variance = total_variance = covariance = 0.0
        for k in range(n_classes):
            top = -np.inf
            for j in range(lengths[k]):
                ratios[k, j] = tilt * terms[k, j] + pull * j
                top = max(top, logs[k, j] + ratios[k, j])
            mass = x = xx = y = yy = xy = 0.0
            for j in range(lengths[k]):
                exponent = logs[k, j] + ratios[k, j] - top
                chance = chances[k, j] = math.exp(exponent) if exponent > _LOG_NEGLIGIBLE else 0.0
                mass, x, y = mass + chance, x + chance * terms[k, j], y + chance * j
                xx, yy = xx + chance * terms[k, j] ** 2, yy + chance * j * j
                xy += chance * terms[k, j] * j
            for j in range(lengths[k]):
                chances[k, j] /= mass
                ratios[k, j] = top + math.log(mass) - ratios[k, j]
            bound, x, y = bound + top + math.log(mass), x / mass, y / mass
            form, total, covariance = form + x, total + y, covariance + xy / mass - x * y
            form_variance += xx / mass - x * x
            total_variance += yy / mass - y * y
        if bound > best + _ROUNDING:  # Newton's step went too far
            tilt, pull = (tilt + kept_tilt) / 2, (pull + kept_pull) / 2
            continue
        best, kept_tilt, kept_pull = bound, tilt, pull
        determinant = max(form_variance * total_variance - covariance**2, 1e-300)
        to_tilt = (total_variance * (1 - form) - covariance * (m - total)) / determinant
        to_pull = (form_variance * (m - total) - covariance * (1 - form)) / determinant
        if to_tilt * (1 - form) + to_pull * (m - total) < _NEWTON_GAIN or tilt + to_tilt < 0:
            return chances, ratios, bound
        shrink = min(1.0, (_LONGEST_STEP + tilt) / (abs(to_tilt) + 1e-300))
        tilt, pull = tilt + shrink * to_tilt, pull + shrink * to_pull
    return chances, ratios, np.nan


@reordering
def _completions(chances: Array) -> Array:
    """The chance that the classes from k on hold u non-zeros, for each k and u."""
    n_classes, length = chances.shape
    table = np.zeros((n_classes + 1, length))
    table[n_classes, 0], stop = 1.0, 1
    for k in range(n_classes - 1, -1, -1):
        later, reach = table[k + 1], stop
        for j in range(length):
            if chances[k, j] > 0:
                row, chance = table[k, j:], chances[k, j]
                for u in range(np.uint64(min(stop, length - j))):
                    row[u] += chance * later[u]
                reach = min(stop + j, length)
        stop = reach
    return table


@reordering
def many_class_tails(
    columns: Any, sizes: Array, tilted: Any, bounds: Array, targets: Any, seed: Array, out: Array
) -> None:
    """For the root of the classes' squared deviations over their sizes, by importance sampling.

    All columns have the same number of non-zeros and about the same bound, and see the same
    counts. A column's own values matter only for the counts that come close to its bound.
    ``out`` starts as NaN, and stays so for a column whose error does not settle.
    """
    (values, widest), (chances, ratios) = columns, tilted
    (n_columns, m), n_classes = values.shape, len(sizes)
    table, state, n_rows = _completions(chances), np.empty(1, np.uint64), _sum(sizes)
    if table[0, m] < _UNREACHABLE:
        return
    means, fewest = np.empty(n_classes), np.empty(n_classes, np.int64)
    for k in range(n_classes):
        means[k], fewest[k] = sizes[k] * (m / n_rows), 0
        while fewest[k] < m and not chances[k, fewest[k]] > 0:
            fewest[k] += 1
    counts, weights = np.empty((_ROUND, n_classes), np.int64), np.empty(_ROUND)
    roots, reaches, sums = np.empty(_ROUND), np.empty(_ROUND), np.zeros(m + 1)
    totals, states = np.zeros((n_columns, 3)), np.empty((n_columns, 1), np.uint64)
    state[0], log_unit, n_settled = seed[0], np.nan, 0
    for column in range(n_columns):
        states[column, 0] = ~seed[0]
    for n_rounds in range(1, _MOST_ROUNDS + 1):
        for draw in range(_ROUND):
            left, log_weight, form, reach = m, 0.0, 0.0, 0.0
            for k in range(n_classes):
                rest, j = uniform(state) * table[k, left], min(fewest[k], left)
                while j < left:
                    rest -= chances[k, j] * table[k + 1, left - j]
                    if rest < 0:
                        break
                    j += 1
                counts[draw, k], left, log_weight = j, left - j, log_weight + ratios[k, j]
                form, reach = form + (j - means[k]) ** 2 / sizes[k], reach + j * j / sizes[k]
            weights[draw] = log_weight
            roots[draw] = math.sqrt(form)
            reaches[draw] = math.sqrt(reach)
        if n_rounds == 1:
            offset = _median(weights)
            log_unit = offset + math.log(table[0, m]) - _log_total(n_rows, m)
        for draw in range(_ROUND):
            weights[draw] = math.exp(min(weights[draw] - offset, _LOG_LARGEST))
        for column in range(n_columns):
            if not math.isnan(out[column, 2]):
                continue
            own, own_state, (bound, strict) = values[column], states[column], bounds[column]
            for draw in range(_ROUND):
                root, reach = roots[draw], reaches[draw] * widest[column]
                if root + reach < bound:
                    continue
                if root - reach < strict and reach > 0:
                    _shuffle_sums(own, m - counts[draw, n_classes - 1], own_state, sums)
                    sums[m], start, form = m, 0, 0.0
                    for k in range(n_classes):
                        stop = start + counts[draw, k]
                        form = form + (sums[stop] - sums[start] - means[k]) ** 2 / sizes[k]
                        start = stop
                    root = math.sqrt(form)
                totals[column, 0] += weights[draw] * (root >= bound)
                totals[column, 1] += weights[draw] * (root >= strict)
                totals[column, 2] += weights[draw] ** 2 * (root >= bound)
            n_draws, total = n_rounds * _ROUND, totals[column, 0]
            error = math.sqrt(max(totals[column, 2] / (total * total + 1e-300) - 1 / n_draws, 0.0))
            if n_rounds > 1 and _is_settled(
                total / n_draws, error + 1 / n_draws, log_unit, targets
            ):
                out[column, 0] = math.log(total / n_draws) + log_unit
                out[column, 1] = np.log(totals[column, 1] / n_draws) + log_unit
                out[column, 2], n_settled = error + 1 / n_draws, n_settled + 1
        if n_settled == n_columns:
            break
