"""What a criterion is: a formula on observed and estimated values, and its better direction."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from nfrel.arrays import Floats
from nfrel.errors import InputError, describe, unknown_name

Basis = Literal["backtest", "cumulative", "interval", "shares"]
Better = Literal["lower", "higher", "zero"]
_TABLE_COLUMNS = (
    *("rank", "model", "family", "status", "tied", "score", "reason"),
    *("history", "recommended"),
)


@dataclass(frozen=True)
class Sample:
    """What a criterion scores.

    Attributes:
        observed: What happened at each point.
        estimated: What the model gave for it.
        n_params: The parameters fitted to these points; 0 if they were held out.
        log_likelihood: The fit's log-likelihood, where there is one.
        n_observations: The intervals or failure times behind that likelihood.
    """

    observed: Floats
    estimated: Floats
    n_params: float = 0
    log_likelihood: float = math.nan
    n_observations: int = 0

    @property
    def errors(self) -> Floats:
        """Estimated minus observed."""
        return self.estimated - self.observed

    def __len__(self) -> int:
        return len(self.observed)


@dataclass(frozen=True)
class Criterion:
    """A way to score a model. Its function may raise `InputError` to say why it is undefined.

    Attributes:
        basis: The points that it is given: held-out "backtest" stretches, in-sample "cumulative"
            or per-"interval" counts, or the final count as forecast from "shares" of the history.
        better: Whether "lower", "higher" or nearer "zero" is better.
    """

    name: str
    function: Callable[[Sample], float]
    basis: Basis = "cumulative"
    better: Better = "lower"
    description: str = ""

    def __post_init__(self) -> None:
        if self.name in _TABLE_COLUMNS:
            raise InputError(f"A criterion cannot be named {self.name!r}; tables have that column.")
        for what, value, known in (
            ("basis", self.basis, ("backtest", "cumulative", "interval", "shares")),
            ("direction", self.better, ("lower", "higher", "zero")),
        ):
            if value not in known:
                raise unknown_name(what, value, known)

    def score(self, sample: Sample) -> tuple[float, str]:
        """The value and "", or NaN and the reason why there is none."""
        try:
            with np.errstate(all="ignore"):
                value = float(self.function(sample))
        except InputError as error:
            return math.nan, str(error)
        except Exception as error:  # a plugin's criterion must not stop the others
            return math.nan, f"the criterion raised {describe(error)}"
        if not math.isfinite(value):
            return math.nan, "its formula has no finite value on these estimates"
        return value, ""

    def badness(self, values: Floats) -> Floats:
        """The values turned so that lower is better."""
        return {"lower": values, "higher": -values, "zero": np.abs(values)}[self.better]
