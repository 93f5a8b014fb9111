import numpy as np
import pytest
from scipy import special

from nfrel.fitting.derivative import _PARTIALS, derivative, difference

T = np.array([0.3, 0.9, 2.0])


@pytest.mark.parametrize("function", _PARTIALS, ids=lambda function: function.__name__)
def test_each_rule_agrees_with_a_difference(function):
    curves = [function]
    if function.nin == 2:
        curves = [lambda t: function(1.3, t), lambda t: function(t * t, 0.7)]
    for curve in curves:
        assert derivative(curve, T) == pytest.approx(difference(curve, T), rel=1e-7)


def test_a_function_without_a_rule_is_differenced():
    assert derivative(special.erf, T) == pytest.approx(2 / np.sqrt(np.pi) * np.exp(-T * T))
