"""Models in which debugging can fail or add faults. In the docstrings E is exp(−bt)."""

import numpy as np
from scipy.special import gammainc

from nfrel import NHPPModel, Parameter
from nfrel_nhpp.pieces import (
    AMPLITUDE,
    ODDS,
    RATE,
    SHAPE,
    WIDE_SHAPE,
    Array,
    lag,
    log_growth,
    logistic_damping,
    nonzero,
    rise,
    two_stages,
)


def hossain_dahiya(t: Array, a: Array, b: Array, c: Array) -> Array:
    """ln[(e^a − c)/(e^(aE) − c)]

    Goel-Okumoto with a correction for few faults; fitted with c < 1, or the curve blows up later.
    Hossain and Dahiya (1993).
    """
    found, left = a * rise(b * t), a * np.exp(-b * t)
    return found + np.log1p(c * np.exp(-left) * rise(found) / (1 - c + c * rise(left)))


def yamada_imperfect_1(t: Array, a: Array, b: Array, alpha: Array) -> Array:
    """ab/(α + b) · (exp(αt) − E)

    Debugging adds faults, whose number grows exponentially. Yamada, Tokuno and Osaki (1992).
    """
    return a * b / (alpha + b) * (np.expm1(alpha * t) + rise(b * t))


def yamada_imperfect_2(t: Array, a: Array, b: Array, alpha: Array) -> Array:
    """a(1 − E)(1 − α/b) + αat

    Debugging adds faults at a constant rate. Yamada, Tokuno and Osaki (1992).
    """
    return a * (rise(b * t) + alpha / b * lag(b * t))


def pham_nordmann_zhang(t: Array, a: Array, b: Array, alpha: Array, beta: Array) -> Array:
    """[a(1 − E)(1 − α/b) + αat]/(1 + βE)

    Faults are added at a constant rate while the testers learn. Pham, Nordmann and Zhang (1999).
    """
    return yamada_imperfect_2(t, a, b, alpha) * logistic_damping(t, b, beta)


def pham_zhang(t: Array, a: Array, b: Array, alpha: Array, beta: Array, c: Array) -> Array:
    """[(c + a)(1 − E) − ab/(b − α) · (exp(−αt) − E)]/(1 + βE)

    Debugging adds a faults in all to the first c, while the testers learn. Pham and Zhang (1997).
    """
    return (c * rise(b * t) + a * two_stages(t, b, alpha)) * logistic_damping(t, b, beta)


def roy_mahapatra_dey(t: Array, a: Array, b: Array, alpha: Array, beta: Array) -> Array:
    """aα(1 − E) − ab/(b − β) · (exp(−βt) − E), α ≥ 1

    The fault content grows quickly at first, towards aα. Roy, Mahapatra and Dey (2014).
    """
    return a * ((alpha - 1) * rise(b * t) + two_stages(t, b, beta))


def zhang_teng_pham(
    t: Array, a: Array, b: Array, alpha: Array, beta: Array, c: Array, p: Array
) -> Array:
    """a/(p − β) · [1 − ((1 + α)E/(1 + αE))^((c/b)(p − β))]

    A fix works with chance p and adds a fault with chance β. Zhang, Teng and Pham (2003).
    """
    net = nonzero(p - beta)
    return a * rise(c / b * net * log_growth(b * t, 1 + alpha)) / net


def kapur_erlang(t: Array, a: Array, b: Array, alpha: Array, p: Array) -> Array:
    """a/(1 − α) · [1 − ((1 + bt + b²t²/2)E)^(p(1 − α))], α < 1

    Three-stage removal with imperfect fixes and new faults. Kapur, Pham, Anand and Yadav (2011).
    """
    x, net = b * t, nonzero(1 - alpha)
    hazard = np.where(x < 1, -np.log1p(-gammainc(3, x)), x - np.log1p(x + x * x / 2))
    return a * rise(p * net * hazard) / net


def pham_ifd(t: Array, a: Array, b: Array, d: Array) -> Array:
    """a(1 − E)(1 + (b + d)t + bdt²)

    Imperfect fault detection, with no limit on failures. As printed by Kim et al. (2022).
    """
    return a * rise(b * t) * (1 + b * t) * (1 + d * t)


def pham_zhang_ifd(t: Array, a: Array, b: Array, d: Array) -> Array:
    """a(1 − E(1 + (b + d)t + bdt²))

    Imperfect fault detection. It dips below zero at first unless d = 0, so it is fitted where it
    rises on the data. Pham and Zhang.
    """
    return a * (gammainc(2, b * t) - d * t * np.exp(-b * t) * (1 + b * t))


_AB = {"a": AMPLITUDE, "b": RATE}
_SLOW_RATE = Parameter.rate(usual=(0.01, 10))

MODELS = [
    NHPPModel(
        hossain_dahiya,
        {
            "a": Parameter(role="count", usual=(0.3, 10)),
            "b": RATE,
            "c": Parameter.shape(0, 1, usual=(0.05, 0.9999), fit_only=True),
        },
        aliases=("hd", "hdgo"),
    ),
    NHPPModel(yamada_imperfect_1, _AB | {"alpha": _SLOW_RATE}, aliases=("yid1", "yidm1")),
    NHPPModel(yamada_imperfect_2, _AB | {"alpha": _SLOW_RATE}, aliases=("yid2", "yidm2")),
    NHPPModel(pham_nordmann_zhang, _AB | {"alpha": _SLOW_RATE, "beta": ODDS}, aliases=("pnz",)),
    NHPPModel(pham_zhang, _AB | {"alpha": RATE, "beta": ODDS, "c": AMPLITUDE}, aliases=("pz",)),
    NHPPModel(
        roy_mahapatra_dey,
        _AB | {"alpha": Parameter.shape(1, usual=(1.01, 30)), "beta": RATE},
        aliases=("rmd",),
    ),
    NHPPModel(
        zhang_teng_pham,
        _AB | {"alpha": ODDS, "beta": Parameter.shape(usual=(0.01, 1)), "c": RATE, "p": SHAPE},
        aliases=("ztp", "zfr"),
    ),
    NHPPModel(
        kapur_erlang,
        _AB | {"alpha": Parameter.shape(0, 1), "p": WIDE_SHAPE},
        aliases=("ksrgm",),
    ),
    NHPPModel(pham_ifd, _AB | {"d": _SLOW_RATE}, aliases=("ifd",)),
    NHPPModel(
        pham_zhang_ifd,
        _AB | {"d": Parameter.rate(usual=(1e-5, 1), limits=(1e-14, 1e8))},
        aliases=("pzif",),
    ),
]
