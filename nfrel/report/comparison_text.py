"""A comparison on one screen of a terminal, or as a table in a notebook."""

import html
import re
import textwrap
from collections import defaultdict
from typing import Any

import pandas as pd

from nfrel.evaluation.standings import Standings
from nfrel.report.text import figure, printable, table_text

_WIDTH = 100
_ALSO_SHOWN = ("backtest_mae", "aic")


def comparison_text(
    standings: Standings, horizon: Any = None, level: float = 0.9, top: int = 5
) -> str:
    """The best models, each family's best, the forecast, and what went wrong."""
    span = _span(standings, horizon)
    heading, paragraphs = _heading(standings, span), _paragraphs(standings, span, level)
    shown = _shortlist(standings, span, top)
    hidden = len(standings) - len(shown)
    blocks = [
        "\n".join(map(_wrapped, heading)),
        table_text(shown) + (f"\n... and {hidden} more in the full table" if hidden else ""),
        "\n".join(map(_wrapped, paragraphs)),
    ]
    return printable("\n\n".join(blocks))


def comparison_html(standings: Standings, top: int = 10) -> str:
    """The same for a notebook."""
    span = standings.horizon
    before, after = (
        "".join(f"<p>{html.escape(line)}</p>" for line in lines)
        for lines in (_heading(standings, span), _paragraphs(standings, span, 0.9))
    )
    table = _shortlist(standings, span, top).astype(object).map(figure).to_html(index=False)
    return f"<div>{before}{table}{after}</div>"


def _span(standings: Standings, horizon: Any) -> float:
    return standings.horizon if horizon is None else standings.history.span(horizon, "horizon")


def _wrapped(line: str) -> str:
    return textwrap.fill(line, _WIDTH, subsequent_indent="  ", break_on_hyphens=False)


def _heading(standings: Standings, span: float) -> list[str]:
    history, n_origins = standings.history, len(standings.origins)
    about = str(history)
    if history.has_downtime:
        about += f"; MTBF {history.format_span(history.mtbf)}"
        about += f", availability {100 * (history.availability or 0):.4g}%"
    basis = f"{n_origins} held-out stretches" if standings.is_held_out else "in-sample"
    ranked = f"{len(standings.ranked)} of {len(standings)} models ranked by {standings.rank_by}"
    return [
        about,
        f"{ranked} ({basis}); forecast: failures in the next {history.format_span(span)}",
    ]


def _shortlist(standings: Standings, span: float, top: int) -> pd.DataFrame:
    """The first rows, each family's best, the baselines and the recommended model."""
    table = standings.table
    is_shown = (table["rank"] <= top).fillna(False) | ~table["family"].duplicated()
    is_shown |= (table["family"] == "baseline") | (table.index == standings.recommended_name)
    rows = table[is_shown]
    own = [standings.rank_by] if standings.rank_by in table else ["score"]
    if standings.rank_by == "backtest":
        own = []
    scores = list(dict.fromkeys([*own, *(name for name in _ALSO_SHOWN if name in table)]))
    shown = rows.reset_index()[["rank", "model", "family", "status", *scores]]
    shown = shown.rename(columns={"aic": "aic (in-sample)"})
    if standings.origins:
        shown["tied"] = rows["tied"].to_numpy()
    fits = [standings.fits[name] for name in rows.index]
    shown["forecast"] = [float("nan") if f.status == "failed" else f.expected(span) for f in fits]
    return shown


def _paragraphs(standings: Standings, span: float, level: float) -> list[str]:
    history, fit = standings.history, standings.recommended
    forecast = fit.forecast(span, level)
    until = "" if forecast.until is None else f", to {forecast.until.date()}"
    lines = [
        f"Recommended: {standings.reason}",
        f"Next {history.format_span(span)}{until}: {forecast}.",
    ]
    if standings.origins:
        families = standings.families
        counts = [f"{row['tied']} of {row['models']} {name}" for name, row in families.iterrows()]
        lines.append(f"Cannot be told from the best (tied): {', '.join(counts)}.")
    table = standings.table
    is_failed = table["status"] == "failed"
    lines.append(_setbacks("Failed", table[is_failed]))
    if (unranked := table["rank"].isna() & ~is_failed).any():
        lines.append(_setbacks("Unranked", table[unranked]))
    notes = dict.fromkeys(fit.notes + (standings["anfis"].notes if "anfis" in standings else ()))
    return lines + [f"Note: {n}" for n in notes] + [f"Warning: {w}" for w in standings.warnings]


def _setbacks(label: str, rows: pd.DataFrame) -> str:
    """How many models, and why; reasons that differ only in their numbers go together."""
    if rows.empty:
        return f"{label}: none."
    groups: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for name, reason in rows["reason"].items():
        groups[re.sub(r"\d+", "", reason)].append((str(name), reason))
    parts = []
    for group in sorted(groups.values(), key=len)[:4]:
        name, reason = group[0]
        others = f", and {len(group) - 1} more likewise" if len(group) > 1 else ""
        parts.append(f"{name} ({textwrap.shorten(reason, 160)}){others}")
    more = "; see the table's reason column for the rest" if len(groups) > 4 else ""
    return f"{label}: {len(rows)}: {'; '.join(parts)}{more}."
