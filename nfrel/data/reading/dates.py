"""Dates in the spellings that logs use.

Left to guess, pandas may read one cell day first and the next month first. So cells are sorted by
shape (their text with every digit made 0), and pandas is given one exact format for each shape.
"""

import re
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Dates: TypeAlias = NDArray[np.datetime64]
NO_DATE = np.datetime64("NaT", "us")
FIRST_YEAR, LAST_YEAR = 1900, 2199

_ZEROS = str.maketrans("123456789", "0" * 9)
_ZONE_HOURS = {
    "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3,
    "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7,
    "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13,
}
_MONTH = (
    "(?P<month>jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(tember)?"
    r"|oct(ober)?|nov(ember)?|dec(ember)?)\.?"
)
_DAY = "(?P<day>00?)(st|nd|rd|th)?"
_YEAR = "(?P<year>0000|00)"
_CLOCK = (
    r"(?P<hour>00?):(?P<minute>00)(:(?P<second>00)([.,](?P<fraction>0{1,9}))?)?\s?(?P<half>[ap]m)?"
)
_ZONE = rf"\s?((UTC|GMT)?(?P<offset>Z|[-+]00:?00)|(?P<zone>{'|'.join(_ZONE_HOURS)}))"
_WEEKDAY = r"((?P<weekday>(mon|tue|wed|thu|fri|sat|sun)[a-z]*),?\s)?"
_CALENDARS = (
    r"(?P<year>0000)[-/.年]\s?(?P<month>00?)[-/.月]\s?(?P<day>00?)日?",
    rf"(?P<first>00?)[-/.]\s?(?P<next>00?)[-/.]\s?{_YEAR}",
    rf"{_DAY}\.?[-/\s]?{_MONTH}[-/,\s]?\s?{_YEAR}",
    rf"{_MONTH}[-/\s]{_DAY}[-/,\s]\s?{_YEAR}",
    rf"(?P<year>0000)[-/\s]{_MONTH}[-/\s]{_DAY}",
)
_SHAPES = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        *(rf"{_WEEKDAY}{day}((T|,?\s+(at\s)?){_CLOCK}({_ZONE})?)?" for day in _CALENDARS),
        rf"{_WEEKDAY}{_MONTH}\s+{_DAY}\s{_CLOCK}({_ZONE})?\s(?P<year>0000)",
        r"(?P<year>0000)[-/](?P<month>00)",
        r"(?P<month>00?)/(?P<year>0000)",
        rf"{_MONTH}[-/\s](?P<year>0000)",
    )
]
_ISO = re.compile(r"0000-00-00([T ]00:00(:00(\.0{1,9})?)?(?P<offset>Z| ?[-+]00(:?00)?)?)?")
_ISO_BASIC = re.compile(r"00000000T000000(?P<offset>Z|[-+]0000)?")
_ISO_WEEK = re.compile("0000-?W00")
_CLOCK_ONLY = re.compile(f"{_CLOCK}({_ZONE})?", re.IGNORECASE)
_DAY_AND_MONTH = re.compile(r"^(?:[A-Za-z]+,? )?(\d\d?)[-/.] ?(\d\d?)[-/.] ?\d\d", re.MULTILINE)


class _Spelling(NamedTuple):
    """A format for pandas, text to add to each cell first, and what it says of the time zone."""

    format: str
    has_zone: bool = False
    zone_hours: int = 0
    suffix: str = ""


def is_date(cell: str) -> bool:
    """Whether a cell has the shape of a date."""
    return len(cell) < 60 and _spelling(cell.translate(_ZEROS), True) is not None


def is_clock(cell: str) -> bool:
    """Whether a cell is a time of day with no date."""
    return bool(_CLOCK_ONLY.fullmatch(cell.translate(_ZEROS)))


def day_order(blocks: Iterable[str]) -> tuple[bool | None, str | None]:
    """Whether the day comes first, if a cell proves it; else a cell that could be either."""
    doubtful = None
    for block in blocks:
        for match in _DAY_AND_MONTH.finditer(block):
            first, second = int(match[1]), int(match[2])
            if (first > 12) != (second > 12):
                return first > 12, None
            if doubtful is None and first != second and first <= 12:
                doubtful = block[match.start() :].partition("\n")[0]
    return None, doubtful


