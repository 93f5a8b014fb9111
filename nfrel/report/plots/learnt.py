"""A trained ANFIS in its user's units, whether it is a fit's, an assessment's or a regressor's."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from nfrel.arrays import Floats
from nfrel.decisions.subjects import history_of
from nfrel.errors import InputError, unknown_name
from nfrel.evaluation.standings import Standings
from nfrel.models.tracking import in_steps
from nfrel.neurofuzzy.features import Features
from nfrel.neurofuzzy.forecaster import ANFISFit
from nfrel.report.plots.style import units_of

if TYPE_CHECKING:
    from nfrel.neurofuzzy.network import Network
    from nfrel.neurofuzzy.rules import RuleBook


@dataclass(frozen=True, kw_only=True)
class Learnt:
    """What the ANFIS plots draw.

    Attributes:
        errors: The error after each epoch, a column for each set of rows.
        ranges: (inputs, 2): the stretch of each input to draw, as the network sees it.
        plain_input, plain_output: From the network's values to the user's; the first also takes
            the input's position.
    """

    book: RuleBook
    initial: Network
    errors: pd.DataFrame
    error_label: str
    ranges: Floats
    input_labels: list[str]
    output_label: str
    plain_input: Callable[[int, Floats], Floats]
    plain_output: Callable[[Floats], Floats]

    def position(self, name: str | int) -> int:
        inputs = self.book.inputs
        if isinstance(name, int) and 0 <= name < len(inputs):
            return name
        if name not in inputs:
            raise unknown_name("input", name, inputs)
        return inputs.index(str(name))

    def across(self, position: int, count: int) -> Floats:
        """Even steps over one input's range."""
        low, high = self.ranges[position]
        return np.asarray(np.linspace(low, high, count))


def anfis_fit_of(standings: Standings) -> ANFISFit | None:
    """A comparison's best-ranked ANFIS, if one was fitted."""
    fits = (standings[name] for name in standings)
    return next((fit for fit in fits if isinstance(fit, ANFISFit)), None)


def learnt_by(subject: Any) -> Learnt:
    # Regressors and assessments are known by their attributes: their classes would load torch.
    source = anfis_fit_of(subject) if isinstance(subject, Standings) else subject
    if isinstance(source, ANFISFit):
        return _of_fit(source)
    if hasattr(source, "network_"):
        return _of_regressor(source)
    if hasattr(getattr(source, "anfis", None), "network_"):
        return _of_assessment(source)
    raise InputError(
        "This plot needs a trained ANFIS: the fit of the model anfis, a comparison that has one, "
        "an assessment, or a fitted ANFISRegressor."
    )


def _of_fit(fit: ANFISFit) -> Learnt:
    history, book, initial = history_of(fit), fit.rule_book, fit.initial_network
    features = Features.of(in_steps(history))
    labels = {
        "MTBF": f"Recent MTBF ({units_of(history)})",
        "MTBF change": "MTBF change (latest over recent)",
        "availability": "Recent availability",
    }
    centres = [shapes[:, 0] for shapes in initial.memberships.by_input()]
    return Learnt(
        book=book,
        initial=initial,
        errors=pd.DataFrame({"training": fit.training_errors}),
        error_label="Mean Poisson deviance",
        ranges=np.array([(values.min(), values.max()) for values in centres]),
        input_labels=[labels.get(name, name) for name in book.inputs],
        output_label="Coming rate over latest rate",
        plain_input=lambda i, values: np.vectorize(features.in_plain_units)(book.inputs[i], values),
        plain_output=np.exp,
    )


def _of_regressor(regressor: Any) -> Learnt:
    book, scaling = regressor._rule_book(), regressor.scaling_
    return Learnt(
        book=book,
        initial=regressor.initial_network_,
        errors=regressor.history_.rename(
            columns={"train_rmse": "training", "validation_rmse": "validation"}
        ),
        error_label="RMSE",
        ranges=np.tile([-1.0, 1.0], (len(book.inputs), 1)),
        input_labels=book.inputs,
        output_label=book.output,
        plain_input=lambda i, values: values * scaling.scale[i] + scaling.offset[i],
        plain_output=scaling.restore_output,
    )


def _of_assessment(assessment: Any) -> Learnt:
    learnt = _of_regressor(assessment.anfis)
    return replace(
        learnt,
        input_labels=[f"MTBF ({assessment.unit or 'time unit'}s)", "Availability"],
        output_label="Reliability",
        plain_output=lambda values: learnt.plain_output(values).clip(0, 1),
    )
