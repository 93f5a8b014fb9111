"""The whole search for a formula, or a sum of them: wide, then local, then a look at the limits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nfrel.arrays import Floats
from nfrel.errors import FitError
from nfrel.fitting.descent import Descent, descend, simplex
from nfrel.fitting.objectives import Objective
from nfrel.fitting.optimisers import MULTISTART, Optimiser, scatter
from nfrel.fitting.problem import Problem
from nfrel.fitting.space import Space

_ROUGH, _FINE = 1e-4, 1e-8


@dataclass(frozen=True)
class Optimum:
    """The best point found.

    Attributes:
        values: Each formula's parameters, with time running from 0 to 1.
        coordinates, shares: The same point as the search knows it.
        at_limit: For each formula, the printed names of parameters whose best value is a limit.
        settled: Whether the descent had stopped gaining.
    """

    values: tuple[dict[str, float], ...]
    coordinates: Floats
    shares: Floats
    loss: float
    at_limit: tuple[tuple[str, ...], ...]
    settled: bool


def find_optimum(
    spaces: Sequence[Space],
    objective: Objective,
    optimiser: Optimiser,
    seed: int,
    alone: Sequence[Optimum | None] = (),
) -> Optimum:
    """Minimise the objective. `alone` holds each formula's own optimum, if there are several."""
    problem, rough = Problem(spaces, objective), Problem(spaces, objective.coarse())
    with np.errstate(all="ignore"):
        points = np.zeros((1, 0))
        if len(problem.lower):
            points = np.atleast_2d(optimiser.search(rough, seed))
        found = _descend_roughly(rough, np.clip(points, problem.lower, problem.upper))
        nested = _nested_states(problem, alone)
        if len(spaces) > 1 and optimiser is MULTISTART and len(problem.lower):
            found = _swap_parts(rough, found, nested, seed)
        starts = np.vstack([found.best(3, margin=3), nested])
        final = descend(problem, starts, steps=200, tolerance=_FINE) if len(starts) else found
        if not np.isfinite(final.losses).any():
            # The coarse likeness misled, as it can on very few or very uneven points.
            final = _descend_roughly(problem, scatter(problem, 32, seed))
        if not np.isfinite(final.losses).any():
            raise FitError("no parameters give a rising curve that allows the observed failures")
        if not objective.is_smooth:
            final = simplex(problem, final.best(2))
        row = int(final.losses.argmin())
        state, loss, n = final.states[row], float(final.losses[row]), len(problem.lower)
        return Optimum(
            values=problem.values(state),
            coordinates=state[:n],
            shares=state[n:],
            loss=loss,
            at_limit=_limits(problem, state, loss),
            settled=bool(final.settled[row]),
        )


def _descend_roughly(problem: Problem, points: Floats) -> Descent:
    starts = np.hstack([points, problem.solve(points)[0]])
    return descend(problem, starts, steps=48, tolerance=_ROUGH)


def _nested_states(problem: Problem, alone: Sequence[Optimum | None]) -> Floats:
    """The sum with only its best single part switched on, so that it never fits worse."""
    n = len(problem.lower)
    fitted = {part: optimum for part, optimum in enumerate(alone) if optimum is not None}
    if not fitted:
        return np.zeros((0, n + len(problem.is_free)))
    coordinates = (problem.usual_lower + problem.usual_upper) / 2
    for part, optimum in fitted.items():
        coordinates[problem.coordinates[part]] = optimum.coordinates
    best = min(fitted, key=lambda part: fitted[part].loss)
    shares = np.where(problem.is_free, 0.0, 1.0)
    shares[problem.terms[best]] = fitted[best].shares
    return np.append(coordinates, shares)[None]


def _swap_parts(problem: Problem, found: Descent, nested: Floats, seed: int) -> Descent:
    """Try other shapes for one part at a time; a part with no share has no gradient to follow."""
    n = len(problem.lower)
    bases = np.vstack([found.best(), nested])[:, :n]
    fresh, chosen = scatter(problem, 96, seed + 1), []
    for base in bases:
        for own in problem.coordinates:
            if own.stop > own.start:
                points = np.tile(base, (len(fresh), 1))
                points[:, own] = fresh[:, own]
                chosen.append(points[np.argsort(problem.solve(points)[1], kind="stable")[:2]])
    if not chosen:
        return found
    more = _descend_roughly(problem, np.vstack(chosen))
    return Descent(
        np.vstack([found.states, more.states]),
        np.append(found.losses, more.losses),
        np.append(found.settled, more.settled),
    )


def _limits(problem: Problem, state: Floats, loss: float) -> tuple[tuple[str, ...], ...]:
    """The parameters at a limit, or so near that going on towards it fits no worse."""
    n = len(problem.lower)
    z, is_off = state[:n], problem.is_free & (state[n:] <= 1e-9)
    at_limit = (z <= problem.lower + 1) & (z < problem.usual_lower - 1)
    at_limit |= (z >= problem.upper - 1) & (z > problem.usual_upper + 1)
    at_limit |= (z <= problem.lower) | (z >= problem.upper)
    outward = (z > problem.usual_upper + 2).astype(float) - (z < problem.usual_lower - 2)
    suspects = np.flatnonzero((outward != 0) & ~at_limit)
    if len(suspects):
        pinned = np.eye(len(state), dtype=bool)[suspects]
        pushed = state + pinned * outward[suspects, None] / 2
        result = descend(problem, pushed, steps=12, tolerance=1e-5, pinned=pinned)
        at_limit[suspects] = result.losses <= loss + 1e-3
    names = []
    for space, own, terms in zip(problem.spaces, problem.coordinates, problem.terms, strict=True):
        stuck = [name for name, off in zip(space.amplitudes, is_off[terms], strict=False) if off]
        if not is_off[terms].all():
            stuck += [name for name, at in zip(space.searched, at_limit[own], strict=True) if at]
        names.append(tuple(space.label(name) for name in stuck))
    return tuple(names)