def parse_dates(
    blocks: Iterable[str], day_first: Callable[[], bool]
) -> tuple[Dates, NDArray[np.bool_]]:
    """Each cell as a date, or NaT; and which carried a time zone, and so are now in UTC.

    `day_first` is asked only if some cell's shape leaves the order open.
    """
    dates, zoned = zip(*(_parse_block(block, day_first) for block in blocks), strict=True)
    return np.concatenate(dates), np.concatenate(zoned)


def parse_exactly(blocks: Iterable[str], date_format: str) -> tuple[Dates, NDArray[np.bool_]]:
    """As `parse_dates`, with one `strptime` format for every cell."""
    dates = np.concatenate([_parsed(block.split("\n"), date_format) for block in blocks])
    return dates, np.full(len(dates), "%z" in date_format.lower())


def from_seconds(seconds: NDArray[np.float64]) -> Dates:
    """The dates so many seconds after 1970 began, or NaT."""
    known = np.abs(seconds) < 1e10
    ticks = np.rint(np.where(known, seconds, 0) * 1e6).astype(np.int64)
    return plausible(pd.DatetimeIndex(np.where(known, ticks.view(NO_DATE.dtype), NO_DATE)))


def _parsed(cells: Any, date_format: str) -> Dates:
    index = pd.Index(cells, dtype=object)
    return plausible(
        pd.to_datetime(index, format=date_format, errors="coerce", utc=True, cache=False)
    )


def plausible(dates: "pd.DatetimeIndex") -> Dates:
    """The dates without their zone, and NaT for those whose year must be a slip."""
    values = dates.tz_localize(None).as_unit("us").to_numpy()
    inside = (values >= np.datetime64(f"{FIRST_YEAR}")) & (
        values < np.datetime64(f"{LAST_YEAR + 1}")
    )
    return np.where(inside, values, NO_DATE)


def _parse_block(block: str, day_first: Callable[[], bool]) -> tuple[Dates, NDArray[np.bool_]]:
    cells = np.array(block.split("\n"), dtype=object)
    dates, zoned = np.full(len(cells), NO_DATE), np.zeros(len(cells), dtype=bool)
    for shape, rows in _by_shape(block, len(cells)).items():
        spelling = _spelling(shape, True)
        if spelling != _spelling(shape, False):
            spelling = _spelling(shape, day_first())
        if spelling is not None:
            text = cells[rows] + spelling.suffix if spelling.suffix else cells[rows]
            dates[rows] = _parsed(text, spelling.format) - np.timedelta64(spelling.zone_hours, "h")
            zoned[rows] = spelling.has_zone
    return dates, zoned


def _by_shape(block: str, size: int) -> dict[str, slice | list[int]]:
    shapes = block.translate(_ZEROS) + "\n"
    first = shapes[: shapes.index("\n") + 1]
    if len(first) * size == len(shapes) and first * size == shapes:
        return {first[:-1]: slice(None)}
    rows: dict[str, list[int]] = {}
    for row, shape in enumerate(shapes[:-1].split("\n")):
        rows.setdefault(shape, []).append(row)
    return {**rows}


@lru_cache(maxsize=4096)
def _spelling(shape: str, day_first: bool) -> _Spelling | None:
    if match := _ISO.fullmatch(shape) or _ISO_BASIC.fullmatch(shape):
        return _Spelling("ISO8601", has_zone=bool(match["offset"]))
    if _ISO_WEEK.fullmatch(shape):
        return _Spelling(f"%G{shape[4:-2]}%V %u", suffix=" 1")
    match = next(filter(None, (pattern.fullmatch(shape) for pattern in _SHAPES)), None)
    if match is None:
        return None
    parts = {part: text for part, text in match.groupdict().items() if text}
    month = parts.get("month", "0")
    directives = {
        "weekday": "%a" if len(parts.get("weekday", "")) == 3 else "%A",
        "year": "%Y" if len(parts["year"]) == 4 else "%y",
        "month": "%m" if month.isdigit() else "%b" if len(month) == 3 else "%B",
        "first": "%d" if day_first else "%m",
        "next": "%m" if day_first else "%d",
        "hour": "%I" if "half" in parts else "%H",
        "day": "%d", "minute": "%M", "second": "%S", "fraction": "%f",
        "half": "%p", "offset": "%z",
    }
    for part in sorted(parts.keys() & directives.keys(), key=match.start, reverse=True):
        shape = shape[: match.start(part)] + directives[part] + shape[match.end(part) :]
    hours = _ZONE_HOURS[parts["zone"].upper()] if "zone" in parts else 0
    return _Spelling(shape, "zone" in parts or "offset" in parts, hours)
