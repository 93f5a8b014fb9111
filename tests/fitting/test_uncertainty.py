"""Standard errors and confidence intervals."""

import numpy as np
import pytest

import nfrel


def test_duane_standard_error_has_its_closed_form(simulate):
    history = simulate("duane", {"a": 30, "b": 0.7}, 50)
    row = nfrel.fit("duane", history).summary().loc["b"]
    assert row["std_error"] == pytest.approx(row["estimate"] / np.sqrt(history.n_failures), 0.01)


@pytest.mark.parametrize(
    ("method", "per_interval", "intervals"),
    [("mle", False, 20), ("lse", False, 20), ("lse", True, 20), ("lse", False, None)],
)
def test_standard_errors_match_the_spread_of_simulated_estimates(
    simulate, method, per_interval, intervals
):
    histories = [simulate("go", {"a": 500, "b": 0.06}, 50, intervals, seed) for seed in range(100)]
    fits = [nfrel.fit("go", history, method, per_interval=per_interval) for history in histories]
    spread = np.std([list(fit.params.values()) for fit in fits], axis=0, ddof=1)
    reported = np.mean([fit.summary()["std_error"] for fit in fits[:10]], axis=0)
    assert reported == pytest.approx(spread, rel=0.2)  # 100 draws know a spread to 7%


def test_intervals_are_symmetric_on_the_log_scale():
    row = nfrel.fit("go", nfrel.load_dataset("ocs-1")).summary(0.99).loc["b"]
    factor = np.exp(2.575829 * row["std_error"] / row["estimate"])
    assert [row["lower"], row["upper"]] == pytest.approx(
        [row["estimate"] / factor, row["estimate"] * factor], rel=1e-5
    )


@pytest.mark.parametrize("seed", range(50))
def test_parameters_that_enter_only_as_a_product_are_not_identifiable(simulate, seed):
    truth = {"a": 20_000, "alpha": 1.5, "beta": 0.002, "gamma": 2}
    fit = nfrel.fit("yamada-rayleigh", simulate("yamada-rayleigh", truth, 60, 30), seed=seed)
    table = fit.summary()
    assert fit.status == "converged"
    assert list(table["note"].str.startswith("not identifiable")) == [False, True, False, True]
    assert list(table["std_error"].isna()) == [False, True, False, True]


def test_a_summary_without_errors_says_why():
    history = nfrel.load_dataset("ocs-1")
    notes = {
        "given, not estimated": nfrel.from_params("go", {"a": 100, "b": 0.1}, history),
        "least median": nfrel.fit("go", history, "lms"),
        "at a limit": nfrel.fit("go", nfrel.FailureHistory.from_counts([1, 2, 3, 4])),
    }
    for note, fit in notes.items():
        assert fit.summary()["note"].str.contains(note).all()
        assert fit.summary()["std_error"].isna().all()
