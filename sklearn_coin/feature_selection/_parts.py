"""Running a screen's task on each slab: with joblib or, for a Dask array, where the array is."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
from sklearn import config_context, get_config

from ..utils._blas import serial_blas
from ..utils._parallel import run_chunks
from ..utils._typing import Array
from ._findings import Findings
from ._shared import Resampled, SharedResampling
from ._sources import Slab, Source, in_memory, is_dask
from ._testing import Outcome


@dataclass(frozen=True)
class Part:
    """What was found for the hypotheses of one slab, of which the first has the number ``start``.

    A Monte Carlo screen holds on to the ``resamplers``, or has ``resampled`` them on the spot.
    """

    start: int
    found: Findings
    doubts: list[str]
    resamplers: list[Any]
    resampled: Resampled | None = None

    @property
    def span(self) -> slice:
        return slice(self.start, self.start + len(self.found.tested))


@dataclass(frozen=True)
class PartTask:
    """Tests the columns of a slab, except the ``skipped`` ones, and gathers the outcomes."""

    test_columns: Callable[[Slab], list[Outcome]]
    n_targets: int
    skipped: Array

    def __call__(self, slab: Slab) -> Part:
        found = Findings.untested(len(slab.columns) * self.n_targets)
        part = Part(int(slab.columns[0]) * self.n_targets, found, [], [])
        members = np.flatnonzero(~np.isin(slab.columns, self.skipped))
        for outcome in self.test_columns(slab.select(members)) if len(members) else ():
            part.found.record(outcome.hypotheses - part.start, outcome.found)
            part.doubts.extend(outcome.doubts)
            part.resamplers.extend(outcome.resamplers)
        return part


def _read_and_test(task: PartTask, source: Source, spans: list[slice], number: int) -> Part:
    return task(source.read(spans[number]))


@dataclass(frozen=True)
class _BlockTask:
    """All the work on one block of a Dask array, so that only results leave the worker."""

    task: PartTask
    shared: SharedResampling | None
    config: dict[str, Any]


def _test_block(job: _BlockTask, block: Any, start: int) -> Part:
    columns = np.arange(start, start + block.shape[1])
    names = np.array([f"x{j}" for j in columns], dtype=object)
    with config_context(**job.config), serial_blas():
        part = job.task(Slab(in_memory(block), columns, names, named=False))
        if job.shared is None:
            return part
        resampled = job.shared.resample_part(part.found, part.resamplers, part.start)
    return replace(part, resamplers=[], resampled=resampled)


def _on_dask(task: PartTask, source: Source, shared: SharedResampling | None) -> Iterator[Part]:
    dask = import_module("dask")
    spans = source.spans()
    blocks = source.data.rechunk((-1, tuple(span.stop - span.start for span in spans)))
    job = dask.delayed(_BlockTask(task, shared, get_config()), traverse=False)
    parts = [
        dask.delayed(_test_block)(job, block, span.start)
        for block, span in zip(blocks.to_delayed().ravel(), spans, strict=True)
    ]
    yield from dask.compute(*parts)


def run_parts(
    task: PartTask, source: Source, shared: SharedResampling | None, n_jobs: int | None
) -> Iterator[Part]:
    """In the order of the columns."""
    if is_dask(source.data):
        return _on_dask(task, source, shared)
    spans = source.spans()
    return run_chunks(partial(_read_and_test, task, source, spans), range(len(spans)), n_jobs)
