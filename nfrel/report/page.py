"""The pieces of a self-contained HTML page: pictures, tables, and the template around them."""

import base64
import hashlib
import io
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import resources
from numbers import Real
from typing import Any

import jinja2
import matplotlib as mpl
import matplotlib.style
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nfrel import __version__
from nfrel.report.text import figure, printable

_TEMPLATES = "nfrel.report.templates"
# In inches. A narrow picture is legible on a phone as it is, and two of them fill a page's width.
_NARROW, _WIDE = (4.4, 3.7), (9.0, 4.4)


@dataclass(frozen=True)
class Picture:
    """A plot as data addresses, with the caption that tells how to read it."""

    title: str
    caption: str
    narrow: str
    wide: str | None


@dataclass(frozen=True)
class Cell:
    """A table's cell, with the number by which it sorts, if it is one."""

    text: str
    key: str | None


@dataclass(frozen=True)
class Table:
    """Headings, whether each column holds numbers, and rows whose first cell names the row."""

    headings: list[str]
    is_numeric: list[bool]
    rows: list[tuple[Cell, ...]]
    highlighted: str | None


def picture(draw: Callable[[Axes], Axes], caption: str, *, wide: bool = False) -> Picture:
    """Draw a plot at a phone's width, and at the page's too if `wide`."""
    title, narrow = _drawn(draw, _NARROW)
    return Picture(title, caption, narrow, _drawn(draw, _WIDE)[1] if wide else None)


def table(
    frame: pd.DataFrame, headings: Mapping[str, str], highlighted: str | None = None
) -> Table:
    """Those of the columns in `headings` that the frame or its index has, in that order."""
    frame = frame.reset_index()
    frame = frame[[name for name in headings if name in frame]]
    return Table(
        headings=[headings[name] for name in frame.columns],
        is_numeric=[kind.kind in "iuf" for kind in frame.dtypes],
        rows=list(zip(*(_cells(values) for _, values in frame.items()), strict=True)),
        highlighted=highlighted,
    )


def render(template: str, **content: Any) -> str:
    """A page in which everything but the templates themselves is escaped."""
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_read),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    css, script = _read("page.css"), _read("sort.js")
    policy = (
        f"default-src 'none'; img-src data:; style-src {_hash(css)}; script-src {_hash(script)}"
    )
    page = environment.get_template(template).render(
        css=css, script=script, policy=policy, version=__version__, **content
    )
    # A file name that was not valid UTF-8 must not stop the page from being written.
    return printable(page).encode(errors="replace").decode()


def _drawn(draw: Callable[[Axes], Axes], size: tuple[float, float]) -> tuple[str, str]:
    # The user's own matplotlib settings stay out, and the salt makes the same data give one page.
    with mpl.style.context(["default", {"svg.hashsalt": "nfrel"}]):
        canvas, svg = Figure(size, layout="constrained"), io.BytesIO()
        title = draw(canvas.subplots()).get_title("left")
        canvas.savefig(svg, format="svg", dpi=200, metadata={"Date": None, "Creator": None})
    return title, f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"


def _cells(values: "pd.Series[Any]") -> list[Cell]:
    if isinstance(values.dtype, pd.CategoricalDtype):
        return [Cell(text, str(code)) for text, code in zip(values, values.cat.codes, strict=True)]
    return [_cell(value) for value in values.astype(object)]


def _cell(value: Any) -> Cell:
    if isinstance(value, bool) or not isinstance(value, Real) or math.isnan(value):
        return Cell(figure(value), None)
    return Cell(figure(value), repr(float(value)).replace("inf", "Infinity"))


def _read(name: str) -> str:
    return resources.files(_TEMPLATES).joinpath(name).read_text(encoding="utf-8")


def _hash(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
