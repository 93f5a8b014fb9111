"""Named data sets, which plugins supply."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from nfrel.data.history import FailureHistory
from nfrel.registry import Catalogue


@dataclass(frozen=True)
class Dataset:
    """A failure history or a program table, with its unit and its source."""

    name: str
    load: Callable[[], FailureHistory | pd.DataFrame]
    unit: str = ""
    description: str = ""
    source: str = ""


DATASETS = Catalogue("data set", "nfrel_datasets", Dataset)


def load_dataset(name: str) -> Any:
    """A named data set: a `FailureHistory`, or a DataFrame for a table of programs."""
    return DATASETS.get(name).load()


def list_datasets() -> pd.DataFrame:
    """The data sets, indexed by name, with unit, description and source."""
    rows = [(d.name, d.unit, d.description, d.source) for d in DATASETS.all()]
    return pd.DataFrame(rows, columns=["name", "unit", "description", "source"]).set_index("name")
