"""Compiled draws of arrangements, and their statistics. `_arrangements` describes the arrays."""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy import uint64

from ....utils._compile import compiled, inlined
from ....utils._typing import Array
from .._random import below

# Maxima vectorize only if the compiler may assume that there is no NaN.
vectorized = partial(compiled, fastmath=True)


@inlined
def extremeness_of(entries: Array, upward: Array, downward: Array, whitening: Array) -> float:
    """The largest scaled entry if there are scales, and otherwise the length."""
    if len(upward):
        largest = -1e300
        for e in range(len(entries)):
            value = max(entries[e] * upward[e], entries[e] * downward[e])
            value = value if upward[e] != 0 else -1e300
            largest = value if value > largest else largest
        return largest
    squares = 0.0
    for k in range(len(whitening)):
        component = 0.0
        for e in range(len(entries)):
            component += entries[e] * whitening[k, e]
        squares += component * component
    if len(whitening) == 0:
        for e in range(len(entries)):
            squares += entries[e] * entries[e]
    return math.sqrt(squares)


@vectorized
def linear_statistic(places: Array, design: Any, sums: Array, entries: Array) -> None:
    """Fill ``entries`` with T - E T, for the arrangement that puts each item on its place."""
    left, right, classes, bases, place_classes, indicators = design
    width, n_items = right.shape[1], len(places)
    if len(entries) == 1:
        total = 0.0
        for item in range(n_items):
            gain = left[classes[item], 0] - left[bases[item], 0]
            total += gain * right[place_classes[places[item]], 0]
        entries[0] = total
        return
    for e in range(len(entries)):
        entries[e] = 0.0
    item = 0
    while item < n_items:  # items of one class follow each other
        own, base = classes[item], bases[item]
        for k in range(width):
            sums[k] = 0.0
        while item < n_items and classes[item] == own:
            other = place_classes[places[item]]
            for k in range(width):
                sums[k] += right[other, k]
            item += 1
        if indicators:
            for k in range(width):
                entries[own * width + k] += left[own, 0] * sums[k]
                entries[base * width + k] -= left[base, 0] * sums[k]
        elif width == 1:
            for j in range(left.shape[1]):
                entries[j] += (left[own, j] - left[base, j]) * sums[0]
        else:
            for j in range(left.shape[1]):
                for k in range(width):
                    entries[j * width + k] += (left[own, j] - left[base, j]) * sums[k]


@vectorized
def draw_rows(
    design: Any,
    spans: Array,
    form: Any,
    places: Array,
    taken: Array,
    kept: Array,
    state: Array,
    out: Array,
) -> None:
    """Fill ``out`` with the extremeness of random arrangements, and ``kept`` with the first ones.

    Each item swaps the entry of ``places`` at its own position with a later one of its block.
    """
    upward, downward, whitening, entries, sums = form
    for draw in range(len(out)):
        for item in range(len(spans)):
            own = spans[item, 0]
            other = own + below(state, spans[item, 2] - own)
            taken[item] = places[other]
            places[other], places[own] = places[own], taken[item]
        linear_statistic(taken, design, sums, entries)
        out[draw] = extremeness_of(entries, upward, downward, whitening)
        for item in range(len(spans) * (draw < len(kept))):
            kept[draw, item] = taken[item]


@vectorized
def draw_shifts(
    design: Any, spans: Array, form: Any, ring: Any, places: Array, state: Array, out: Array
) -> None:
    """Like `draw_rows`, but with each random arrangement and its next few cyclic shifts.

    ``ring`` holds the right side's scores in a random order within blocks, each block followed by
    its own start, and the offset of each item's block. Each shift is a uniform arrangement, and
    all read adjacent scores, which SIMD needs.
    """
    left, _, classes, bases, _, _ = design
    (upward, downward, whitening, entries, _), (scores, offsets) = form, ring
    width, n_shifts = len(scores), uint64(out.shape[1])
    sums, totals = np.empty((width, n_shifts)), np.empty((len(entries), n_shifts))
    for group in range(len(out)):
        sums[:], totals[:] = 0.0, 0.0
        for item in range(len(spans)):
            own = spans[item, 0]
            other = own + below(state, spans[item, 2] - own)
            places[other], places[own] = places[own], places[other]
            start, kind = uint64(places[own] + offsets[item]), classes[item]
            if left.shape[1] == 1:
                gain = left[kind, 0] - left[bases[item], 0]
                for k in range(width):
                    for shift in range(n_shifts):
                        totals[k, shift] += gain * scores[k, start + shift]
                continue
            for k in range(width):
                for shift in range(n_shifts):
                    sums[k, shift] += scores[k, start + shift]
            if item + 1 == len(spans) or classes[item + 1] != kind:
                for e in range(len(entries)):
                    gain = left[kind, e // width] - left[bases[item], e // width]
                    for shift in range(n_shifts):
                        totals[e, shift] += gain * sums[e % width, shift]
                sums[:] = 0.0
        for shift in range(n_shifts):
            for e in range(len(entries)):
                entries[e] = totals[e, shift]
            out[group, shift] = extremeness_of(entries, upward, downward, whitening)


@compiled
def fill_ring(right: Array, classes: Array, stops: Array, state: Array, scores: Array) -> None:
    """Fill the ``scores`` of a ring, for blocks of places that end at ``stops``."""
    order, start, extra = classes.copy(), 0, (scores.shape[1] - len(classes)) // len(stops)
    for block, stop in enumerate(stops):
        for place in range(start, stop):
            other = place + below(state, stop - place)
            order[other], order[place] = order[place], order[other]
        for place in range(start, stop + extra):
            own = order[place if place < stop else place - stop + start]
            for k in range(len(scores)):
                scores[k, place + block * extra] = right[own, k]
        start = stop
