"""The ways to test columns, in the order in which they are tried."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from ..sources._slab import Slab
from . import (
    _cutpoints,
    _gaps,
    _general,
    _indicators,
    _like_scores,
    _numbers,
    _own_fit,
    _sparse,
    _studentized,
)
from ._division import into_plans, into_tiles
from ._missingness import Incomplete
from ._tester import Outcome, Tester
from ._tile import Tile


class Path(NamedTuple):
    """Where it ``applies`` to a slab or a tile, ``run`` yields outcomes and the columns left over.

    A shortcut only saves time: without it, the results would be the same.
    """

    name: str
    applies: Callable[[Any, Tester], bool]
    run: Callable[[Any, Tester], Iterator[Outcome | Incomplete | Slab | Tile]]
    is_shortcut: bool = False


def _always(columns: Slab | Tile, tester: Tester) -> bool:
    return True


PATHS = (
    Path("own fit", _own_fit.applies, _own_fit.run),
    Path("sparse", _sparse.applies, _sparse.run, is_shortcut=True),
    Path("into tiles", _always, into_tiles),
    Path("numbers", _numbers.applies, _numbers.run, is_shortcut=True),
    Path("gaps", _gaps.applies, _gaps.run, is_shortcut=True),
    Path("indicators", _indicators.applies, _indicators.run, is_shortcut=True),
    Path("into plans", _always, into_plans),
    Path("cutpoints", _cutpoints.applies, _cutpoints.run, is_shortcut=True),
    Path("studentized", _studentized.applies, _studentized.run, is_shortcut=True),
    Path("like scores", _like_scores.applies, _like_scores.run, is_shortcut=True),
    Path("general", _always, _general.run),
)


def outcomes(
    columns: Slab | Tile, tester: Tester, start: int = 0
) -> Iterator[Outcome | Incomplete]:
    """Send the columns down the table. A later outcome takes the place of an earlier one."""
    row = next(row for row in range(start, len(PATHS)) if PATHS[row].applies(columns, tester))
    for item in PATHS[row].run(columns, tester):
        if isinstance(item, Outcome | Incomplete):
            yield item
        else:
            yield from outcomes(item, tester, row + 1)
