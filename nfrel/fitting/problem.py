"""A sum of formulas against an objective, evaluated for many candidates at once."""

from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate

import numpy as np

from nfrel.arrays import Floats
from nfrel.fitting.objectives import Objective
from nfrel.fitting.space import Space

_STEP = 1e-7
BATCH = 500_000  # numbers held at once while many candidates are scored


class Problem:
    """What an optimiser is given: a box of coordinates and `loss` for points in it.

    Amplitudes are not among the coordinates. Each term's curve is scaled to end at the observed
    count, and weighted by a share. Shares stay near 1 however the shapes move, where amplitudes
    would swing by orders of magnitude. A "state" is a row of coordinates followed by shares.

    Attributes:
        lower, upper: The limits of each coordinate.
        usual_lower, usual_upper: A smaller box in which optima usually lie.
    """

    def __init__(self, spaces: Sequence[Space], objective: Objective) -> None:
        self.spaces, self.objective = spaces, objective
        boxes = [p.box() for space in spaces for p in space.searched.values()]
        self.lower, self.usual_lower, self.usual_upper, self.upper = np.reshape(boxes, (-1, 4)).T
        self.coordinates = _slices([len(space.searched) for space in spaces])
        self.terms = _slices([space.n_terms for space in spaces])
        self.is_free = np.array([bool(s.amplitudes) for s in spaces for _ in range(s.n_terms)])
        moves = self.is_free & (len(self.is_free) > 1 or not objective.matches_total)
        self.lowest_state = np.append(self.lower, np.where(moves, 0.0, 1.0))
        self.highest_state = np.append(self.upper, np.where(moves, np.inf, 1.0))

    def loss(self, points: Floats) -> Floats:
        """The loss of each row of coordinates, lower being better; infinite if unusable."""
        with np.errstate(all="ignore"):
            return self.solve(np.atleast_2d(np.asarray(points, dtype=np.float64)))[1]

    def solve(self, points: Floats) -> tuple[Floats, Floats]:
        """Good shares for each row of coordinates, and the loss with them."""
        size = len(points) * len(self.is_free) * len(self.objective.data.times)
        if size > BATCH and len(points) > 1:
            halves = [self.solve(half) for half in np.array_split(points, 2)]
            return np.vstack([h[0] for h in halves]), np.hstack([h[1] for h in halves])
        return self.weigh(self.columns(points))

    def states(self, points: Floats) -> Floats:
        """Each row of coordinates, followed by good shares for it."""
        return np.hstack([points, self.solve(points)[0]])

    def weigh(self, columns: Floats) -> tuple[Floats, Floats]:
        """Good shares for each candidate's columns, and the loss with them."""
        shares = np.where(self.is_free, 1 / len(self.is_free), 1.0) + np.zeros((len(columns), 1))
        shares = self.objective.improve_shares(columns, shares, self.is_free)
        return shares, self.objective.loss((shares[:, None, :] @ columns)[:, 0])

    def predict(self, states: Floats) -> Floats:
        """Each state's prediction for each observation."""
        n = len(self.lower)
        return (states[:, None, n:] @ self.columns(states[:, :n]))[:, 0]

    def columns(self, points: Floats) -> Floats:
        """Each term's predictions, in the shape (candidates, terms, observations)."""
        parts = zip(self.spaces, self.coordinates, strict=True)
        return np.concatenate([self._terms(space, points[:, own])[0] for space, own in parts], 1)

    def linearise(self, states: Floats) -> tuple[Floats, Floats]:
        """Each state's predictions, and their Jacobian by forward differences."""
        nudges, by_share, constant = self._stencil
        columns = [
            self._terms(space, states[:, None, own] + nudge)[0]
            for space, own, nudge in zip(self.spaces, self.coordinates, nudges, strict=True)
        ]
        columns = [part.reshape(len(states), -1, part.shape[-1]) for part in columns]
        weights = (states[:, len(self.lower) :] @ by_share).reshape(-1, *constant.shape) + constant
        mixed = weights @ (columns[0] if len(columns) == 1 else np.concatenate(columns, axis=1))
        return mixed[:, -1], mixed[:, :-1]

    @cached_property
    def _stencil(self) -> tuple[list[Floats], Floats, Floats]:
        """Each formula's nudges, and the weights that mix nudged columns into Jacobian and sum.

        On short histories the time goes into NumPy's calls, not its arithmetic, and one matrix
        product replaces dozens of them.
        """
        n, n_terms = len(self.lower), len(self.is_free)
        widths = [len(space.searched) for space in self.spaces]
        blocks = _slices([(len(space.searched) + 1) * space.n_terms for space in self.spaces])
        by_share = np.zeros((n_terms, n + n_terms + 1, blocks[-1].stop))
        constant = np.zeros(by_share.shape[1:])
        for own, terms, block in zip(self.coordinates, self.terms, blocks, strict=True):
            positions = np.arange(block.start, block.stop).reshape(-1, terms.stop - terms.start)
            for term, at in enumerate(positions.T, terms.start):
                by_share[term, own, at[0]] = -1 / _STEP
                by_share[term, np.arange(own.start, own.stop), at[1:]] = 1 / _STEP
                by_share[term, -1, at[0]] = constant[n + term, at[0]] = 1
        nudges = [_STEP * np.eye(width + 1, width, -1) for width in widths]
        return nudges, by_share.reshape(n_terms, -1), constant

    def values(self, state: Floats) -> tuple[dict[str, float], ...]:
        """Every parameter of every formula, from one state."""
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
        columns, totals = self.objective.observe(space.formula, space.values(z[..., None, None, :]))
        shape = (*z.shape[:-1], space.n_terms)
        if totals.shape != shape:
            columns, totals = columns + np.zeros((*shape, 1)), totals + np.zeros(shape)
        if not space.amplitudes:
            return columns, np.ones(shape)
        size = np.abs(totals)
        # Near underflow a curve has too few digits left to be trusted.
        size[size < 1e-250] = np.nan
        scale = self.objective.failures / (np.copysign(size, totals) if space.is_signed else size)
        return columns * scale[..., None], scale


def _slices(lengths: list[int]) -> list[slice]:
    ends = list(accumulate(lengths))
    return [slice(end - length, end) for length, end in zip(lengths, ends, strict=True)]
