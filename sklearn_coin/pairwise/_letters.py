"""The compact letter display (Piepho 2004)."""

from collections.abc import Iterable
from string import ascii_letters


def homogeneous_sets(n_levels: int, differing: Iterable[tuple[int, int]]) -> list[list[int]]:
    """The largest sets of levels within which no pair differs, in order."""
    sets = {frozenset(range(n_levels))}
    for pair in differing:
        split = {members for members in sets if members.issuperset(pair)}
        halves = {members - {level} for members in split for level in pair}
        sets -= split
        sets |= {half for half in halves if not any(half < other for other in sets)}
    return sorted(map(sorted, sets))


def letters(n_levels: int, differing: Iterable[tuple[int, int]]) -> list[str]:
    """For each level, letters such that two levels share one unless they differ."""
    found = [""] * n_levels
    for position, members in enumerate(homogeneous_sets(n_levels, differing)):
        lap, letter = divmod(position, len(ascii_letters))
        for level in members:
            found[level] += ascii_letters[letter] + str(lap or "")
    return found
