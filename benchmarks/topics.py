"""The command line of a benchmark that has several topics."""

import argparse
import warnings

import numpy as np


def run_topics(*topics):
    """Those that are named, or all. Each gets a generator of its own, and may warn as it likes."""
    parser = argparse.ArgumentParser()
    parser.add_argument("topics", nargs="*")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    for topic in topics:
        if topic.__name__ in options.topics or not options.topics:
            print(f"\n{topic.__doc__ or ''}")
            topic(np.random.default_rng(options.seed))
