"""Simulated failure histories of the kinds that users bring: test phases and running services."""

import numpy as np
from scipy import stats

from nfrel import FailureHistory
from nfrel.arrays import Floats


def simulate(rng: np.random.Generator, test_phase_share: float) -> FailureHistory:
    """10 to 200 intervals: a smooth rate, times slow swings in effort or load, times bursts."""
    while True:
        n = round(_log_uniform(rng, 10, 200))
        is_test_phase = rng.random() < test_phase_share
        rates = (_test_phase if is_test_phase else _service)(rng, n) * _swings(rng, n)
        expected = rates / rates.sum() * _log_uniform(rng, 30, 800)
        extra_variance = _log_uniform(rng, 0.1, 4)
        counts = rng.poisson(rng.gamma(expected / extra_variance, extra_variance))
        if counts[: n // 2].sum() >= 5:
            return FailureHistory.from_counts(counts)


def _test_phase(rng: np.random.Generator, n: int) -> Floats:
    """Faults found at random times, concave or S-shaped, until 60% to 99.5% are out."""
    found_at = (
        stats.gamma(_log_uniform(rng, 0.7, 5)),
        stats.weibull_min(_log_uniform(rng, 0.7, 3.5)),
        stats.logistic(rng.uniform(0, 5)),
        stats.lognorm(rng.uniform(0.4, 1.3)),
    )[rng.integers(4)]
    left = found_at.sf(0) * _log_uniform(rng, 0.005, 0.4)
    rates = np.diff(found_at.cdf(np.linspace(0, found_at.isf(left), n + 1)))
    # Fixes and new code keep adding a few faults.
    return np.asarray(rates + rates.mean() * _log_uniform(rng, 0.005, 0.3))


def _service(rng: np.random.Generator, n: int) -> Floats:
    """A steady rate that may start with teething troubles, and grow or fall with use."""
    t = (np.arange(n) + 0.5) / n
    teething = rng.integers(2) * rng.uniform(0, 5) * np.exp(-t / _log_uniform(rng, 0.02, 0.3))
    return np.asarray((1 + teething) * np.exp(rng.normal(0, 0.7) * t))


def _swings(rng: np.random.Generator, n: int) -> Floats:
    """The exponential of a stationary autoregression."""
    carried = np.exp(-1 / (n * _log_uniform(rng, 0.02, 0.5)))
    logs = rng.normal(size=n)
    for i in range(1, n):
        logs[i] = carried * logs[i - 1] + np.sqrt(1 - carried**2) * logs[i]
    return np.asarray(np.exp(rng.uniform(0.1, 0.7) * logs))


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))
