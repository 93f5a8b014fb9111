"""Checks on a history's trend and on a model's fit. Each also takes a comparison."""

from nfrel.decisions.control import control_chart
from nfrel.decisions.goodness import chi_square, kolmogorov_smirnov, residuals, welch
from nfrel.decisions.trend import laplace, running_average, running_laplace

__all__ = [
    "chi_square",
    "control_chart",
    "kolmogorov_smirnov",
    "laplace",
    "residuals",
    "running_average",
    "running_laplace",
    "welch",
]
