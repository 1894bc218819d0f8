import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize

from variolab.likelihood.base import Score
from variolab.likelihood.parameters import ParameterBounds
from variolab.likelihood.scoring import boxed_step, maximise


def test_only_parameters_with_bounds_move_whatever_their_order():
    def objective(at):
        errors = np.array([1, 2, 3, 4]) - np.r_[at["pair"], at["held"], at["single"]]
        return -errors @ errors / 2, lambda: Score(
            ["pair", "pair", "held", "single"], errors, np.eye(4)
        )

    start = {"held": 0.0, "single": 0.0, "pair": np.zeros(2)}
    result = maximise(
        objective, start, {"single": ParameterBounds(high=2.5), "pair": ParameterBounds()}, 1e-12
    )
    found = result.parameters
    assert_allclose([*found["pair"], found["held"], found["single"]], [1, 2, 0, 2.5])
    assert_allclose(result.value, -(3**2 + 1.5**2) / 2)


@given(seed=st.integers(0, 999))
def test_the_boxed_step_against_bounded_least_squares(seed):
    rng = np.random.default_rng(seed)
    root, target = rng.normal(size=(9, 6)), 3 * rng.normal(size=9)
    low, high = -rng.random(6) * (rng.random(6) < 0.7), np.where(rng.random(6) < 0.5, 0.3, np.inf)
    expected = optimize.lsq_linear(root, target, (low, high), "bvls").x
    assert_allclose(boxed_step(root.T @ target, root.T @ root, low, high), expected, atol=1e-6)


def test_a_step_to_a_bound_ends_exactly_on_it(rng):
    for _ in range(50):
        root, low = rng.normal(size=(12, 6)), -rng.random(6) * (rng.random(6) < 0.7)
        step = boxed_step(10 * rng.normal(size=6), root.T @ root, low, np.full(6, np.inf))
        assert np.array_equal(step == low, step - low < 1e-7)
