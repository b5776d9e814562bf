"""Time each workload beside its peers, check that the answers agree, and print a table.

Usage: python -m benchmarks [WORD ...]   (only the workloads whose name holds a word; "scaling"
selects the second table)
"""

import sys
import warnings
from functools import partial

import numpy as np

from sklearn_coin.exceptions import ApproximationWarning

from . import permutation_screens, scaling, screens
from .peers import time_python
from .workloads import FAMILIES


def all_workloads():
    for family in (*FAMILIES, permutation_screens.workloads, screens.workloads):
        yield from family(np.random.default_rng(0))


def agrees(ours, theirs, n_ours, n_theirs):
    if n_theirs is None:
        return np.allclose(ours, theirs, rtol=1e-5, atol=0)
    mean = (np.asarray(ours) + theirs) / 2
    error = np.sqrt(mean * (1 - mean) * (1 / n_ours + 1 / n_theirs))
    return np.all(np.abs(ours - theirs) <= 4.5 * error + 3 / n_theirs)


def compare(workload):
    """Print the rows of one workload, and return whether all answers agree."""
    two, one = (time_python(partial(workload.ours, n), memory=n == 2) for n in (2, 1))
    lead = f"{workload.name} | {two.seconds:.3g} / {one.seconds:.3g} | {two.megabytes:.0f}"
    all_agree = np.array_equal(one.answer, two.answer)
    for peer in workload.peers:
        if peer.measure is None:
            print(f"| {lead} | {peer.name} | skipped: not installed | | | |")
        else:
            theirs = peer.measure()
            expected = two.answer if peer.expected is None else peer.expected()
            same = agrees(expected, theirs.answer, workload.n_resamples, peer.n_resamples)
            seconds, all_agree = theirs.seconds / peer.share, all_agree and same
            ratios = f"{seconds / two.seconds:.3g}x / {seconds / one.seconds:.3g}x"
            verdict = "" if same else "ANSWERS DIFFER "
            if peer.target is not None:
                met = seconds / two.seconds >= peer.target
                verdict += f"{peer.target:.3g}x {'met' if met else '**missed**'}"
            memory = (
                "" if np.isnan(theirs.megabytes) or peer.share < 1 else f"{theirs.megabytes:.0f}"
            )
            print(f"| {lead} | {peer.name} | {seconds:.3g} | {memory} | {ratios} | {verdict} |")
        lead = "| |"
    sys.stdout.flush()
    return all_agree


def main(words):
    print(
        "| workload | ours, s (2 jobs / 1) | MB | peer | s | MB | speed-up (2 jobs / 1) | target |"
    )
    print("| --- " * 8 + "|")
    chosen = [w for w in all_workloads() if not words or any(word in w.name for word in words)]
    failed = [workload.name for workload in chosen if not compare(workload)]
    if not words or "scaling" in words:
        print()
        scaling.report()
    return f"The answers differ in: {', '.join(failed)}" if failed else 0


if __name__ == "__main__":
    warnings.simplefilter("ignore", ApproximationWarning)
    sys.exit(main(sys.argv[1:]))
