"""The command line: a thin layer on the Python API, with one module for each group of commands."""

import sys
from importlib import import_module
from pkgutil import iter_modules

from nfrel.cli.app import app
from nfrel.errors import NfrelError

for _module in iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")


def main() -> None:
    """Run a command; errors raised on purpose print as a message, with no traceback."""
    try:
        app(prog_name="nfrel")
    except NfrelError as error:
        sys.exit(f"Error: {error}")
