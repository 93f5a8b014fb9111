"""The wide searches. Each proposes points, which the same local descent then finishes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from importlib import import_module
from typing import Any

import numpy as np
from scipy.optimize import dual_annealing

from nfrel.arrays import Floats
from nfrel.errors import missing_extra
from nfrel.fitting.problem import Problem
from nfrel.hooks import hookimpl
from nfrel.registry import Catalogue

UNUSABLE = 1e12  # for libraries that cannot take an infinite loss


@dataclass(frozen=True)
class Optimiser:
    """A global search: `search(problem, seed)` returns one or more rows of coordinates.

    The problem has `loss(points)`, the limits `lower` and `upper`, and the smaller box
    `usual_lower` to `usual_upper`. `needs` names an optional package that the search imports.
    """

    name: str
    search: Callable[[Problem, int], Floats]
    description: str = ""
    needs: str | None = None

    def require(self) -> None:
        """Raise if the package that the search needs is missing."""
        if self.needs is not None:
            try:
                import_module(self.needs)
            except ImportError as error:
                raise missing_extra(
                    f"The optimiser {self.name!r}", self.needs, self.needs
                ) from error


OPTIMISERS = Catalogue("optimiser", "nfrel_optimisers", Optimiser)


def scatter(problem: Problem, count: int, seed: int) -> Floats:
    """Evenly spread points: the first half in the usual box, the rest in a wider one."""
    unit = _even_points(count, len(problem.lower), seed)
    is_wide = np.arange(count)[:, None] >= count // 2
    lower, upper = _wide_box(problem)
    lower = np.where(is_wide, lower, problem.usual_lower)
    upper = np.where(is_wide, upper, problem.usual_upper)
    return np.asarray(lower + unit * (upper - lower))


@lru_cache(maxsize=64)
def _even_points(count: int, n: int, seed: int) -> Floats:
    """Points in the unit cube, by Roberts's additive sequence."""
    root = 2.0
    for _ in range(30):
        root = (1 + root) ** (1 / (n + 1))
    shift = np.random.default_rng(seed).random(n)
    return np.asarray((shift + np.outer(np.arange(count), root ** -np.arange(1.0, n + 1))) % 1)


def _multistart(problem: Problem, seed: int) -> Floats:
    count, regions = {1: (32, 2), 2: (192, 8), 3: (512, 16)}.get(len(problem.lower), (1024, 28))
    if not problem.objective.is_smooth:  # each half of the points has an optimum of its own
        count, regions = max(2 * count, 256), max(2 * regions, 16)
    points = scatter(problem, count, seed)
    order = np.argsort(problem.loss(points), kind="stable")
    # The best points crowd into one basin, so each region of the box sends its own winner.
    places = points / (problem.usual_upper - problem.usual_lower)
    centres = places[count // 2 - regions // 2 :][:regions]
    nearest = (np.vecdot(centres, centres) - 2 * places[order] @ centres.T).argmin(axis=1)
    winners = np.union1d(np.unique(nearest, return_index=True)[1], np.arange(regions // 4))
    return points[order[winners]]


def _wide_box(problem: Problem) -> tuple[Floats, Floats]:
    """The usual box with a margin, which reaches an upper limit that is near."""
    is_near = problem.upper - problem.usual_upper < 7
    return (
        np.maximum(problem.usual_lower - 2, problem.lower),
        np.where(is_near, problem.upper, problem.usual_upper + 2.5),
    )


def _annealing(problem: Problem, seed: int) -> Floats:
    result = dual_annealing(
        lambda point: min(problem.loss(point)[0], UNUSABLE),
        list(zip(*_wide_box(problem), strict=True)),
        maxiter=200,
        no_local_search=True,
        rng=seed,
    )
    return np.asarray(result.x)


def _evolve(module: str, algorithm: str, problem: Problem, seed: int) -> Floats:
    from pymoo.core.problem import Problem as PymooProblem
    from pymoo.optimize import minimize

    class Adapter(PymooProblem):  # type: ignore[misc]
        def _evaluate(self, points: Floats, out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"] = np.minimum(problem.loss(points), UNUSABLE)

    lower, upper = _wide_box(problem)
    search = getattr(import_module(f"pymoo.algorithms.soo.nonconvex.{module}"), algorithm)
    adapter = Adapter(n_var=len(lower), n_obj=1, xl=lower, xu=upper)
    return np.asarray(minimize(adapter, search(pop_size=40), ("n_gen", 30), seed=seed).X)


def _genetic(problem: Problem, seed: int) -> Floats:
    return _evolve("ga", "GA", problem, seed)


def _swarm(problem: Problem, seed: int) -> Floats:
    return _evolve("pso", "PSO", problem, seed)


MULTISTART = Optimiser("multistart", _multistart, "the best of many evenly spread starts")


@hookimpl
def nfrel_optimisers() -> list[Optimiser]:
    return [
        MULTISTART,
        Optimiser("ga", _genetic, "genetic algorithm (pymoo)", needs="pymoo"),
        Optimiser("pso", _swarm, "particle swarm (pymoo)", needs="pymoo"),
        Optimiser("sa", _annealing, "simulated annealing (SciPy)"),
    ]
