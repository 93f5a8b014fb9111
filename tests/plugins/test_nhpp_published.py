"""The NHPP models against Kim, Song, Pham and Chang (Symmetry 14(2):343, 2022)."""

import mpmath as mp
import numpy as np
import pytest

import nfrel

# The paper's figure for this row comes from an underflow; see the test of its own.
UNDERFLOWED = ("medical-record", "kapur-erlang")


def parameters(row):
    return {k: float(v) for k, v in (pair.split("=") for pair in row.published_params.split())}


def published_fit(row):
    return nfrel.from_params(row.model, parameters(row), nfrel.load_dataset(row.dataset))


def mse(fit):
    errors = fit.mean(fit.history.times) - np.cumsum(fit.history.counts)
    return errors @ errors / (len(errors) - len(fit.params))


@pytest.fixture(scope="module")
def rows(published):
    return {(row.dataset, row.model): row for row in published("kim-fits").itertuples()}


def test_published_parameters_give_the_published_mse(rows):
    reproducible = {key: row for key, row in rows.items() if row.params_give_mse == "yes"}
    assert len(reproducible) == 62
    del reproducible[UNDERFLOWED]
    ours = {key: mse(published_fit(row)) for key, row in reproducible.items()}
    assert ours == pytest.approx({k: row.published_mse for k, row in reproducible.items()}, 2e-3)


def test_one_published_mse_comes_from_an_underflow(rows):
    row = rows[UNDERFLOWED]
    a, b, alpha, p = (parameters(row)[name] for name in ("a", "b", "alpha", "p"))
    history = nfrel.load_dataset(row.dataset)

    def printed_mse(exp):
        tails = [(1 + x + x * x / 2) * exp(-x) for x in b * history.times]
        curve = np.array(
            [float(a / (1 - alpha) * (1 - tail ** (p * (1 - alpha)))) for tail in tails]
        )
        return np.sum((curve - np.cumsum(history.counts)) ** 2) / (len(curve) - 4)

    assert printed_mse(np.exp) == pytest.approx(row.published_mse, abs=0.005)
    assert printed_mse(mp.exp) == pytest.approx(111.88, abs=0.005)
    assert mse(published_fit(row)) == pytest.approx(printed_mse(mp.exp), rel=1e-9)


def test_published_parameters_give_the_published_likelihood(rows, published):
    for row in published("kim-criteria").itertuples():
        fit = published_fit(rows[row.dataset, row.model])
        assert 2 * fit.n_params - 2 * fit.log_likelihood == pytest.approx(row.aic, rel=2e-3)


def test_cold_starts_match_the_paper_and_the_best_known(rows):
    assert len(rows) == 66
    ours = {
        (dataset, model): mse(nfrel.fit(model, nfrel.load_dataset(dataset), "lse"))
        for dataset, model in rows
    }
    assert [key for key, row in rows.items() if not ours[key] <= 1.001 * row.published_mse] == []
    assert [key for key, row in rows.items() if not ours[key] <= 1.01 * row.best_known_mse] == []


def test_goel_okumoto_on_ocs_1():
    fit = nfrel.fit("goel-okumoto", nfrel.load_dataset("ocs-1"), "lse")
    assert fit.status == "converged"
    assert (round(fit.params["a"], 2), round(fit.params["b"], 5)) == (191.39, 0.04832)
