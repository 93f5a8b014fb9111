"""Each method finds the optimum that it names."""

import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq, minimize_scalar

import nfrel
from nfrel import FailureHistory
from nfrel_nhpp import MODELS

TRUTHS = {
    "goel-okumoto": {"a": 8000, "b": 0.05},
    "delayed-s": {"a": 8000, "b": 0.1},
    "inflection-s": {"a": 8000, "b": 0.15, "beta": 12},
    "generalized-goel": {"a": 8000, "b": 0.004, "c": 1.7},
    "musa-okumoto": {"a": 3000, "b": 0.3},
    "duane": {"a": 800, "b": 0.6},
    "gompertz": {"a": 8000, "b": 0.1, "k": 0.02},
    "gompertz-intensity": {"gamma": -8000, "beta": -0.04},
    "gamma": {"a": 8000, "b": 0.15, "k": 3},
    "log-normal": {"a": 8000, "mu": 2.5, "sigma": 0.8},
    "truncated-gumbel-min": {"a": 8000, "mu": 25, "sigma": 10},
    "cauchy": {"a": 8000, "z": 20, "s": 6},
}


@pytest.mark.parametrize("intervals", [40, None], ids=["grouped", "exact"])
@pytest.mark.parametrize("method", ["mle", "lse"])
@pytest.mark.parametrize("model", TRUTHS)
def test_parameters_are_recovered(simulate, model, method, intervals):
    fit = nfrel.fit(model, simulate(model, TRUTHS[model], 50, intervals), method)
    table, truth = fit.summary(), np.array([TRUTHS[model][name] for name in fit.params])
    assert fit.status == "converged"
    assert (abs(table["estimate"] - truth) < 4 * table["std_error"]).all()
    assert (table["std_error"] < 0.2 * abs(truth)).all()


@given(st.lists(st.floats(0.01, 100), min_size=3, max_size=30), st.floats(1.1, 5))
def test_duane_on_exact_times_has_its_closed_form(times, stretch):
    times = np.array(times) * np.linspace(1, 0.9, len(times))  # no ties
    end = stretch * times.max()
    b = len(times) / np.log(end / times).sum()
    fit = nfrel.fit("duane", FailureHistory.from_times(times, end))
    assert fit.params["b"] == pytest.approx(b, rel=2e-3)
    assert fit.log_likelihood == pytest.approx(
        np.log(len(times) * b / times * (times / end) ** b).sum() - len(times), abs=1e-5
    )


def test_tied_times_each_count():
    times, end = np.array([1, 1, 1, 2, 2, 3, 3, 3, 5, 5, 8, 8, 13, 13]), 20
    b = brentq(lambda b: 1 / b - end / np.expm1(b * end) - times.mean(), 1e-3, 10)
    fit = nfrel.fit("goel-okumoto", FailureHistory.from_times(times, end))
    assert fit.params == pytest.approx({"a": 14 / -np.expm1(-b * end), "b": b}, rel=1e-3)


def test_a_straggler_far_out_in_the_tail_does_not_stop_the_search_short():
    counts = np.array([400, 150, 50, 20, 5, 2, *[0] * 70, 1, *[0] * 23])
    # With next to nothing left after the end, the intervals' numbers are geometric.
    b = np.log1p(counts.sum() / (counts @ np.arange(100)))
    fit = nfrel.fit("goel-okumoto", FailureHistory.from_counts(counts))
    assert b * 76 > 60  # so that interval's expected count is lost in m(77) − m(76)
    assert fit.params["b"] == pytest.approx(b, rel=1e-4)
    logs = np.log(counts.sum() * -np.expm1(-b)) - b * np.arange(100)
    factorials = sum(np.log(np.arange(1, count + 1)).sum() for count in counts)
    assert fit.log_likelihood == pytest.approx(counts @ logs - counts.sum() - factorials, abs=1e-4)


@pytest.mark.parametrize("per_interval", [False, True])
def test_least_squares_agrees_with_a_line_search(per_interval):
    history = nfrel.load_dataset("tohma")
    view = (lambda y: np.diff(y, prepend=0)) if per_interval else (lambda y: y)
    seen = view(np.cumsum(history.counts))

    def error(b):
        return np.linalg.lstsq(view(1 - np.exp(-b * history.times))[:, None], seen)[1][0]

    b = minimize_scalar(error, bounds=(1e-3, 0.1), options={"xatol": 1e-10}).x
    fit = nfrel.fit("goel-okumoto", history, "lse", per_interval=per_interval)
    assert fit.params["b"] == pytest.approx(b, rel=1e-3)


