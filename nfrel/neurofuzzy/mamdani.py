"""The conventional fuzzy inference system: Mamdani's, with fixed rules (Kotaiah, 2015).

Normalised MTBF, availability and reliability share five grades, whose sigmoid edges lie at 0.5,
0.6, 0.7 and 0.8. Reliability has a grade when one input has it and the other is at least as good.
The weaker input therefore decides, and some rule fires for every pair of inputs.
"""

import numpy as np
import pandas as pd
import skfuzzy
from numpy.typing import ArrayLike

from nfrel.arrays import Floats

GRADES = ("very low", "low", "moderate", "high", "very high")
EDGES = (0.5, 0.6, 0.7, 0.8)

# At the middle of a grade, 0.05 from each edge, its degree is 0.98.
_STEEPNESS = 80
_UNIVERSE = np.linspace(0, 1, 201)


def memberships(values: ArrayLike) -> Floats:
    """(grades, values): the degree of each value in each grade."""
    at_least = _at_least(values)
    better = np.vstack([at_least[1:], np.zeros_like(at_least[0])])
    return np.asarray(np.minimum(at_least, 1 - better))


def firing(normalised_mtbf: ArrayLike, availability: ArrayLike) -> Floats:
    """(rules, programs): each rule's strength, with minimum for AND and maximum for OR."""
    return np.maximum(
        np.minimum(memberships(normalised_mtbf), _at_least(availability)),
        np.minimum(memberships(availability), _at_least(normalised_mtbf)),
    )


def reliability(normalised_mtbf: ArrayLike, availability: ArrayLike) -> Floats:
    """For each program, the centroid of the grades, each cut off at its rule's strength."""
    grades = memberships(_UNIVERSE)
    shapes = (
        np.minimum(strengths[:, None], grades).max(axis=0)
        for strengths in firing(normalised_mtbf, availability).T
    )
    return np.array([skfuzzy.defuzz(_UNIVERSE, shape, "centroid") for shape in shapes])


def grades(normalised_mtbf: ArrayLike, availability: ArrayLike) -> list[str]:
    """For each program, the grade of its strongest rule."""
    return [GRADES[rule] for rule in firing(normalised_mtbf, availability).argmax(axis=0)]


def sentences() -> list[str]:
    """The rules in words, lowest grade first."""
    return [f"IF {_condition(grade)} THEN reliability is {grade}" for grade in GRADES]


def explain(normalised_mtbf: float, availability: float) -> pd.DataFrame:
    """Each rule's strength for one program, strongest first. Rules are numbered from 1."""
    table = pd.DataFrame(
        {
            "condition": [_condition(grade) for grade in GRADES],
            "strength": firing(normalised_mtbf, availability)[:, 0],
            "output": GRADES,
        },
        index=pd.RangeIndex(1, len(GRADES) + 1, name="rule"),
    )
    return table.sort_values("strength", ascending=False, kind="stable")


def _at_least(values: ArrayLike) -> Floats:
    """(grades, values): the degree to which each value has each grade or a better one."""
    points = np.atleast_1d(np.asarray(values, dtype=np.float64))
    risen = [skfuzzy.sigmf(points, edge, _STEEPNESS) for edge in EDGES]
    return np.array([np.ones_like(points), *risen])


def _condition(grade: str) -> str:
    if grade == GRADES[0]:
        return f"MTBF is {grade} OR availability is {grade}"
    if grade == GRADES[-1]:
        return f"MTBF is {grade} AND availability is {grade}"
    return f"MTBF OR availability is {grade} AND neither is lower"
