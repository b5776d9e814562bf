"""Timing a call, in Python or in R."""

import shutil
import subprocess
import tempfile
import time
import tracemalloc
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

BUDGET = 1.0  # seconds of repeats for one timing, and ten times that to reach five repeats


class Timing(NamedTuple):
    seconds: float
    megabytes: float
    answer: np.ndarray


def time_python(call, memory=True):
    """The median of warm calls, and the peak of the memory that one call allocates."""
    answer, times = call(), []
    while sum(times) < (BUDGET if len(times) >= 5 else 10 * BUDGET) and len(times) < 2000:
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    peak = np.nan
    if memory:
        tracemalloc.start()
        call()
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
    return Timing(float(np.median(times)), peak, np.atleast_1d(answer))


def ratio_in_turn(call, other, repeats):
    """The median ratio of their times. Taking turns, both meet the same load on the machine."""

    def seconds(function):
        start = time.perf_counter()
        function()
        return time.perf_counter() - start

    call(), other()
    return float(np.median([seconds(call) / seconds(other) for _ in range(repeats)]))


def timed_only(call):
    """For a peer that answers another question."""
    return time_python(call, memory=False)._replace(answer=np.empty(0))


@cache
def has_r(package="coin"):
    command = ["Rscript", "-e", f"library({package})"]
    return (
        bool(shutil.which("Rscript"))
        and not subprocess.run(command, capture_output=True).returncode
    )


_SCRIPT = """
suppressMessages(library({package}))
read <- function(name) readBin(name, "double", file.size(name) / 8)
{setup}
call <- function() {{ {call} }}
before <- sum(gc(reset = TRUE)[, 2])
times <- system.time(answer <- call())[["elapsed"]]
peak <- sum(gc()[, 6]) - before
# The first call warms R up. A call of seconds is not worth repeating for that.
if (times < 2) {{
  times <- c()
  while (sum(times) < {budget} && length(times) < 25)
    times <- c(times, system.time(call())[["elapsed"]])
}}
cat(sprintf("%.17g", c(median(times), peak, answer)))
"""


def time_r(call, data, factors=(), package="coin"):
    """Time an R expression. Each array of ``data`` is a variable of the same name."""
    with tempfile.TemporaryDirectory() as folder:
        setup = []
        for name, values in data.items():
            np.asarray(values, dtype=float).ravel(order="F").tofile(Path(folder, name))
            setup.append(f'{name} <- {"factor" if name in factors else "c"}(read("{name}"))')
            if np.ndim(values) == 2:
                setup.append(f"dim({name}) <- c{np.shape(values)}")
        script = _SCRIPT.format(package=package, setup="\n".join(setup), call=call, budget=BUDGET)
        Path(folder, "run.R").write_text(script)
        done = subprocess.run(["Rscript", "run.R"], cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    seconds, megabytes, *answer = map(float, done.stdout.split())
    return Timing(seconds, megabytes, np.array(answer))
