"""An nfrel plugin with two models that are not NHPP curves: each fix lowers the hazard by a step.

With nfrel installed, run `pip install plugins/nfrel-example` in its checkout.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize_scalar
from scipy.special import exprel

import nfrel

Floats = NDArray[np.float64]
_MOST_FAILURES = 1_000_000
_REACH = 12.0  # the search runs from e^-12 to e^12


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class HazardFit(nfrel.Fit):
    """The hazard summed along the history, and from now on the expected count."""

    model: "HazardModel"
    edges: Floats  # time 0, each failure, and the end of observation
    hazards: Floats  # between one edge and the next

    def curve(self, t: Floats) -> Floats:
        totals = np.append(0, np.cumsum(self.hazards * np.diff(self.edges)))
        ahead, _ = self.model.ahead(np.maximum(t - self.now, 0), self.hazards[-1], self.params)
        return np.asarray(np.interp(t, self.edges, totals) + ahead)

    def slope(self, t: Floats) -> Floats:
        _, rate = self.model.ahead(np.maximum(t - self.now, 0), self.hazards[-1], self.params)
        past = self.hazards[np.searchsorted(self.edges[1:-1], t)]
        return np.where(t <= self.now, past, rate)


class HazardModel(nfrel.Model):
    """Exponential gaps, whose hazards are one scale times a shape with one parameter, z."""

    family, fit_type = "hazard", HazardFit

    def shape(self, z: float, fixes: Floats) -> Floats:
        """The relative hazard after each number of fixes."""
        raise NotImplementedError

    def named(self, z: float, scale: float, n: int) -> dict[str, float]:
        """The parameters as the literature knows them."""
        raise NotImplementedError

    def ahead(self, span: Floats, hazard: float, params: Any) -> tuple[Floats, Floats]:
        """The expected failures in spans from now, and the intensity at their ends."""
        raise NotImplementedError

    def fit(self, history: nfrel.FailureHistory, options: nfrel.FitOptions) -> HazardFit:
        if options.method != "mle":
            raise nfrel.FitError("it is fitted by maximum likelihood only")
        if not 2 <= (n := history.n_failures) <= _MOST_FAILURES:
            raise nfrel.FitError(f"it takes 2 to {_MOST_FAILURES:,} failures, not {n:,}")
        edges = np.concatenate([[0], _failure_times(history), [history.end]])
        gaps, fixes = np.diff(edges), np.arange(n + 1.0)

        def loss(z: float) -> float:
            """Minus the log-likelihood, with the scale solved out and no unit of time."""
            shape = self.shape(z, fixes)
            return float(n * np.log(shape @ gaps / history.end) - np.log(shape[:-1]).sum())

        z = minimize_scalar(loss, bounds=(-_REACH, _REACH), options={"xatol": 1e-9}).x
        is_at_limit = min(loss(-_REACH), loss(_REACH)) <= loss(z) + 1e-6
        if is_at_limit:
            z = min(-_REACH, _REACH, key=loss)
        scale = n / float(self.shape(z, fixes) @ gaps)
        note = f"{self.name} takes each interval's failures to be evenly spread."
        return HazardFit(
            model=self,
            history=history,
            params=self.named(z, scale, n),
            status="boundary" if is_at_limit else "converged",
            reason="the data show no growth, or no fault left" if is_at_limit else "",
            notes=(note,) if history.is_grouped else (),
            edges=edges,
            hazards=scale * self.shape(z, fixes),
        )


def _failure_times(history: nfrel.FailureHistory) -> Floats:
    if not history.is_grouped:
        return history.times
    counts, lengths = history.counts, np.diff(history.times, prepend=0)
    later = np.repeat(np.cumsum(counts), counts) - np.arange(counts.sum()) - 0.5
    spacing = np.repeat(lengths / np.maximum(counts, 1), counts)
    return np.asarray(np.repeat(history.times, counts) - later * spacing)


class JelinskiMoranda(HazardModel):
    """Jelinski and Moranda (1972): N faults, each adding phi to the hazard until it is fixed."""

    name = "jelinski-moranda"
    description = "N equal faults; the hazard after i fixes is phi·(N − i)."

    def shape(self, z: float, fixes: Floats) -> Floats:
        return np.asarray(fixes[-1] * (1 + np.exp(z)) - fixes)

    def named(self, z: float, scale: float, n: int) -> dict[str, float]:
        return {"N": n * (1 + np.exp(z)), "phi": scale}

    def ahead(self, span: Floats, hazard: float, params: Any) -> tuple[Floats, Floats]:
        decay = params["phi"] * span
        return hazard * span * exprel(-decay), hazard * np.exp(-decay)


class MorandaGeometric(HazardModel):
    """Moranda (1975): each fix multiplies the hazard by k.

    Its expected count has no closed form, so forecasts treat the fixes as continuous.
    """

    name = "moranda-geometric"
    description = "The hazard after i fixes is D·k^i."

    def shape(self, z: float, fixes: Floats) -> Floats:
        return np.asarray(np.exp(-self._fall(z) * fixes / fixes[-1]))

    def named(self, z: float, scale: float, n: int) -> dict[str, float]:
        return {"D": scale, "k": np.exp(-self._fall(z) / n)}

    def ahead(self, span: Floats, hazard: float, params: Any) -> tuple[Floats, Floats]:
        fall = -np.log(params["k"])
        return np.log1p(fall * hazard * span) / fall, hazard / (1 + fall * hazard * span)

    @staticmethod
    def _fall(z: float) -> float:
        """ln(first hazard / last hazard), from nearly 0 to about 12."""
        return float(np.logaddexp(0, z))


@nfrel.hookimpl
def nfrel_models() -> list[nfrel.Model]:
    return [JelinskiMoranda(), MorandaGeometric()]
