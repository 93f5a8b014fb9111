"""A sum of formulas against an objective, evaluated for many candidates at once."""

from collections.abc import Sequence

import numpy as np

from nfrel.arrays import Floats
from nfrel.fitting.objectives import Objective
from nfrel.fitting.space import Space

_STEP = 1e-7
_BATCH = 2_000_000  # numbers held at once while many candidates are scored


class Problem:
    """What an optimiser is given: a box of coordinates and `loss` for points in it.

    Amplitudes are not among the coordinates. Each term's curve is scaled to end at the observed
    count, and weighted by a share. Shares stay near 1 however the shapes move, where amplitudes
    would swing by orders of magnitude.

    Attributes:
        lower, upper: The limits of each coordinate.
        usual_lower, usual_upper: A smaller box in which optima usually lie.
    """

    def __init__(self, spaces: Sequence[Space], objective: Objective) -> None:
        self.spaces, self.objective = spaces, objective
        boxes = [p.box() for space in spaces for p in space.searched.values()]
        self.lower, self.usual_lower, self.usual_upper, self.upper = np.reshape(boxes, (-1, 4)).T
        self.coordinates = _slices([len(space.searched) for space in spaces])
        self.terms = _slices([max(len(space.amplitudes), 1) for space in spaces])
        self.is_free = np.array(
            [bool(space.amplitudes) for space in spaces for _ in space.amplitudes or [None]]
        )

    def loss(self, points: Floats) -> Floats:
        """The loss of each row of coordinates, lower being better; infinite if unusable."""
        with np.errstate(all="ignore"):
            return self.solve(np.atleast_2d(np.asarray(points, dtype=np.float64)))[1]

    def solve(self, points: Floats) -> tuple[Floats, Floats]:
        """Good shares for each row of coordinates, and the loss with them."""
        size = len(points) * len(self.is_free) * len(self.objective.data.times)
        if size > _BATCH and len(points) > 1:
            halves = [self.solve(half) for half in np.array_split(points, 2)]
            return np.vstack([h[0] for h in halves]), np.hstack([h[1] for h in halves])
        columns = self.columns(points)
        shares = np.where(self.is_free, 1 / len(self.is_free), 1.0) + np.zeros((len(points), 1))
        shares = self.objective.improve_shares(columns, shares, self.is_free)
        return shares, self.objective.loss((shares[:, None, :] @ columns)[:, 0])

    def columns(self, points: Floats) -> Floats:
        """Each term's predictions, in the shape (candidates, terms, observations)."""
        parts = zip(self.spaces, self.coordinates, strict=True)
        return np.concatenate([self._terms(space, points[:, own])[0] for space, own in parts], 1)

    def linearise(self, states: Floats) -> tuple[Floats, Floats]:
        """For rows of coordinates followed by shares: predictions, and their Jacobian."""
        n = len(self.lower)
        predicted, by_coordinate, by_share = np.zeros(()), [], []
        for space, own, terms in zip(self.spaces, self.coordinates, self.terms, strict=True):
            width = own.stop - own.start
            nudged = states[:, None, own] + _STEP * np.eye(width + 1, width, -1)
            columns = self._terms(space, nudged)[0]
            weighted = (columns * states[:, n:][:, None, terms, None]).sum(axis=2)
            predicted = predicted + weighted[:, 0]
            by_coordinate.append((weighted[:, 1:] - weighted[:, :1]) / _STEP)
            by_share.append(columns[:, 0])
        return predicted, np.concatenate(by_coordinate + by_share, axis=1)

    def values(self, state: Floats) -> tuple[dict[str, float], ...]:
        """Every parameter of every formula, from one row of coordinates followed by shares."""
        found = []
        for space, own, terms in zip(self.spaces, self.coordinates, self.terms, strict=True):
            amplitudes = state[len(self.lower) :][terms] * self._terms(space, state[own])[1]
            values = space.values(state[own]) | dict(
                zip(space.amplitudes, amplitudes, strict=False)
            )
            found.append({name: float(values[name]) for name in space.formula.parameters})
        return tuple(found)

    def _terms(self, space: Space, z: Floats) -> tuple[Floats, Floats]:
        """One formula's columns, and the amplitudes at which they stand."""
        values = space.values(z[..., None, None, :])
        ones = np.ones((*z.shape[:-1], 1, 1))
        if len(space.amplitudes) == 1:
            values[space.amplitudes[0]] = ones
        else:
            alone = np.eye(len(space.amplitudes))[..., None]
            values.update((name, alone[k] * ones) for k, name in enumerate(space.amplitudes))
        columns, totals = self.objective.observe(space.formula, values)
        if not space.amplitudes:
            return columns * ones, ones[..., 0]
        if space.formula.parameters[space.amplitudes[0]].low >= 0:
            totals = np.abs(totals)
        # Near underflow a curve has too few digits left to be trusted.
        scale = np.where(np.abs(totals) > 1e-250, self.objective.failures / totals, np.nan)
        return columns * scale[..., None], scale


def _slices(lengths: list[int]) -> list[slice]:
    ends = np.cumsum(lengths).tolist()
    return [slice(end - length, end) for length, end in zip(lengths, ends, strict=True)]
