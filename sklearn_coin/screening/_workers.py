"""Testing slab after slab: with joblib or, for Dask, where the data are."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
from joblib.parallel import get_active_backend
from sklearn import config_context, get_config

from ..inputs._containers import is_dask, is_from
from ..inputs._partitions import joined
from ..utils._blas import serial_blas
from ..utils._parallel import run_chunks
from ..utils._typing import Array
from ..utils._warn import Held, Relay
from ._findings import Findings
from .paths._missingness import Incomplete
from .paths._table import outcomes
from .paths._tester import Tester
from .resampling._shared import Resampled, SharedResampling
from .sources._dask import delayed_slabs
from .sources._sizes import pass_bytes
from .sources._slab import Slab
from .sources._source import Source, in_slab_form


@dataclass(frozen=True)
class TestedSlab:
    """What was found for the hypotheses of one slab, of which the first has the number ``start``.

    A Monte Carlo screen holds on to the ``resamplers``, or has ``resampled`` them on the spot.
    """

    start: int
    found: Findings
    doubts: list[str] = field(default_factory=list)
    row_numbers: list[int] = field(default_factory=list)
    incomplete: list[Incomplete] = field(default_factory=list)
    resamplers: list[Any] = field(default_factory=list)
    resampled: Resampled | None = None
    warnings: Held = field(default_factory=list)

    @property
    def span(self) -> slice:
        return slice(self.start, self.start + len(self.found.tested))


@dataclass(frozen=True)
class Job:
    """Tests the columns of a slab, except the ``skipped`` ones, and gathers the outcomes."""

    tester: Tester
    skipped: Array
    shared: SharedResampling | None
    relay: Relay = field(default_factory=Relay)

    def test(self, slab: Slab) -> TestedSlab:
        n_hypotheses = self.tester.response.n_hypotheses
        found = Findings.untested(len(slab.columns) * n_hypotheses)
        members = np.flatnonzero(~np.isin(slab.columns, self.skipped))
        with self.relay.held() as held:
            tested = TestedSlab(int(slab.columns[0]) * n_hypotheses, found, warnings=held)
            for outcome in outcomes(slab.select(members), self.tester) if len(members) else ():
                if isinstance(outcome, Incomplete):
                    tested.incomplete.append(outcome)
                    continue
                found.record(outcome.hypotheses - tested.start, outcome.found)
                tested.doubts.extend(outcome.doubts)
                tested.row_numbers.extend(outcome.row_numbers)
                tested.resamplers.extend(outcome.resamplers)
        return tested


def _read_and_test(job: Job, source: Source, spans: list[slice], number: int) -> TestedSlab:
    return job.test(source.read(spans[number]))


def _select_and_test(job: Job, loaded: Slab, spans: list[slice], number: int) -> TestedSlab:
    members = np.arange(spans[number].start, spans[number].stop) - loaded.columns[0]
    return job.test(loaded.select(members))


def _in_passes(job: Job, source: Source) -> Iterator[TestedSlab]:
    """The caller reads many slabs at once, and the workers share them."""
    for spans in source.passes(pass_bytes(source.data)):
        task = partial(
            _select_and_test, job, source.read(slice(spans[0].start, spans[-1].stop)), spans
        )
        yield from run_chunks(task, range(len(spans)), job.tester.test.n_jobs)
        del task  # before the next pass is read


def _test_blocks(job: Job, config: dict[str, Any], blocks: Any, header: Slab) -> TestedSlab:
    """All the work on one slab of Dask's, so that only results leave the worker."""
    with config_context(**config), serial_blas():
        tested = job.test(replace(header, data=in_slab_form(joined(blocks, "X"))))
        if job.shared is None:
            return tested
        resampled = job.shared.resample_slab(tested.found, tested.resamplers, tested.start)
    return replace(tested, resamplers=[], resampled=resampled)


def _on_dask(job: Job, source: Source) -> Iterator[TestedSlab]:
    """Each pass is a graph of its own. In one graph, Dask would hold all of X between them."""
    dask = import_module("dask")
    whole = partial(dask.delayed, traverse=False)
    with warnings.catch_warnings():  # y has to travel, and this sends it once for all passes
        warnings.filterwarnings("ignore", "Sending large graph")
        shared = dask.persist(whole(job), whole(get_config()))
    passes = [source.spans()] if source.sizes is None else source.passes(pass_bytes(source.data))
    for spans in passes:
        tasks = []
        for span, blocks in zip(spans, delayed_slabs(source.data, spans), strict=True):
            header = Slab(None, np.arange(span.start, span.stop), source.names[span], source.named)
            tasks.append(dask.delayed(_test_blocks)(*shared, blocks, whole(header)))
        yield from dask.compute(*tasks)


def run_slabs(job: Job, source: Source) -> Iterator[TestedSlab]:
    """In the order of the columns."""
    if is_dask(source.data):
        return _on_dask(job, source)
    in_threads = getattr(get_active_backend(prefer="threads")[0], "supports_sharedmem", False)
    # An open HDF5 file cannot be sent to another process.
    if source.sizes is not None or (is_from("h5py", source.data, "Dataset") and not in_threads):
        return _in_passes(job, source)
    spans, n_jobs = source.spans(), job.tester.test.n_jobs
    return run_chunks(partial(_read_and_test, job, source, spans), range(len(spans)), n_jobs)
