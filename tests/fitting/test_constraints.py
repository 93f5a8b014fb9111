"""Fixed and bounded parameters."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import nfrel

TOHMA = nfrel.load_dataset("tohma")


def best_by_line_search(model, held, name, span):
    def loss(value):
        return -nfrel.from_params(model, held | {name: value}, TOHMA).log_likelihood

    return minimize_scalar(loss, bounds=span, options={"xatol": 1e-9}).x


@pytest.mark.parametrize(
    ("model", "fixed", "free", "span"),
    [
        ("goel-okumoto", {"a": 700}, "b", (1e-3, 0.1)),
        ("goel-okumoto", {"b": 0.03}, "a", (100, 1000)),
        ("duane", {"a": 20}, "b", (0.1, 2)),
        ("generalized-goel", {"a": 600, "b": 0.01}, "c", (0.5, 2)),
        ("gompertz", {"k": 0.01, "b": 0.05}, "a", (100, 1000)),
        ("log-normal", {"a": 600, "mu": 3}, "sigma", (0.1, 5)),
        ("inflection-s", {"beta": 0, "a": 700}, "b", (1e-3, 0.1)),
    ],
)
def test_the_rest_is_fitted_around_fixed_values(model, fixed, free, span):
    fit = nfrel.fit(model, TOHMA, fixed=fixed)
    best = best_by_line_search(model, fixed, free, span)
    assert fit.params == fixed | {free: pytest.approx(best, rel=2e-4)}
    assert (fit.status, fit.n_params) == ("converged", 1)
    assert fit.summary()["note"].to_dict() == dict.fromkeys(fixed, "fixed") | {free: ""}


@pytest.mark.parametrize(
    ("model", "name", "bounds", "edge"),
    [
        ("goel-okumoto", "a", (None, 490), 490),
        ("goel-okumoto", "a", (900, None), 900),
        ("goel-okumoto", "b", (0.05, 0.06), 0.05),
        ("gompertz", "k", (0.2, 0.5), 0.2),
        ("duane", "b", (1, None), 1),
        ("truncated-normal", "mu", (None, -10), -10),
    ],
)
def test_a_bound_that_binds_acts_as_a_fixed_value(model, name, bounds, edge):
    fit = nfrel.fit(model, TOHMA, bounds={name: bounds})
    assert fit.params == pytest.approx(nfrel.fit(model, TOHMA, fixed={name: edge}).params, 1e-3)
    assert (fit.status, fit.summary().loc[name, "note"]) == ("boundary", "at a limit")


def test_bounds_that_do_not_bind_change_nothing():
    bounded = nfrel.fit("inflection-s", TOHMA, bounds={"a": (1, 1e9), "b": (None, 5)})
    assert bounded.params == nfrel.fit("inflection-s", TOHMA).params


def test_parts_of_a_hybrid_can_be_switched_off():
    fit = nfrel.fit("skk-1", TOHMA, fixed={"hardware.a": 0, "user.alpha": 0})
    assert fit.log_likelihood == pytest.approx(nfrel.fit("go", TOHMA).log_likelihood, abs=1e-4)


def test_everything_fixed_is_the_fit_of_known_parameters():
    params = {"a": 600, "b": 0.02}
    fit = nfrel.fit("go", TOHMA, fixed=params)
    assert fit.mean(50) == pytest.approx(600 * (1 - np.exp(-1)))
    assert fit.n_params == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fixed": {"c": 1}}, "Unknown goel-okumoto parameter 'c'"),
        ({"fixed": {"b": -1}}, "b lies between 0 and inf"),
        ({"fixed": {"b": np.nan}}, "needs a finite number"),
        ({"fixed": {"b": np.inf}}, "needs a finite number"),
        ({"bounds": {"b": (2, 1)}}, r"needs a pair \(low, high\)"),
        ({"bounds": {"b": 3}}, r"needs a pair \(low, high\)"),
        ({"fixed": {"b": 1}, "bounds": {"b": (0, 2)}}, "both fixed and bounded"),
        ({"fixed": ["b"]}, "by parameter name"),
        ({"method": "ols"}, "Unknown method"),
        ({"optimiser": "gaa"}, "Did you mean 'ga'"),
        ({"seed": -1}, "seed must be a whole number"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(nfrel.InputError, match=message):
        nfrel.fit("goel-okumoto", TOHMA, **options)
