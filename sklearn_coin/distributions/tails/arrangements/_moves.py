"""Compiled Metropolis moves of arrangements. `_arrangements` describes the arrays."""

import math
from typing import Any

from ....utils._compile import unmanaged
from ....utils._typing import Array
from .._random import below, uniform
from ._draws import extremeness_of, linear_statistic, vectorized

_SURE = 50.0  # a log ratio past which a move's fate is certain, and its exponential may overflow
# Of each cycle of moves, one is to a nearby place. A strong tilt refuses most distant swaps, which
# change Z by about 2 / sqrt(n), so then half are. Beside an outlier they change it by far less.
_CYCLE = 8
# A sum of logs is expanded about its middle if counts are this large, and the change this much
# smaller. The first term left out is then under 1e-8 of the change.
_LARGE_COUNT, _SMALL_CHANGE = 30, 20
_REACH = 4  # standard deviations of a count: the longest shift, which is still accepted at times
_ONE_SHORT_IN, _HALVINGS = 4, 8  # shifts are also shortened at random, for the strongest tilts


@unmanaged
def _accepts(state: Array, gain: float, reverse: float, forward: float) -> Any:
    """The rule of Metropolis and Hastings, given the odds of proposing a move and its reverse."""
    return uniform(state) * forward < reverse * math.exp(max(min(gain, _SURE), -_SURE))


@vectorized
def move_rows(
    design: Any,
    spans: Array,
    form: Any,
    proposals: Any,
    arrangements: Array,
    holders: Array,
    target: tuple[float, float, int],
    state: Array,
    out: Array,
) -> int:
    """Move items to other places, swapping with what is there, and count the moves accepted.

    ``holders`` is room, all -1.
    """
    left, right, classes, bases, place_classes, indicators = design
    (upward, downward, whitening, entries, trial), (level, tilt, n_moves) = form, target
    item_list, item_odds, place_list, place_odds, list_starts = proposals
    width, n_entries = right.shape[1], len(entries)
    n_distant = _CYCLE - 1 if tilt * tilt < 2 * len(holders) else _CYCLE // 2
    n_scales, n_accepted = 1 + int(math.log2(len(holders))), 0
    for particle in range(len(arrangements)):
        places = arrangements[particle]
        for item in range(len(places)):
            holders[places[item]] = item
        linear_statistic(places, design, trial, entries)
        now = extremeness_of(entries, upward, downward, whitening)
        for move in range(n_moves):
            item = item_list[below(state, len(item_list))]
            old, start, stop = places[item], spans[item, 1], spans[item, 2]
            nearby = move % _CYCLE >= n_distant
            if nearby:
                reach = 1 + ((stop - start) >> (1 + below(state, n_scales)))
                new = old + below(state, 2 * reach + 1) - reach
                if not start <= new < stop:
                    continue
            else:
                first = list_starts[start]
                new = place_list[first + below(state, list_starts[stop] - first)]
            holder, own = holders[new], classes[item]
            other = classes[holder] if holder >= 0 else bases[item]
            source, goal = place_classes[old], place_classes[new]
            if own == other or source == goal:
                continue
            if n_entries == 1:
                trial[0] = entries[0] + (left[own, 0] - left[other, 0]) * (
                    right[goal, 0] - right[source, 0]
                )
                then = max(trial[0] * upward[0], trial[0] * downward[0])
            elif indicators:
                squares = now * now
                for k in range(width):
                    change = right[goal, k] - right[source, k]
                    gained, lost = left[own, 0] * change, left[other, 0] * change
                    squares += gained * (2 * entries[own * width + k] + gained)
                    squares += lost * (lost - 2 * entries[other * width + k])
                then = math.sqrt(max(squares, 0.0))
            else:
                if width == 1:
                    change = right[goal, 0] - right[source, 0]
                    for j in range(n_entries):
                        trial[j] = entries[j] + (left[own, j] - left[other, j]) * change
                else:
                    for j in range(left.shape[1]):
                        gain = left[own, j] - left[other, j]
                        for k in range(width):
                            change = right[goal, k] - right[source, k]
                            trial[j * width + k] = entries[j * width + k] + gain * change
                then = extremeness_of(trial, upward, downward, whitening)
            reverse = forward = 1.0
            if not nearby:  # either of the two items could have proposed this swap, or its reverse
                mine, theirs = item_odds[item], item_odds[holder] if holder >= 0 else 0.0
                reverse = mine * place_odds[old] + theirs * place_odds[new]
                forward = mine * place_odds[new] + theirs * place_odds[old]
            if not _accepts(state, tilt * (min(then, level) - min(now, level)), reverse, forward):
                continue
            places[item], holders[new], holders[old], now = new, item, holder, then
            n_accepted += 1
            if holder >= 0:
                places[holder] = old
            if n_entries == 1:
                entries[0] = trial[0]
            elif indicators:
                for k in range(width):
                    change = right[goal, k] - right[source, k]
                    entries[own * width + k] += left[own, 0] * change
                    entries[other * width + k] -= left[other, 0] * change
            else:
                for e in range(n_entries):
                    entries[e] = trial[e]
        for item in range(len(places)):
            holders[places[item]] = -1
        linear_statistic(places, design, trial, entries)  # free of the rounding of the moves
        out[particle] = extremeness_of(entries, upward, downward, whitening)
    return n_accepted


