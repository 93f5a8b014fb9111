"""Models a·F(t), in which each of a faults is found after a time with distribution F."""

import math

import numpy as np
from scipy.special import expit, gammainc, log_ndtr, ndtr

from nfrel import NHPPModel, Parameter
from nfrel_nhpp.pieces import AMPLITUDE, LOCATION, RATE, SCALE, Array, rise


def gamma(t: Array, a: Array, b: Array, k: Array) -> Array:
    """a P(k, bt), P the regularised incomplete gamma function

    Gamma detection times with shape k and rate b. As in pysrat.
    """
    return a * gammainc(k, b * t)


def log_normal(t: Array, a: Array, mu: Array, sigma: Array) -> Array:
    """a Φ((ln t − μ)/σ)

    Log-normal detection times. As in pysrat.
    """
    return a * ndtr((np.log(t) - mu) / sigma)


def log_logistic(t: Array, a: Array, mu: Array, sigma: Array) -> Array:
    """a/(1 + exp(−(ln t − μ)/σ))

    The rate for each fault rises, then falls. As in pysrat.
    """
    return a * expit((np.log(t) - mu) / sigma)


def log_gumbel_max(t: Array, a: Array, mu: Array, sigma: Array) -> Array:
    """a exp(−exp(−(ln t − μ)/σ))

    Fréchet detection times, with a long tail. As in pysrat.
    """
    return a * np.exp(-np.exp((mu - np.log(t)) / sigma))


def truncated_normal(t: Array, a: Array, mu: Array, sigma: Array) -> Array:
    """a(G(t) − G(0))/(1 − G(0)), G(t) = Φ((t − μ)/σ)

    Normal detection times, cut off at 0. As in pysrat.
    """
    return a * rise(log_ndtr(mu / sigma) - log_ndtr((mu - t) / sigma))


def truncated_logistic(t: Array, a: Array, mu: Array, sigma: Array) -> Array:
    """a(G(t) − G(0))/(1 − G(0)), G(t) = 1/(1 + exp(−(t − μ)/σ))

    Logistic detection times, cut off at 0: inflection-s in other parameters. As in pysrat.
    """
    return a * rise(t / sigma) * expit((t - mu) / sigma)


def truncated_gumbel_max(t: Array, a: Array, mu: Array, sigma: Array) -> Array:
    """a(G(t) − G(0))/(1 − G(0)), G(t) = exp(−exp(−(t − μ)/σ))

    A quick rise and a slow fall in intensity. As in pysrat.
    """
    depth = np.exp(np.clip(mu / sigma, -100, 600))
    return a * np.exp(-np.exp((mu - t) / sigma)) * rise(depth * rise(t / sigma)) / rise(depth)


def truncated_gumbel_min(t: Array, a: Array, mu: Array, sigma: Array) -> Array:
    """a(G(t) − G(0))/(1 − G(0)), G(t) = 1 − exp(−exp((t − μ)/σ))

    A slow rise and a quick fall in intensity. As in pysrat.
    """
    return a * rise(np.exp(np.minimum((t - mu) / sigma, 600)) * rise(t / sigma))


def cauchy(t: Array, a: Array, z: Array, s: Array) -> Array:
    """a(F(t) − F(0))/(1 − F(0)), F(t) = 1/2 + arctan((t − z)/s)/π

    Cauchy detection times, cut off at 0, that peak at z. Molawade, Joshi and Jadhav.
    """
    return a * np.arctan2(t * s, s * s + z * (z - t)) / np.arctan2(s, -z)


_ON_LOG_TIME = {
    "a": AMPLITUDE,
    "mu": Parameter(low=-math.inf, usual=(-4, 4), limits=(-1e4, 1e4), time_power="log"),
    "sigma": Parameter.shape(usual=(0.1, 6), limits=(0.01, 1e4)),
}
_TRUNCATED = {"a": AMPLITUDE, "mu": LOCATION, "sigma": SCALE}
_STAGES = Parameter.shape(usual=(0.2, 20), limits=(1e-6, 1e4))

MODELS = [
    NHPPModel(gamma, {"a": AMPLITUDE, "b": RATE, "k": _STAGES}, in_ensemble=True),
    NHPPModel(log_normal, _ON_LOG_TIME, aliases=("lnorm",), in_ensemble=True),
    NHPPModel(log_logistic, _ON_LOG_TIME, aliases=("llogis",), in_ensemble=True),
    NHPPModel(log_gumbel_max, _ON_LOG_TIME, aliases=("lxvmax",), in_ensemble=True),
    NHPPModel(truncated_normal, _TRUNCATED, aliases=("tnorm",), in_ensemble=True),
    NHPPModel(truncated_logistic, _TRUNCATED, aliases=("tlogis",), in_ensemble=True),
    NHPPModel(truncated_gumbel_max, _TRUNCATED, aliases=("txvmax",), in_ensemble=True),
    NHPPModel(truncated_gumbel_min, _TRUNCATED, aliases=("txvmin",), in_ensemble=True),
    NHPPModel(cauchy, {"a": AMPLITUDE, "z": LOCATION, "s": SCALE}),
]
