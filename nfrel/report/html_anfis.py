"""The part of a report that shows what an ANFIS learnt."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from nfrel.report.page import Picture, picture
from nfrel.report.plots import anfis

_MOST_INPUTS_DRAWN = 4


@dataclass(frozen=True)
class RulesSection:
    """Each rule's IF and THEN parts, and the pictures."""

    rules: list[tuple[str, str]]
    pictures: list[Picture]


def rules_section(subject: Any) -> RulesSection:
    """The section for an `anfis` fit or an `ANFISRegressor`."""
    learnt = anfis.learnt_by(subject)
    inputs = learnt.book.inputs
    pictures = [
        picture(
            partial(anfis.memberships, subject, input=name),
            f"What the rules' words mean for {name}. Dotted lines are where training began.",
        )
        for name in inputs[:_MOST_INPUTS_DRAWN]
    ]
    if len(inputs) > 1:
        others = " Other inputs are held at the middle of their range." if len(inputs) > 2 else ""
        pictures.append(
            picture(partial(anfis.surface, subject), f"All the rules, blended.{others}")
        )
    if len(learnt.errors) > 1:
        caption = "The error on the data that it learnt from, which is no measure of forecasts."
        pictures.append(picture(partial(anfis.training_error, subject), caption))
    halves = (rule.removeprefix("IF ").partition(" THEN ") for rule in subject.rules())
    return RulesSection([(condition, result) for condition, _, result in halves], pictures)
