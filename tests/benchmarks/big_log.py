"""Reading and comparing ten million outages, against pandas parsing the same two date columns.

Run: python tests/benchmarks/big_log.py [--rows N] [--style iso|jira|local]

Each step runs in a process of its own, so that its peak memory is its own. The log is unsorted
and has overlaps, which is the reader's slowest case.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import nfrel

TIME_RATIO, MEMORY_GB = 3.0, 2.0
STYLES = {"iso": "%Y-%m-%dT%H:%M:%SZ", "local": "%Y-%m-%d %H:%M:%S", "jira": "%d/%b/%y %H:%M"}
CHUNK_ROWS = 500_000


def write_log(path, rows, style):
    """Outages of about ten seconds over ten years, growing rarer."""
    rng = np.random.default_rng(0)
    with path.open("w") as file:
        file.write("start,end\n")
        for done in range(0, rows, CHUNK_ROWS):
            size = min(CHUNK_ROWS, rows - done)
            seconds = (-np.log1p(-0.8 * rng.random(size)) * 2e8).astype("timedelta64[s]")
            starts = np.datetime64("2015-01-01T00:00:00") + seconds
            ends = starts + rng.exponential(10, size).astype("timedelta64[s]")
            columns = (spelt(dates, style) for dates in (starts, ends))
            file.writelines(f"{start},{end}\n" for start, end in zip(*columns, strict=True))


def spelt(dates, style):
    if style == "iso":
        return np.datetime_as_string(dates, timezone="UTC").tolist()
    return pd.DatetimeIndex(dates).strftime(STYLES[style]).tolist()


def timed(work):
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def measure(step, path, style):
    """One step's figures. Both comparisons pay for their own imports."""
    if step == "pandas":
        date_format = "ISO8601" if style != "jira" else STYLES[style]
        frame, seconds = timed(
            lambda: pd.read_csv(path, parse_dates=["start", "end"], date_format=date_format)
        )
        assert all(dtype.kind == "M" for dtype in frame.dtypes)
        figures = {"read": seconds}
    elif step == "ordinary":
        history = nfrel.load_dataset("simulated-outages")
        figures = {"compare": timed(lambda: nfrel.compare(history))[1]}
    else:
        history, seconds = timed(lambda: nfrel.read(path))
        figures = {"read": seconds, "failures": history.n_failures}
        figures["compare"] = timed(lambda: nfrel.compare(history))[1]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {**figures, "gb": peak * (1 if sys.platform == "darwin" else 1024) / 1e9}


def in_own_process(step, path, style):
    command = [sys.executable, __file__, "--step", step, "--path", str(path), "--style", style]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--style", choices=STYLES, default="iso")
    parser.add_argument("--step", help=argparse.SUPPRESS)
    parser.add_argument("--path", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.step:
        print(json.dumps(measure(arguments.step, arguments.path, arguments.style)))
        return
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "log.csv"
        write_log(path, arguments.rows, arguments.style)
        pandas, ordinary, ours = (
            in_own_process(step, path, arguments.style) for step in ("pandas", "ordinary", "nfrel")
        )
    assert ours["failures"] == arguments.rows
    print(
        f"{arguments.rows:,} outages: pandas reads in {pandas['read']:.1f} s ({pandas['gb']:.2f} "
        f"GB); nfrel reads in {ours['read']:.1f} s and compares in {ours['compare']:.1f} s; "
        f"an ordinary comparison takes {ordinary['compare']:.1f} s."
    )
    ratio = (ours["read"] + ours["compare"] - ordinary["compare"]) / pandas["read"]
    print(f"{'':46}{'measured':>9}{'target':>8}")
    for label, value, target in (
        ("(read + compare - ordinary compare) / pandas", ratio, TIME_RATIO),
        ("read alone / pandas", ours["read"] / pandas["read"], TIME_RATIO),
        ("peak memory, GB", ours["gb"], MEMORY_GB),
    ):
        print(f"{label:46}{value:9.2f}{target:8.2f}  {'met' if value <= target else 'MISSED'}")


if __name__ == "__main__":
    main()
