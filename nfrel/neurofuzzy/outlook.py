"""How the network's three outputs make a failure rate at any distance ahead.

    ln(rate / latest rate) = level + trend · ln(time / now) + surge · exp(−steps ahead / 2)

The level shifts the whole forecast, the trend bends it as a power of time, and the surge fades
within a few steps. The sum is linear in the outputs, so least squares can solve for them.
"""

from typing import Any

import numpy as np
from scipy.special import exprel

from nfrel.arrays import Floats

OUTPUT_NAMES = ("level", "trend", "surge")
_SURGE_STEPS = 2.0


def basis(start: Any, end: Any, now: Any, step: Any) -> Floats:
    """What each output is multiplied by, on average, over spans from `start` to `end` ahead."""
    fading = _SURGE_STEPS * step
    surge = np.exp(-start / fading) * exprel(-(end - start) / fading)
    return np.stack([np.ones_like(surge), np.log1p((start + end) / (2 * now)), surge], axis=-1)


class Outlook:
    """The rate from now on, as powers of time between knots, so that it integrates exactly.

    A falling trend goes on for ever. A rising one stops once the history's length has passed
    again, since nothing was learnt beyond that.
    """

    def __init__(self, rate: float, outputs: Floats, now: float, step: float) -> None:
        spans = np.unique(np.append(np.minimum(step * np.arange(0, 16, 0.5), now), now))
        self._now, self._knots = now, np.log1p(spans / now)
        logs = np.log(rate) + basis(spans, spans, now, step) @ outputs
        self._rates = np.exp(logs)
        self._powers = np.append(np.diff(logs) / np.diff(self._knots), min(outputs[1], 0))
        pieces = self._within(np.arange(len(spans) - 1), np.diff(self._knots))
        self._totals = np.append(0, np.cumsum(pieces))

    def failures(self, span: Floats) -> Floats:
        """The expected failures in spans that start now."""
        piece, past = self._locate(span)
        return np.asarray(self._totals[piece] + self._within(piece, past))

    def rate(self, span: Floats) -> Floats:
        """The intensity at spans from now."""
        piece, past = self._locate(span)
        return np.asarray(self._rates[piece] * np.exp(self._powers[piece] * past))

    def _locate(self, span: Floats) -> tuple[Any, Floats]:
        position = np.log1p(span / self._now)
        piece = np.searchsorted(self._knots, position, side="right") - 1
        return piece, position - self._knots[piece]

    def _within(self, piece: Any, past: Floats) -> Floats:
        start = self._now * np.exp(self._knots[piece])
        growth = past * exprel((self._powers[piece] + 1) * past)
        return np.asarray(self._rates[piece] * start * growth)