@pytest.mark.parametrize("per_interval", [False, True])
def test_least_median_ignores_outliers(per_interval):
    counts = np.rint(np.diff(5000 * (1 - np.exp(-0.1 * np.arange(31)))))
    counts[[22, 25, 28]] += 600
    history = FailureHistory.from_counts(counts)
    robust, plain = (nfrel.fit("go", history, m, per_interval=per_interval) for m in ("lms", "lse"))
    assert robust.params == pytest.approx({"a": 5000, "b": 0.1}, rel=0.01)
    assert plain.params["a"] > 5500


def test_least_median_is_as_good_as_a_fine_grid():
    history = nfrel.load_dataset("mid-size")
    totals, fit = np.cumsum(history.counts), nfrel.fit("delayed-s", history, "lms")
    x = np.geomspace(0.03, 1, 400)[:, None] * history.times
    curves = np.linspace(0.5, 3, 400)[:, None, None] * totals[-1] * (1 - (1 + x) * np.exp(-x))
    best = np.median((curves - totals) ** 2, axis=-1).min()
    assert np.median((fit.mean(history.times) - totals) ** 2) <= best


@pytest.mark.parametrize("optimiser", ["ga", "pso", "sa"])
def test_every_optimiser_finds_the_published_optimum_and_repeats_it(optimiser):
    history = nfrel.load_dataset("ocs-1")
    fit, again = (nfrel.fit("inflection-s", history, "lse", optimiser=optimiser) for _ in range(2))
    assert fit.params == pytest.approx({"a": 88.9815, "b": 0.3274, "beta": 3.9383}, rel=2e-3)
    assert again.params == fit.params


@pytest.mark.parametrize("optimiser", ["ga", "pso"])
def test_a_missing_pymoo_is_named(optimiser, monkeypatch):
    monkeypatch.setitem(sys.modules, "pymoo", None)
    with pytest.raises(nfrel.NfrelError, match="needs the package pymoo"):
        nfrel.fit("goel-okumoto", nfrel.load_dataset("ocs-1"), optimiser=optimiser)


@pytest.mark.parametrize("model", [*MODELS, "skk-4", "skk-29"])
def test_weeks_and_seconds_give_the_same_forecast(model):
    weeks, week = nfrel.load_dataset("ocs-2"), 604_800
    seconds = FailureHistory.from_counts(weeks.counts, weeks.times * week)
    coarse, fine = nfrel.fit(model, weeks), nfrel.fit(model, seconds)
    assert fine.status == coarse.status != "failed"
    assert fine.expected(3 * week) == pytest.approx(coarse.expected(3), rel=1e-9)


@pytest.mark.parametrize("model", ["inflection-s", "log-normal", "vtub", "skk-12"])
def test_times_gaps_and_another_unit_give_the_same_fit(simulate, model):
    times = simulate("delayed-s", {"a": 60, "b": 0.1}, 50).times
    fit = nfrel.fit(model, FailureHistory.from_times(times, 50))
    gaps = nfrel.fit(model, FailureHistory.from_gaps(np.diff(times, prepend=0), 50))
    seconds = nfrel.fit(model, FailureHistory.from_times(times * 86_400, 50 * 86_400))
    assert gaps.params == fit.params
    assert seconds.expected(5 * 86_400) == pytest.approx(fit.expected(5), rel=1e-9)


def test_a_table_of_events_gives_the_fit_of_their_times(tmp_path):
    times = [3, 7, 8, 15, 21, 30, 44, 47, 70, 100]
    (tmp_path / "log.csv").write_text("\n".join(["time", *map(str, times)]))
    fit = nfrel.fit("goel-okumoto", nfrel.read(tmp_path / "log.csv"))
    assert fit.params == nfrel.fit("goel-okumoto", FailureHistory.from_times(times)).params


@pytest.mark.parametrize("model", MODELS)
def test_printed_parameters_rebuild_the_fit(model):
    history = nfrel.load_dataset("medical-record")
    fit = nfrel.fit(model, history)
    rebuilt = nfrel.from_params(model, fit.params, history)
    assert rebuilt.log_likelihood == pytest.approx(fit.log_likelihood, abs=1e-4)
