"""How a fleet's time changes with the workers and with the number of histories.

python tests/benchmarks/fleet.py
"""

import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

import nfrel

# The default ensemble and what it rests on: 11 growth curves and ANFIS, at six origins each.
MODELS = ["ensemble", "anfis"]


def fleet(size):
    rng = np.random.default_rng(0)
    curves = (
        rng.uniform(5, 20) * np.exp(-rng.uniform(0, 0.1) * np.arange(30)) for _ in range(size)
    )
    return {
        i: nfrel.FailureHistory.from_counts(rng.poisson(rates)) for i, rates in enumerate(curves)
    }


def seconds(size, workers):
    with ProcessPoolExecutor(workers, get_context("spawn")) as pool:
        nfrel.compare_many(fleet(2 * workers), MODELS, pool)  # workers start and load torch
        start = time.perf_counter()
        result = nfrel.compare_many(fleet(size), MODELS, pool)
        assert len(result.results) == size
        return time.perf_counter() - start


if __name__ == "__main__":
    one, two, large = seconds(20, 1), seconds(20, 2), seconds(200, 2)
    print(f"20 histories: {one:.1f} s on one worker, {two:.1f} s on two; 200: {large:.1f} s on two")
    print(f"two workers over one: {one / two:.2f} times as fast (target: 1.6 or more)")
    print(f"time a history, 200 over 20: {large / two / 10:.2f} (linear: 1)")
