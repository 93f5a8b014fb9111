import numpy as np
import pytest
import skfuzzy
from skfuzzy import control

from nfrel.neurofuzzy import mamdani

MIDDLES = {"very low": 0.25, "low": 0.55, "moderate": 0.65, "high": 0.75, "very high": 0.9}


def test_on_the_diagonal_each_grade_gives_a_reliability_of_that_grade():
    middles = list(MIDDLES.values())
    assert mamdani.grades(middles, middles) == list(MIDDLES)
    answers = mamdani.reliability(middles, middles)
    assert np.digitize(answers, [0.5, 0.6, 0.7, 0.8]).tolist() == [0, 1, 2, 3, 4]


def test_off_the_diagonal_the_weaker_input_decides():
    assert mamdani.grades([0.55, 3, 0.1], [0.99, 0.65, 1]) == ["low", "moderate", "very low"]


def test_it_answers_over_the_whole_square_and_beyond_and_rises_with_each_input():
    mtbf, availability = np.meshgrid([*np.linspace(0, 1, 31), 5, 1e100], np.linspace(0, 1, 31))
    assert mamdani.firing(mtbf.ravel(), availability.ravel()).max(axis=0).min() >= 0.5 - 1e-9
    answers = mamdani.reliability(mtbf.ravel(), availability.ravel()).reshape(mtbf.shape)
    assert 0.24 < answers.min() < answers.max() < 0.91
    assert min(np.diff(answers, axis=axis).min() for axis in (0, 1)) > -1e-9


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_it_agrees_with_scikit_fuzzys_control_system():
    universe = np.linspace(0, 1, 1001)
    above = [skfuzzy.sigmf(universe, edge, 80) for edge in (-1, 0.5, 0.6, 0.7, 0.8, 2)]
    mtbf, availability = (control.Antecedent(universe, name) for name in ("mtbf", "availability"))
    reliability, rules = control.Consequent(universe, "reliability"), []
    for rank, grade in enumerate(MIDDLES):
        for variable in (mtbf, availability, reliability):
            variable[grade] = np.minimum(above[rank], 1 - above[rank + 1])
        better = f"at least {grade}"
        mtbf[better], availability[better] = above[rank], above[rank]
        condition = (mtbf[grade] & availability[better]) | (availability[grade] & mtbf[better])
        rules.append(control.Rule(condition, reliability[grade]))
    system = control.ControlSystemSimulation(control.ControlSystem(rules))
    for x, y in np.random.default_rng(0).uniform(0.4, 1, (8, 2)):
        system.inputs({"mtbf": x, "availability": y})
        system.compute()
        assert mamdani.reliability(x, y)[0] == pytest.approx(system.output["reliability"], abs=1e-3)


def test_the_explanation_puts_the_deciding_rule_first():
    fired = mamdani.explain(2.0, 0.75)
    assert (fired.index[0], fired["output"].iloc[0]) == (4, "high")
    assert mamdani.sentences()[3] == f"IF {fired['condition'][4]} THEN reliability is high"
