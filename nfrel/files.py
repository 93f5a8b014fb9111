"""Writing files so that a crash leaves the old one whole, and tables so that text stays text."""

import os
import secrets
import shutil
from pathlib import Path
from typing import Any

import pandas as pd

from nfrel.errors import InputError

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> Path:
    """Replace the file at `path` in one step, and return the path."""
    target = Path(path).resolve()
    draft = target.parent / f".nfrel-{secrets.token_hex(8)}.tmp"
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"Cannot write {path}: it is not a regular file.")
        with draft.open("xb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        if draft.exists():
            draft.unlink()
    return Path(path)


def page_path(path: str | os.PathLike[str]) -> Path:
    """The path of a report, unless its name promises something other than HTML."""
    if Path(path).suffix.lower() not in ("", ".html", ".htm"):
        raise InputError(
            f"A report is an HTML page, so {path} must end in .html. For a PDF, print the page "
            "from a browser."
        )
    return Path(path)


def to_csv(table: pd.DataFrame) -> str:
    """The table, without its index, as CSV that no spreadsheet will take for formulas."""
    return table.map(_defused).rename(columns=_defused).to_csv(index=False, lineterminator="\n")


def _defused(cell: Any) -> Any:
    is_risky = isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{cell}" if is_risky else cell
