"""A comparison as one HTML page."""

import math
from functools import partial
from typing import Any

import pandas as pd

from nfrel.decisions.control import control_chart
from nfrel.decisions.goodness import chi_square
from nfrel.decisions.measures import Measures, outlook
from nfrel.decisions.phrases import span_words, stretch_words
from nfrel.decisions.trend import laplace
from nfrel.evaluation.standings import Standings
from nfrel.report.decision_text import (
    measure_sentences,
    outcomes_table,
    p_value_text,
    trend_sentence,
)
from nfrel.report.html_anfis import forecasting_rules
from nfrel.report.page import Picture, Table, picture, render, table
from nfrel.report.plots import curves, decisions, ranking
from nfrel.report.plots.learnt import anfis_fit_of
from nfrel.report.text import figure

_MOST_DRAWN = 4
_CURVE_FAMILIES = ("nhpp", "skk")


def comparison_page(
    standings: Standings, *, horizon: Any = None, mission: Any = None, level: float = 0.9
) -> str:
    """The answer, then the evidence for it. The page needs no other file and no network."""
    history, fit, anfis = standings.history, standings.recommended, anfis_fit_of(standings)
    measures = Measures.of(standings, horizon, mission, level)
    span, drawn = measures.forecast.horizon, _drawn_models(standings)
    outcomes = outcomes_table([laplace(history), laplace(history, bursts=True), chi_square(fit)])
    outcomes["p_value"] = outcomes["p_value"].map(p_value_text).str.replace(" ", "\N{NBSP}")
    return render(
        "comparison.html",
        standings=standings,
        name=history.name,
        about=str(history).removeprefix(f"{history.name}: "),
        verdict=trend_sentence(history),
        answer=measure_sentences(measures, standings),
        horizon=stretch_words(fit, span),
        forecast_pictures=_forecast_pictures(standings, drawn, span, level),
        contest=_contest_sentences(standings),
        families=_families_table(standings),
        contest_pictures=_contest_pictures(standings, drawn),
        ranking=_ranking_table(standings, span),
        setbacks=_setbacks(standings),
        anfis=None if anfis is None else forecasting_rules(anfis, span),
        checks=table(
            outcomes,
            {"test": "Test", "verdict": "Finding", "statistic": "Statistic", "p_value": "p"},
        ),
        check_pictures=_check_pictures(standings),
        facts=_facts(standings),
        notes=list(dict.fromkeys([*history.notes, *fit.notes])),
    )


def _drawn_models(standings: Standings) -> list[str]:
    """The recommended model, then the best of each family but the baselines, then by rank."""
    best = standings.families["best"].dropna()
    leaders = [*best[best.index != "baseline"], *standings.ranked.index]
    return list(dict.fromkeys([standings.recommended_name, *leaders]))[:_MOST_DRAWN]


def _forecast_pictures(
    standings: Standings, drawn: list[str], span: float, level: float
) -> list[Picture]:
    forecast = partial(curves.forecast, standings, models=drawn, horizon=span, level=level)
    now, name = standings.history.end, standings.recommended_name

    return [
        picture(
            forecast,
            f"Black is what happened. The thick line is {name}, the recommended model, and the "
            "shaded band is where the count is likely to stay. Every forecast starts from the "
            "count observed, so a line that has drifted from it jumps back at “now”.",
            wide=True,
        ),
        picture(
            partial(forecast, since=max(now - span, now / 2)),
            "The end of the picture above, enlarged.",
        ),
        picture(
            partial(curves.intensity, standings, models=drawn, horizon=span),
            "How fast failures come. A falling line means growing reliability.",
        ),
        picture(
            partial(curves.reliability, standings, models=drawn, level=level),
            "The chance of running from now without a failure, for that long.",
        ),
        picture(
            partial(decisions.trend, standings),
            "Below the shaded band, failures had become rarer by then; above it, more frequent.",
        ),
    ]


def _contest_sentences(standings: Standings) -> list[str]:
    """How the best growth curve did against the best neuro-fuzzy model."""
    ranked = standings.ranked
    sides = {
        "NHPP growth model": ranked[ranked["family"].isin(_CURVE_FAMILIES)],
        "neuro-fuzzy model": ranked[ranked["family"] == "neuro-fuzzy"],
    }
    sentences = []
    for kind, rows in sides.items():
        if rows.empty:
            sentences.append(f"No {kind} has a rank in this comparison.")
            continue
        best = rows.iloc[0]
        text = f"The best {kind}, {best.name}," if len(rows) > 1 else f"The {kind}, {best.name},"
        text += f" ranks {best['rank']} of {len(ranked)}"
        if math.isfinite(error := best.get("backtest_mae", math.nan)):
            text += f"; its forecasts missed by {figure(error, 3)} failures on average"
        sentences.append(f"{text}.")
    if standings.origins and not any(rows.empty for rows in sides.values()):
        tied = [str(rows.index[0]) for rows in sides.values() if rows["tied"].iloc[0]]
        if len(tied) == 2 and standings.rank_by == "backtest" and standings.best.name in tied:
            sentences.append("The backtest cannot tell the two apart.")
        elif len(tied) == 2:
            sentences.append("The backtest cannot tell either from its best model.")
        elif tied:
            sentences.append(f"Of the two, only {tied[0]} is among the backtest's leaders.")
        else:
            sentences.append("Both are behind the backtest's best model.")
    return sentences


