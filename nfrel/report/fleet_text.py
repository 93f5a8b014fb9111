"""A fleet's results for a terminal."""

from typing import Any

import pandas as pd

from nfrel.evaluation.fleet import FleetStandings
from nfrel.report.text import printable, table_text


def fleet_text(fleet: FleetStandings, horizon: Any = None, level: float = 0.9, top: int = 5) -> str:
    """Each history's forecast, the families and best models, and what could not be compared."""
    rows = []
    for name, result in fleet.results.items():
        span = result.horizon if horizon is None else result.history.span(horizon, "horizon")
        forecast = result.recommended.forecast(span, level)
        rows.append(
            {
                "history": str(name),
                "failures": result.history.n_failures,
                "best": result.best.name,
                "recommended": result.recommended_name,
                "next": result.history.format_span(span),
                "forecast": forecast.expected,
                f"{100 * level:.4g}% interval": f"{forecast.lower:,.0f} to {forecast.upper:,.0f}",
                "warnings": len(result.warnings),
            }
        )
    blocks = [f"{len(rows)} of {len(rows) + len(fleet.errors)} histories compared"]
    if rows:
        blocks += map(table_text, (pd.DataFrame(rows), fleet.families, fleet.models.head(top)))
    if fleet.errors:
        blocks.append("\n".join(f"Not compared: {n}. {why}" for n, why in fleet.errors.items()))
    return printable("\n\n".join(blocks))
