"""What a ranking is: a rule that turns the models' scores into one order."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import pandas as pd

from nfrel.arrays import Floats
from nfrel.errors import InputError, unknown_name
from nfrel.evaluation.criterion import Criterion
from nfrel.registry import Catalogue


@dataclass(frozen=True)
class Ranking:
    """A way to order models: `function(badness, errors)` gives each a score, and lowest wins.

    `badness` has a row for each model and a column for each criterion, turned so that lower is
    better; NaN marks an undefined one. `errors` holds each model's estimated minus observed
    failures in each interval. A score of NaN leaves the model unranked.

    Attributes:
        criteria: The criteria to rank on, unless the user chooses others.
        takes_any_criteria: Whether the user's choice of criteria replaces those.
    """

    name: str
    function: Callable[[pd.DataFrame, Mapping[str, Floats]], pd.Series]
    criteria: tuple[str | Criterion, ...]
    description: str = ""
    takes_any_criteria: bool = True


CRITERIA = Catalogue("criterion", "nfrel_criteria", Criterion)
RANKINGS = Catalogue("ranking", "nfrel_rankings", Ranking)


def by_criterion(criterion: str | Criterion, name: str, description: str = "") -> Ranking:
    """The ranking on one criterion alone."""
    return Ranking(name, lambda badness, _: badness.iloc[:, 0], (criterion,), description, False)


def get_ranking(wanted: str | Ranking | Criterion) -> Ranking:
    """The ranking of that name, or the one on the criterion of that name."""
    if isinstance(wanted, Criterion) or (isinstance(wanted, str) and wanted not in RANKINGS):
        if isinstance(wanted, str) and wanted not in CRITERIA:
            known = [*RANKINGS.contents.items, *CRITERIA.contents.items]
            error = unknown_name("ranking or criterion", wanted, known)
            raise InputError(" ".join([str(error), *RANKINGS.problems()]))
        criterion = CRITERIA.get(wanted)
        return by_criterion(criterion, criterion.name, criterion.description)
    return RANKINGS.get(wanted)
