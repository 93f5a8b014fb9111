"""Time the default `compare` against pysrat's 11 models, fitted at the same origins.

Run: python tests/benchmarks/compare_speed.py [FILE ...]   (default: Musa's 16 grouped files)
"""

import sys
from time import perf_counter

import peer

import nfrel

GREATEST_RATIO = 2


def main(names):
    series = {name: history for name, history in peer.musa_series().items() if history.is_grouped}
    nfrel.compare(nfrel.load_dataset("ocs-1"))  # imports are not timed
    ours, theirs = [], []
    print(f"{'file':8}{'origins':>8}{'nfrel_s':>9}{'pysrat_s':>9}{'ratio':>7}")
    for name in names or series:
        history, start = series[name], perf_counter()
        result = nfrel.compare(history)
        ours.append(perf_counter() - start)
        origins, start = [*result.origins, history.end], perf_counter()
        for origin in origins:
            peer.fit_all(history.until(origin))
        theirs.append(perf_counter() - start)
        print(
            f"{name:8}{len(origins):8}{ours[-1]:9.1f}{theirs[-1]:9.1f}{ours[-1] / theirs[-1]:7.2f}"
        )
    ratio = sum(ours) / sum(theirs)
    print(f"{'all':16}{sum(ours):9.1f}{sum(theirs):9.1f}{ratio:7.2f}", end=" ")
    print(f"(target: at most {GREATEST_RATIO})")
    return int(ratio > GREATEST_RATIO)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
