import json
import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import nfrel
from nfrel.testing import check_model

EXAMPLE = Path(__file__).parents[2] / "plugins" / "nfrel-example"
JELINSKI, MORANDA = runpy.run_path(EXAMPLE / "nfrel_example.py")["nfrel_models"]()


def test_once_installed_both_models_are_in_the_ranking(tmp_path):
    source, site = shutil.copytree(EXAMPLE, tmp_path / "source"), tmp_path / "site"
    install = ["pip", "install", "--no-deps", "--no-build-isolation", "--no-index", "--target"]
    subprocess.run([sys.executable, "-m", *install, site, source], check=True, capture_output=True)
    # The built-in families are switched off only to save time.
    environment = {"PYTHONPATH": str(site), "NFREL_DISABLE_PLUGINS": "nhpp skk anfis ensemble"}
    printed = subprocess.check_output(
        [sys.executable, "-m", "nfrel", "compare", "tohma", "--format", "json"],
        env=os.environ | environment,
    )
    ranked = {row["model"] for row in json.loads(printed)["table"] if row["rank"]}
    assert ranked >= {"jelinski-moranda", "moranda-geometric"}


@pytest.mark.parametrize("model", [JELINSKI, MORANDA])
def test_both_conform(model):
    check_model(model)


@pytest.mark.parametrize(
    ("model", "hazards", "truth"),
    [
        (JELINSKI, 0.02 * (5000 - np.arange(4000)), {"N": 5000, "phi": 0.02}),
        (MORANDA, 3 * 0.999 ** np.arange(4000), {"D": 3, "k": 0.999}),
    ],
)
def test_parameters_are_recovered_from_a_simulation(model, hazards, truth):
    gaps = np.random.default_rng(1).exponential(1 / hazards)
    fit = nfrel.fit(model, nfrel.FailureHistory.from_gaps(gaps))
    assert fit.params == pytest.approx(truth, rel=0.1)
    assert fit.intensity() == pytest.approx(hazards[-1], rel=0.1)


def test_no_growth_is_a_boundary_with_unbounded_faults():
    fit = nfrel.fit(JELINSKI, nfrel.FailureHistory.from_counts([1, 3, 5, 9]))
    assert (fit.status, fit.faults_remaining) == ("boundary", np.inf)
