import numpy as np
import pytest

import nfrel

HISTORY = nfrel.load_dataset("mid-size")
MEMBERS = ["goel-okumoto", "constant-rate", "anfis"]
SPANS = np.array([0.5, 4, 40])


def mixed(history=HISTORY, **settings):
    return nfrel.fit(nfrel.get_model("ensemble", **settings), history)


@pytest.mark.parametrize(("combine", "function"), [("mean", np.mean), ("median", np.median)])
def test_forecasts_are_the_members_combined(combine, function):
    alone = [nfrel.fit(name, HISTORY).expected(SPANS) for name in MEMBERS]
    fit = mixed(members=MEMBERS, combine=combine)
    assert fit.expected(SPANS) == pytest.approx(function(alone, axis=0))
    assert fit.intensity() == pytest.approx(fit.expected(1e-6) / 1e-6, rel=1e-4)


def test_the_default_is_half_anfis_and_half_the_median_of_eleven_curves():
    names = [
        "exp",
        "gamma",
        "pareto2",
        "tnorm",
        "lnorm",
        "tlogis",
        "llogis",
        "txvmax",
        "lxvmax",
        "txvmin",
        "lxvmin",
    ]
    median = np.median([nfrel.fit(name, HISTORY).expected(5) for name in names])
    assert mixed().expected(5) == pytest.approx(
        (median + nfrel.fit("anfis", HISTORY).expected(5)) / 2
    )


def test_backtest_weights_are_inverse_to_squared_errors():
    inverse = nfrel.compare(HISTORY, MEMBERS).table.loc[MEMBERS, "backtest_rmse"] ** -2
    fit = mixed(members=MEMBERS, combine="backtest")
    assert fit.params == pytest.approx((inverse / inverse.sum()).to_dict())


def test_a_failed_member_is_named_and_with_none_left_the_ensemble_fails():
    short = HISTORY.until(5)
    fit = mixed(short, members=["skk-28", "exp"])
    assert fit.params == {"goel-okumoto": 1}
    assert "skk-28 (too few points" in fit.notes[0]
    assert "no member could be fitted" in mixed(short, members=["skk-28"]).reason


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"combine": "vote"}, "Unknown way to combine 'vote'"),
        ({"members": []}, "one member or more"),
        ({"members": ["anfsi"]}, "Did you mean 'anfis'"),
        ({"weights": [1]}, "Unknown ensemble setting 'weights'"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(nfrel.NfrelError, match=message):
        mixed(**settings)


def test_curves_that_run_away_are_held_to_three_times_the_highest_rate():
    fit = mixed(nfrel.FailureHistory.from_counts([0, 0, 0, 0, 0, 1]))
    assert fit.members[0].expected(2) == pytest.approx(6)
    assert fit.members[0].intensity(7.5) == pytest.approx(3)
    assert any("rise without bound" in note for note in fit.notes)


def test_members_may_be_a_family():
    assert list(mixed(members="baseline").params) == ["constant-rate", "recent-rate"]
