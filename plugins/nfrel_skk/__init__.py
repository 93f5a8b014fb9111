"""The plugin that supplies the 33 hybrids of Sharma, Kumar and Kaswan, as a table of sums."""

from typing import Any

import nfrel
from nfrel_nhpp import MODELS


def linear(t: Any, alpha: Any) -> Any:
    """αt"""
    return alpha * t


_LINEAR = nfrel.NHPPModel(linear, {"alpha": nfrel.Parameter.amplitude(time_power=-1)})
_PARTS = MODELS | {"linear": _LINEAR}

# The columns of the table: the hardware-induced and the user-induced part.
_COLUMNS = [
    (hardware, user)
    for user in ("linear", "delayed-s", "yamada-exponential")
    for hardware in ("duane", "modified-duane")
]
# fmt: off
_NUMBERS = {
    "goel-okumoto":       (None, 1,    14,   19,   24,   30),
    "delayed-s":          (None, 2,    None, None, 27,   33),
    "inflection-s":       (None, 3,    15,   20,   25,   31),
    "generalized-goel":   (4,    5,    12,   17,   22,   28),
    "gompertz":           (6,    7,    13,   18,   23,   29),
    "logistic":           (8,    9,    16,   21,   26,   32),
    "yamada-exponential": (10,   11,   None, None, None, None),
}
# fmt: on


def _hybrid(number: int, software: str, hardware: str, user: str) -> nfrel.NHPPModel:
    return nfrel.NHPPModel.sum(
        {"software": _PARTS[software], "hardware": _PARTS[hardware], "user": _PARTS[user]},
        name=f"skk-{number}",
        family="skk",
        doc=f"{software} + {hardware} + {user}\n\n"
        "Software, hardware-induced and user-induced faults arrive independently. "
        "Sharma, Kumar and Kaswan; Sharma's thesis (2023).",
    )


@nfrel.hookimpl
def nfrel_models() -> list[nfrel.NHPPModel]:
    compositions = sorted(
        (number, software, *column)
        for software, numbers in _NUMBERS.items()
        for number, column in zip(numbers, _COLUMNS, strict=True)
        if number is not None
    )
    return [_hybrid(*composition) for composition in compositions]
