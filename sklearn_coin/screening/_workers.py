"""Testing slab after slab: with joblib or, for a Dask array, where the array is."""

from collections.abc import Iterator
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
from .paths._table import outcomes
from .paths._tester import Tester
from .resampling._shared import Resampled, SharedResampling
from .sources._slab import Slab
from .sources._source import Source, in_memory, is_dask


@dataclass(frozen=True)
class TestedSlab:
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
class Job:
    """Tests the columns of a slab, except the ``skipped`` ones, and gathers the outcomes."""

    tester: Tester
    skipped: Array
    shared: SharedResampling | None

    def test(self, slab: Slab) -> TestedSlab:
        n_hypotheses = self.tester.response.n_hypotheses
        found = Findings.untested(len(slab.columns) * n_hypotheses)
        tested = TestedSlab(int(slab.columns[0]) * n_hypotheses, found, [], [])
        members = np.flatnonzero(~np.isin(slab.columns, self.skipped))
        for outcome in outcomes(slab.select(members), self.tester) if len(members) else ():
            found.record(outcome.hypotheses - tested.start, outcome.found)
            tested.doubts.extend(outcome.doubts)
            tested.resamplers.extend(outcome.resamplers)
        return tested


def _read_and_test(job: Job, source: Source, spans: list[slice], number: int) -> TestedSlab:
    return job.test(source.read(spans[number]))


def _test_block(job: Job, config: dict[str, Any], block: Any, start: int) -> TestedSlab:
    """All the work on one block of a Dask array, so that only results leave the worker."""
    columns = np.arange(start, start + block.shape[1])
    names = np.array([f"x{j}" for j in columns], dtype=object)
    with config_context(**config), serial_blas():
        tested = job.test(Slab(in_memory(block), columns, names, named=False))
        if job.shared is None:
            return tested
        resampled = job.shared.resample_slab(tested.found, tested.resamplers, tested.start)
    return replace(tested, resamplers=[], resampled=resampled)


def _on_dask(job: Job, source: Source) -> Iterator[TestedSlab]:
    dask, spans = import_module("dask"), source.spans()
    blocks = source.data.rechunk((-1, tuple(span.stop - span.start for span in spans)))
    shared = [dask.delayed(each, traverse=False) for each in (job, get_config())]
    yield from dask.compute(
        *(
            dask.delayed(_test_block)(*shared, block, span.start)
            for block, span in zip(blocks.to_delayed().ravel(), spans, strict=True)
        )
    )


def run_slabs(job: Job, source: Source) -> Iterator[TestedSlab]:
    """In the order of the columns."""
    if is_dask(source.data):
        return _on_dask(job, source)
    spans, n_jobs = source.spans(), job.tester.test.n_jobs
    return run_chunks(partial(_read_and_test, job, source, spans), range(len(spans)), n_jobs)