def _families_table(standings: Standings) -> Table:
    score = "error" if standings.rank_by == "backtest" else "score"
    headings = {
        "family": "Family",
        "best": "Best model",
        "best_rank": "Its rank",
        "best_score": f"Its {score}",
        "median_score": f"Median {score}",
        "models": "Models",
    }
    return table(standings.families, headings | ({"tied": "Tied"} if standings.origins else {}))


def _contest_pictures(standings: Standings, drawn: list[str]) -> list[Picture]:
    pictures = [
        picture(
            partial(ranking.ranking, standings),
            "Each dot is a model. A large family has more chances of a lucky winner.",
        )
    ]
    if standings.origins:
        pictures += [
            picture(
                partial(ranking.backtest, standings, models=drawn),
                "Each model saw only the data before a bar, and forecast that bar's height.",
            ),
            picture(
                partial(ranking.relative_error, standings, models=drawn),
                "How far off each model would have been about today's total. Above 0 is too many.",
            ),
        ]
    if curves.best_sum(standings):
        pictures.append(
            picture(
                partial(curves.parts, standings),
                "How the best-ranked hybrid divides the failures. The split comes from the "
                "curve's shape alone, so it is no evidence of their causes.",
            )
        )
    return pictures


def _ranking_table(standings: Standings, span: float) -> Table:
    estimates = [outlook(standings[name], span) for name in standings]
    counts = pd.DataFrame(estimates, standings.table.index, ["failures coming", "faults left"])
    rows = standings.table.join(counts)
    headings = {"model": "Model", "rank": "Rank"}
    if standings.rank_by != "backtest":
        own = standings.rank_by if standings.rank_by in rows else "score"
        headings[own] = standings.rank_by + ("" if standings.is_held_out else " (in-sample)")
    if standings.origins:
        headings |= {"backtest_mae": "Backtest error", "backtest_bias": "Bias", "tied": "Tied"}
    headings |= {
        "failures coming": "Forecast",
        "faults left": "Faults left",
        "aic": "AIC (in-sample)",
        "family": "Family",
        "status": "Status",
    }
    in_failures = dict.fromkeys([*counts, "aic"], 1)
    return table(rows, headings, standings.recommended_name, decimals=in_failures)


def _setbacks(standings: Standings) -> dict[str, list[str]]:
    """The models that have no rank, by reason."""
    reasons = standings.table.loc[standings.table["rank"].isna(), "reason"]
    return {reason: list(reasons.index[reasons == reason]) for reason in reasons.unique()}


def _check_pictures(standings: Standings) -> list[Picture]:
    pictures = [
        picture(
            partial(decisions.residuals, standings),
            "If the model fits, about 19 points in 20 lie in the band, with no pattern.",
        )
    ]
    if standings.history.is_grouped:
        reading = "A signal is an interval with more failures than the model allows."
    else:
        reading = "A signal is a failure that followed the last sooner than the model allows."
    if len(standings.history.times) > 1:
        chart = control_chart(standings)
        pictures.append(picture(partial(decisions.control_chart, chart), f"{chart} {reading}"))
    return pictures


def _facts(standings: Standings) -> dict[str, str]:
    history = standings.history
    kinds = {
        "counts": f"counts in {len(history.times):,} intervals",
        "times": "the time of each failure",
        "outages": "the start and end of each outage",
    }
    facts = {
        "Recorded": kinds[history.kind],
        "Failures": f"{history.n_failures:,}",
        "Observed for": history.format_span(history.end),
    }
    if (last := history.date_of(history.end)) is not None:
        facts["Dates (UTC)"] = f"{history.origin:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}"
    facts["MTBF so far"] = span_words(standings.recommended, history.mtbf)
    if history.mttr is not None:
        facts["MTTR so far"] = span_words(standings.recommended, history.mttr)
    methods = {
        "mle": "maximum likelihood",
        "lse": "least squares",
        "lms": "least median of squares",
    }
    method = standings.recommended.method
    return facts | {"Curves fitted by": methods.get(method, method)}
