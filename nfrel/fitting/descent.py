"""Levenberg-Marquardt descent from many starts at once, inside a box."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

from nfrel.arrays import Floats
from nfrel.fitting.problem import Problem

_LONGEST_STEP = 3.0
_LEAST_DAMPING = 1e-11
_REVIEW = 8  # steps between looks at who is still making progress


@dataclass(frozen=True)
class Descent:
    """Where each start ended: coordinates followed by shares."""

    states: Floats
    losses: Floats
    settled: NDArray[np.bool_]

    def best(self, count: int = 1, margin: float = np.inf) -> Floats:
        """Up to `count` states with distinct losses within `margin` of the lowest, best first."""
        order = np.argsort(self.losses, kind="stable")
        losses = self.losses[order]
        is_kept = (np.diff(losses, prepend=-np.inf) > 1e-3) & (losses <= losses[0] + margin)
        is_kept[0] = True
        return self.states[order[is_kept & np.isfinite(losses)][:count]]


def state_box(problem: Problem) -> tuple[Floats, Floats]:
    """The limits of coordinates followed by shares."""
    return (
        np.append(problem.lower, np.where(problem.is_free, 0.0, 1.0)),
        np.append(problem.upper, np.where(problem.is_free, np.inf, 1.0)),
    )


def descend(
    problem: Problem,
    starts: Floats,
    *,
    steps: int,
    tolerance: float,
    pinned: NDArray[np.bool_] | None = None,
) -> Descent:
    """Improve every start until it gains less than `tolerance` or cannot catch the best.

    Entries of `starts` marked in `pinned` do not move.
    """
    lower, upper = state_box(problem)
    states, identity = starts.copy(), np.eye(starts.shape[1])
    pinned = (lower == upper) | (np.zeros(starts.shape, bool) if pinned is None else pinned)
    losses, gradients, curvatures = _quadratic(problem, states)
    damping, reviewed = np.ones(len(states)), losses.copy()
    settled = ~np.isfinite(losses)
    for step_number in range(1, steps + 1):
        rows = np.flatnonzero(~settled)
        if not len(rows):
            break
        here, gradient, curvature = states[rows], gradients[rows], curvatures[rows]
        is_held = pinned[rows] | np.where(gradient > 0, here <= lower, here >= upper)
        step = _step(gradient, curvature, damping[rows], is_held, identity)
        # A move that leaves the box stops at its wall, and the rest is planned again from there.
        overshoot = np.clip(here + step, lower, upper) - (here + step)
        if overshoot.any():
            walled = np.where(overshoot != 0, step + overshoot, 0)
            bent = gradient + (curvature @ walled[..., None])[..., 0]
            step = walled + _step(
                bent, curvature, damping[rows], is_held | (overshoot != 0), identity
            )
        trial = np.clip(here + step, lower, upper)
        step = trial - here
        promised = -(step * (gradient + (curvature @ step[..., None])[..., 0] / 2)).sum(axis=1)

        trial_losses, trial_gradients, trial_curvatures = _quadratic(problem, trial)
        gain = losses[rows] - trial_losses
        is_better = gain > 0
        moved = rows[is_better]
        states[moved], losses[moved] = trial[is_better], trial_losses[is_better]
        gradients[moved] = trial_gradients[is_better]
        curvatures[moved] = trial_curvatures[is_better]

        # A small gain ends the descent only once damping cannot be what made it small.
        is_small = np.where(is_better, gain, np.abs(promised)) < tolerance
        settled[rows] = is_small & (~is_better | (damping[rows] <= _LEAST_DAMPING))
        factor = np.where(gain > 0.6 * promised, 0.2, np.where(gain > 0.25 * promised, 1.0, 2.0))
        factor = np.where(is_better, np.where(is_small, 1e-3, factor), 8.0)
        damping[rows] = np.maximum(damping[rows] * factor, _LEAST_DAMPING)
        if step_number % _REVIEW == 0 and step_number > _REVIEW:
            progress = reviewed - losses
            is_crawling = (progress > 0) & (progress < 30 * tolerance)
            is_hopeless = losses - 15 * progress > losses.min() + 0.5
            settled |= is_crawling | is_hopeless
        if step_number % _REVIEW == 0:
            reviewed = losses.copy()
    return Descent(states, losses, settled)


def _quadratic(problem: Problem, states: Floats) -> tuple[Floats, Floats, Floats]:
    """The loss, its gradient and its Gauss-Newton curvature."""
    predicted, jacobian = problem.linearise(states)
    first, second = problem.objective.slopes(predicted)
    gradient = (jacobian @ first[..., None])[..., 0]
    curvature = (jacobian * second[:, None, :]) @ jacobian.mT
    is_sound = np.isfinite(curvature.sum(axis=(1, 2)) + gradient.sum(axis=1))
    return np.where(is_sound, problem.objective.loss(predicted), np.inf), gradient, curvature


def _step(
    gradient: Floats,
    curvature: Floats,
    damping: Floats,
    is_held: NDArray[np.bool_],
    identity: Floats,
) -> Floats:
    moves = ~is_held
    matrix = curvature * (moves[:, :, None] & moves[:, None, :])
    # The relative term keeps the matrix invertible where parameters cannot be told apart.
    matrix += identity * (damping[:, None, None] + 1e-13 * matrix)
    step = np.linalg.solve(matrix, -(gradient * moves)[..., None])[..., 0]
    longest = np.abs(step).max(axis=1, keepdims=True)
    return np.asarray(step * (_LONGEST_STEP / np.maximum(longest, _LONGEST_STEP)))


def simplex(problem: Problem, starts: Floats) -> Descent:
    """Nelder-Mead from each start, for a loss with corners at which gradient steps stall."""
    lower, upper = state_box(problem)
    n = len(problem.lower)

    def loss(state: Floats) -> float:
        state = np.clip(state, lower, upper)
        return float(problem.objective.loss(state[n:] @ problem.columns(state[None, :n])[0]))

    ends = []
    for start in starts:
        corners = start + 0.05 * np.eye(len(start) + 1, len(start), -1)
        options = {"initial_simplex": corners, "xatol": 1e-5, "fatol": 1e-6, "adaptive": True}
        options["maxfev"] = 150 * len(start)
        ends.append(
            np.clip(minimize(loss, start, method="Nelder-Mead", options=options).x, lower, upper)
        )
    return Descent(np.array(ends), np.array([loss(end) for end in ends]), np.ones(len(ends), bool))