@unmanaged
def _log_gain(count: int, change: int) -> float:
    """The log of count! / (count + change)!."""
    if abs(change) == 1:
        return -change * math.log(max(count, count + change))
    if min(count, count + change) < _LARGE_COUNT:
        return math.lgamma(count + 1.0) - math.lgamma(count + change + 1.0)
    middle = count + (change + 1) / 2  # the sum of the logs, expanded about their middle
    if abs(change) < middle / _SMALL_CHANGE:
        return -change * (math.log(middle) - (change * change - 1.0) / (24 * middle * middle))
    return math.lgamma(count + 1.0) - math.lgamma(count + change + 1.0)


@vectorized
def move_tables(
    cells: Any, form: Any, tables: Array, target: tuple[float, float, int], state: Array, out: Array
) -> None:
    """Shift counts around the corners of rectangles (Diaconis and Sturmfels 1998)."""
    contributions, expected, shapes = cells
    (upward, downward, whitening, entries, trial), (level, tilt, n_moves) = form, target
    n_entries = len(entries)
    for particle in range(len(tables)):
        counts = tables[particle]
        for e in range(n_entries):
            entries[e] = 0.0
        for cell in range(len(counts)):
            for e in range(n_entries):
                entries[e] += (counts[cell] - expected[cell]) * contributions[cell, e]
        now = extremeness_of(entries, upward, downward, whitening)
        for _ in range(n_moves):
            a = below(state, len(counts))
            start, n_rows, n_columns = shapes[a, 0], shapes[a, 1], shapes[a, 2]
            row, column = divmod(a - start, n_columns)
            other_row, other_column = below(state, n_rows - 1), below(state, n_columns - 1)
            b = a + other_column + (other_column >= column) - column
            c = a + (other_row + (other_row >= row) - row) * n_columns
            d = b + c - a
            # The size depends on the expected counts alone, which keeps the proposal symmetric.
            precision = 1 / expected[a] + 1 / expected[b] + 1 / expected[c] + 1 / expected[d]
            shortening = 1 if below(state, _ONE_SHORT_IN) else 1 << below(state, _HALVINGS)
            reach = _REACH / math.sqrt(precision) / shortening
            shift = (1 + int(reach * uniform(state))) * (2 * below(state, 2) - 1)
            if min(counts[a], counts[d]) < -shift or min(counts[b], counts[c]) < shift:
                continue
            for e in range(n_entries):
                gained = contributions[a, e] + contributions[d, e]
                trial[e] = entries[e] + shift * (gained - contributions[b, e] - contributions[c, e])
            then = extremeness_of(trial, upward, downward, whitening)
            gain = _log_gain(counts[a], shift) + _log_gain(counts[d], shift)
            gain += _log_gain(counts[b], -shift) + _log_gain(counts[c], -shift)
            if _accepts(state, gain + tilt * (min(then, level) - min(now, level)), 1.0, 1.0):
                counts[a], counts[d] = counts[a] + shift, counts[d] + shift
                counts[b], counts[c], now = counts[b] - shift, counts[c] - shift, then
                for e in range(n_entries):
                    entries[e] = trial[e]
        out[particle] = now
