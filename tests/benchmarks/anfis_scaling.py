"""ANFISRegressor's time and peak memory up to a million rows, each size in a fresh process.

Run: python tests/benchmarks/anfis_scaling.py
"""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

import nfrel

SIZES = (125_000, 250_000, 500_000, 1_000_000)
MOST_GIGABYTES = 2
# Time for each row, at the most rows over the fewest: 1 if linear, 8 if quadratic.
MOST_GROWTH = 1.25


def trial(n_rows):
    """CPU seconds for 5 hybrid epochs of 16 rules on 4 inputs, and the process's peak in GB."""
    random = np.random.default_rng(0)
    inputs = random.uniform(-1, 1, (n_rows, 4))
    target = np.sin(3 * inputs[:, 0]) * inputs[:, 1] + inputs[:, 2] * inputs[:, 3]
    target += random.normal(0, 0.05, n_rows)
    model = nfrel.ANFISRegressor(epochs=5).fit(inputs[:1000], target[:1000])
    start = time.process_time()
    model.fit(inputs, target)
    seconds = time.process_time() - start
    model.predict(inputs)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e9


def main():
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        seconds, peaks = zip(*pool.map(trial, SIZES), strict=True)
    print(f"{'rows':>10}{'CPU seconds':>13}{'peak GB':>9}")
    for row in zip(SIZES, seconds, peaks, strict=True):
        print("{:10,}{:13.2f}{:9.2f}".format(*row))
    growth = (seconds[-1] / SIZES[-1]) / (seconds[0] / SIZES[0])
    results = (
        ("peak GB at a million rows", peaks[-1], MOST_GIGABYTES),
        ("time a row, most rows over fewest", growth, MOST_GROWTH),
    )
    for name, value, most in results:
        print(f"{name:35}{value:5.2f}  target <= {most:<5} {'met' if value <= most else 'MISSED'}")
    return int(any(value > most for _, value, most in results))


if __name__ == "__main__":
    raise SystemExit(main())
