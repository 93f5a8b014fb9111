"""How the time and memory of fitting grow with ten times the intervals, or the failure times.

Run: python tests/benchmarks/fit_scaling.py
"""

import sys
import tracemalloc
from time import process_time

import numpy as np

import nfrel

MODELS = ["goel-okumoto", "gamma", "log-normal", "inflection-s", "pham-zhang", "skk-1", "skk-28"]
GROWTH = 10


def failure_times(count):
    """Delayed S-shaped times on [0, 6]."""
    times = np.random.default_rng(0).gamma(2, size=2 * count)
    return np.sort(times[times < 6][:count])


def exact(count):
    return nfrel.FailureHistory.from_times(failure_times(count), 6)


def grouped(intervals):
    return exact(5 * intervals).grouped(intervals)


def fit_models(history):
    for model in MODELS:
        fit = nfrel.fit(model, history)
        assert fit.status != "failed", fit


def cost(history):
    """Seconds and peak megabytes, from separate runs since tracing slows a run down."""
    start = process_time()
    fit_models(history)
    seconds = process_time() - start
    tracemalloc.start()
    fit_models(history)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return seconds, peak / 1e6


def main():
    fit_models(grouped(20))  # imports are not measured
    ratios = []
    print(f"{'':44}{'small':>8}{'large':>8}{'ratio':>7}")
    for make, size, what in [(grouped, 1_000, "intervals"), (exact, 10_000, "failure times")]:
        costs = zip(["seconds", "MB"], cost(make(size)), cost(make(GROWTH * size)), strict=True)
        for unit, small, large in costs:
            ratios.append(large / small)
            label = f"{size:,} to {GROWTH * size:,} {what}, {unit}"
            print(f"{label:44}{small:8.2f}{large:8.2f}{ratios[-1]:7.1f} (target: at most {GROWTH})")
    return int(max(ratios) > GROWTH)


if __name__ == "__main__":
    sys.exit(main())
