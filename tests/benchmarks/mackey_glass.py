"""ANFISRegressor beside anfis-toolbox on Jang's Mackey-Glass task, in one run and on one thread.

Run: python tests/benchmarks/mackey_glass.py
"""

import time

import anfis_toolbox
import numpy as np
from threadpoolctl import threadpool_limits

import nfrel

EPOCHS = 500
MOST_ERROR, LEAST_SPEED_UP = 0.010, 10
PEER_NAMES = {"bell": "bell", "dsigmoid": "diffsigmoidal"}


def slope(now, delayed):
    return 0.2 * delayed / (1 + delayed**10) - 0.1 * now


def series(until, delay=17, step=0.1):
    """x at t = 0, 1, ... by fourth-order Runge-Kutta, from x(0) = 1.2 and x = 0 before that."""
    lag, per_unit = round(delay / step), round(1 / step)
    x = np.full(until * per_unit + 1, 1.2)
    for i in range(len(x) - 1):
        # The delayed value at the middle of a step is the mean of those at its ends.
        before, after = (x[j - lag] if j >= lag else 0.0 for j in (i, i + 1))
        k1 = slope(x[i], before)
        k2 = slope(x[i] + step * k1 / 2, (before + after) / 2)
        k3 = slope(x[i] + step * k2 / 2, (before + after) / 2)
        k4 = slope(x[i] + step * k3, after)
        x[i + 1] = x[i] + step * (k1 + 2 * k2 + 2 * k3 + k4) / 6
    return x[::per_unit]


def task():
    """x(t − 18), x(t − 12), x(t − 6) and x(t), and x(t + 6), for t = 118 to 1117."""
    x, t = series(1123), np.arange(118, 1118)
    return np.column_stack([x[t - lag] for lag in (18, 12, 6, 0)]), x[t + 6]


def trial(model, inputs, target):
    """Test RMSE over the standard deviation, and the CPU seconds of training."""
    start = time.process_time()
    model.fit(inputs[:500], target[:500])
    seconds = time.process_time() - start
    errors = np.ravel(model.predict(inputs[500:])) - target[500:]
    return np.sqrt(np.mean(errors**2)) / np.std(target[500:]), seconds


def main():
    data = task()
    rows = []
    for mf, peer_mf in PEER_NAMES.items():
        # An epoch of each first, so that neither is timed on its imports.
        for epochs in (1, EPOCHS):
            ours = nfrel.ANFISRegressor(n_mfs=2, mf=mf, epochs=epochs)
            peer = anfis_toolbox.ANFISRegressor(
                n_mfs=2, mf_type=peer_mf, optimizer="hybrid", epochs=epochs, random_state=0
            )
            with threadpool_limits(1):
                error, seconds = trial(ours, *data)
                peer_error, peer_seconds = trial(peer, *data)
        speed_up = peer_seconds / seconds
        most_error = MOST_ERROR if mf == "bell" else peer_error
        rows.append((f"{mf}: test RMSE/sd", error, peer_error, f"<= {most_error:.4f}"))
        rows[-1] += (error <= most_error,)
        rows.append((f"{mf}: CPU seconds", seconds, peer_seconds, f">= {LEAST_SPEED_UP}x faster"))
        rows[-1] += (speed_up >= LEAST_SPEED_UP,)
    print(f"{'':24}{'nfrel':>9}{'peer':>9}{'peer/nfrel':>12}  target")
    for name, ours, peer, target, met in rows:
        verdict = "met" if met else "MISSED"
        print(f"{name:24}{ours:9.4f}{peer:9.4f}{peer / ours:12.1f}  {target:15}{verdict}")
    return int(not all(row[-1] for row in rows))


if __name__ == "__main__":
    raise SystemExit(main())
