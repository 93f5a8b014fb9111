"""The plugin that supplies the bundled data sets; index.toml gives each one's source."""

import tomllib
from functools import partial
from importlib.resources import files

import pandas as pd

import nfrel


def _load(name: str, unit: str) -> nfrel.FailureHistory | pd.DataFrame:
    with (files(__name__) / f"{name}.csv").open() as file:
        table = pd.read_csv(file)
    if "program" in table:
        return table
    if "start" in table:
        return nfrel.FailureHistory.from_outages(table["start"], table["end"], unit=unit, name=name)
    return nfrel.FailureHistory.from_counts(table["failures"], table["time"], unit=unit, name=name)


@nfrel.hookimpl
def nfrel_datasets() -> list[nfrel.Dataset]:
    index = tomllib.loads((files(__name__) / "index.toml").read_text(encoding="utf-8"))
    return [
        nfrel.Dataset(name, partial(_load, name, about["unit"]), **about)
        for name, about in index.items()
    ]
