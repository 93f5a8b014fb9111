import numpy as np
import pytest

import nfrel


@pytest.fixture(scope="session")
def simulate():
    """Draws a history of a model with known parameters: counts in `intervals`, or exact times."""

    def draw(model, params, end, intervals=None, seed=0):
        rng, mean = np.random.default_rng(seed), nfrel.from_params(model, params).mean
        if intervals:
            ends = np.linspace(0, end, intervals + 1)[1:]
            return nfrel.FailureHistory.from_counts(
                rng.poisson(np.diff(mean(ends), prepend=0)), ends
            )
        grid = np.linspace(0, 1, 20_001) ** 2 * end
        curve = mean(grid)
        levels = np.sort(rng.uniform(curve[0], curve[-1], rng.poisson(curve[-1] - curve[0])))
        return nfrel.FailureHistory.from_times(np.interp(levels, curve, grid), end)

    return draw
