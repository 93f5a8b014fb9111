from dataclasses import dataclass

import numpy as np
import pytest

import nfrel
from nfrel import Parameter
from nfrel.testing import check_model

SIZE_AND_RATE = {"a": Parameter.amplitude(), "b": Parameter.rate()}


@pytest.mark.parametrize("name", nfrel.list_models().index)
def test_every_built_in_model_conforms(name):
    check_model(name)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LineFit(nfrel.Fit):
    def curve(self, t):
        return self.params["rate"] * t


class Line(nfrel.Model):
    name, family, fit_type = "line", "own", LineFit

    def __init__(self, rate=lambda history: history.n_failures / history.end):
        self.rate = rate

    def fit(self, history, options):
        return LineFit(model=self, history=history, params={"rate": self.rate(history)})


class Undeclared(Line):
    fit_type = nfrel.Fit


def curve(formula, parameters=SIZE_AND_RATE, **details):
    return nfrel.NHPPModel(formula, parameters, name="mine", **details)


def test_a_sound_model_of_ones_own_passes():
    check_model(Line())
    check_model(curve(lambda t, a, b: a * np.tanh(b * t)))


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (curve(lambda t, a, b: a * b * t * np.exp(-b * t)), "the curve falls after"),
        (
            curve(lambda t, a, b: a * np.tanh(b * t), intensity=lambda t, a, b: a * b / np.cosh(t)),
            "the intensity at t = .* but the curve's slope is",
        ),
        (curve(lambda t, a, b: a * np.log1p(b * t + t * t)), "changes with the unit of time"),
        (Line(lambda history: history.n_failures / (history.end + 1)), "the unit of time"),
        (Line(lambda history: np.random.default_rng().random()), "options.seed"),
        (Line(lambda history: -1), "must be finite and not negative"),
        (Line(lambda history: history.downtime.sum()), "On failure times it raised AttributeError"),
        (Undeclared(), "fit_type = LineFit"),
    ],
)
def test_a_fault_is_caught_with_what_to_fix(model, message):
    with pytest.raises(AssertionError, match=message):
        check_model(model)
