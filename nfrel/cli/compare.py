"""`nfrel compare`, for one history or a fleet."""

import sys
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from importlib import import_module
from multiprocessing import get_context
from typing import Annotated, Any

import typer

import nfrel
from nfrel.arrays import probability
from nfrel.cli import options
from nfrel.cli.app import Format, FormatOption, app, emit, tell
from nfrel.cli.reading import load_history, reads_file
from nfrel.errors import InputError, describe, missing_extra


@app.command()
@reads_file
def compare(
    source: options.Source,
    reading: dict[str, Any],
    models: options.Models = None,
    method: options.Method = "mle",
    rank_by: options.RankBy = "backtest",
    criteria: Annotated[
        list[str] | None, typer.Option("--criteria", help="Names, separated by commas.")
    ] = None,
    per_interval: options.PerInterval = False,
    optimiser: options.OptimiserName = "multistart",
    seed: options.Seed = 0,
    horizon: options.Horizon = None,
    level: options.Level = 0.9,
    top: Annotated[int, typer.Option("--top", min=1, help="How many models to print.")] = 5,
    by: Annotated[
        str | None, typer.Option("--by", help="Compare each value of this column on its own.")
    ] = None,
    jobs: Annotated[int, typer.Option("--jobs", min=1, help="Processes, with --by.")] = 1,
    scheduler: Annotated[
        str | None, typer.Option("--scheduler", help="A Dask scheduler's address, with --by.")
    ] = None,
    save: options.Save = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Rank the models on a failure history, and forecast with the one to trust."""
    probability(level, "level")
    choices: dict[str, Any] = {
        "models": options.listed(models),
        "method": method,
        "rank_by": rank_by,
        "criteria": options.listed(criteria),
        "per_interval": per_interval,
        "optimiser": optimiser,
        "seed": seed,
    }
    result: nfrel.Comparison | nfrel.Fleet
    if by is None:
        if jobs > 1 or scheduler:
            raise InputError("--jobs and --scheduler share out the histories of --by; add --by.")
        history = load_history(source, reading)
        span = None if horizon is None else history.span(horizon, "horizon")
        result = nfrel.compare(history, **choices)
        record = _record(result, result.horizon if span is None else span, level)
        asides = [f"Warning: {warning}" for warning in result.warnings]
    else:
        histories = nfrel.read_groups(source, by, **reading)
        _tell_notes(histories)
        for each in histories.values():
            if horizon is not None and isinstance(each, nfrel.FailureHistory):
                each.span(horizon, "horizon")  # a bad one is refused before the work, not after
        with _executor(jobs, scheduler) as executor:
            result = nfrel.compare_many(histories, executor=executor, **choices)
        record = {key: getattr(result, key) for key in ("table", "families", "models", "errors")}
        asides = [f"Not compared: {name}. {why}" for name, why in result.errors.items()]
    emit(form, result.summary(horizon, level, top), result.table, record)
    if form is not Format.TABLE:
        for aside in asides:
            tell(aside)
    if save is not None:
        tell(f"Saved {nfrel.save(result, save)}")
    if isinstance(result, nfrel.Fleet) and not result.results:
        sys.exit("Error: No history could be compared.")


def _record(result: "nfrel.Comparison", span: float, level: float) -> dict[str, Any]:
    return {
        "history": str(result.history),
        "rank_by": result.rank_by,
        "recommended": result.recommended_name,
        "reason": result.reason,
        "forecast": vars(result.recommended.forecast(span, level)),
        "warnings": result.warnings,
        "families": result.families,
        "table": result.table,
    }


def _tell_notes(histories: dict[str, Any]) -> None:
    """How the first group was read, which goes for all, and whatever was done to any."""
    sound = {name: h for name, h in histories.items() if isinstance(h, nfrel.FailureHistory)}
    told: set[str] = set()
    for place, (name, history) in enumerate(sound.items()):
        for note in history.notes[1 if place else 0 :]:
            if note not in told:
                told.add(note)
                tell(f"{name}: {note}")


@contextmanager
def _executor(jobs: int, scheduler: str | None) -> Iterator[Executor | None]:
    if scheduler is not None:
        if jobs > 1:
            raise InputError("Choose --jobs or --scheduler, not both.")
        with _dask_client(scheduler) as client:
            yield client.get_executor()
    elif jobs > 1:
        # A forked process can inherit a lock that one of torch's threads holds.
        with ProcessPoolExecutor(jobs, get_context("spawn")) as pool:
            yield pool
    else:
        yield None


def _dask_client(address: str) -> Any:
    try:
        distributed = import_module("distributed")
    except ImportError as error:
        raise missing_extra("--scheduler", "distributed", "dask") from error
    try:
        return distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}. {describe(error)}") from error
