"""The fit on which a command bases its answer: one named model, or a comparison's choice."""

from collections.abc import Callable
from typing import Annotated, Any

import typer

import nfrel
from nfrel.cli.app import tell
from nfrel.cli.options import listed
from nfrel.data.history import FailureHistory
from nfrel.errors import InputError

OneModel = Annotated[
    str | None,
    typer.Option("--model", help="Use this model alone. Default: compare, and take its advice."),
]
Mission = Annotated[
    str | None,
    typer.Option("--mission", help="The time to run without a failure: a number, or such as 7d."),
]


def basis(
    history: FailureHistory,
    model: str | None,
    models: list[str] | None,
    method: str,
    seed: int,
    rehearse: Callable[[Any], object],
) -> Any:
    """The named model's fit, or else a comparison, with any warnings told on standard error.

    `rehearse` is first tried on the quickest model, so that a bad flag is refused at once and not
    after the comparison.
    """
    from nfrel.decisions.subjects import fit_of
    from nfrel.decisions.warnings import warnings_for

    if model is not None and models:
        raise InputError("Give --model for one model, or --models to choose among some; not both.")
    rehearse(nfrel.fit("constant-rate", history))
    subject: Any
    if model is None:
        subject = nfrel.compare(history, listed(models), method, seed=seed)
        tell(f"Recommended: {subject.reason}")
        warnings = list(subject.warnings)
    else:
        subject = fit_of(nfrel.fit(model, history, method, seed=seed))
        warnings = warnings_for(history, subject, is_best=False)
    for warning in warnings:
        tell(f"Warning: {warning}")
    return subject
