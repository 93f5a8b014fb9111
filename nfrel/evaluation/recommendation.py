"""Which model to act on, and why."""

import pandas as pd


def recommend(table: pd.DataFrame, rank_by: str, is_held_out: bool) -> tuple[str, str]:
    """A model's name and one sentence.

    An ensemble is preferred to the winner: on the forecast benchmark, following the winner of a
    backtest forecasts worse, since the best of many models over a few stretches is partly luck.
    """
    ranked = table[table["rank"].notna()]
    winner, n_tied = str(ranked.index[0]), int(table["tied"].sum())
    ensembles = ranked.index[ranked["family"] == "ensemble"]
    if ensembles.empty:
        reason = f"{winner} ranks first by {rank_by}"
        if not is_held_out:
            reason += ", which is in-sample and flatters flexible models"
        elif n_tied > 1:
            reason += f", though the backtest cannot tell {n_tied} models apart"
        return winner, f"{reason}, and no ensemble is ranked."
    name = str(ensembles[0])
    if name == winner:
        return name, f"{name} ranks first by {rank_by}, and a mix of models is the safest guide."
    place = f"{name} ranks {ranked['rank'][name]} of {len(ranked)}"
    if not is_held_out:
        return name, (
            f"{place}, but {rank_by} is in-sample and flatters flexible models, and a mix of "
            "models usually forecasts better than the closest fit."
        )
    if table["tied"][name]:
        return name, (
            f"{place}, the backtest cannot tell it from the winner, {winner}, and a mix of models "
            "usually forecasts better than the winner of a short backtest."
        )
    return name, (
        f"{place} and trailed {winner} in the backtest, so look at both; still, a mix of "
        "models usually forecasts better than the winner of a short backtest."
    )
