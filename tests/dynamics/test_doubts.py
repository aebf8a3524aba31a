"""A slip gets a warning or a clear error, and sound input that is like it gets none."""

import numpy as np
import pandas as pd
import pytest
import sympy

from doubts import warned
from epilib import Flow, InputError, Model, Schedule, models, simulate

pytestmark = pytest.mark.filterwarnings("error")

X, a, b, t = sympy.symbols("X a b t")
START = {"S": 0.99, "I": 0.01}


def leaving_at(rate):
    return Model([Flow("exit", X, None, rate)], time=t)


@pytest.mark.parametrize(
    ("rate", "params", "left"),
    [
        (a * b * X, {a: -1, b: -0.1}, 0.5 * np.exp(-0.1)),
        (a * X * sympy.log(X), {a: -0.1}, 0.5 ** np.exp(0.1)),
        (a * X, {a: Schedule([0.1, -1], [50])}, 0.5 * np.exp(-0.1)),
        ((1 + a * sympy.cos(t)) * X, {a: -0.5}, 0.5 * np.exp(0.5 * np.sin(1) - 1)),
    ],
)
def test_a_negative_parameter_that_turns_no_flow_round_is_sound(rate, params, left):
    run = simulate(leaving_at(rate), {X: 0.5}, params, [0, 1])
    assert run[X][-1] == pytest.approx(left)


@pytest.mark.parametrize("value", [-2, [1, -2], Schedule([1, -2], [0.5])])
@pytest.mark.parametrize("rate", [a * X, (1 + a) * X])
def test_a_negative_parameter_that_turns_a_flow_round_is_named(rate, value):
    with warned("backward-flow", "a is negative, so flow 'exit' runs backwards"):
        simulate(leaving_at(rate), {X: 1}, {a: value}, [0, 1])


@pytest.mark.parametrize("size", [10, 100])
def test_a_table_of_samples_may_have_as_many_rows_as_there_are_days(size):
    draws = np.random.default_rng(1).uniform(0.1, 0.3, (size, 2))
    table = pd.DataFrame(draws, columns=["beta", "gamma"])
    run = simulate(models.sir(), START, table, range(size + 1), "rk4", 1)
    assert run["I"].shape == (size, size + 1)


def test_a_table_of_daily_values_is_questioned():
    wave = 0.2 + 0.1 * np.sin(np.arange(100) / 9)
    table = pd.DataFrame({"beta": wave, "gamma": wave / 2})
    with warned("daily-values", "beta looks like a value for each time"):
        simulate(models.sir(), START, table, range(100), "rk4", 1)


@pytest.mark.parametrize("solver", [(), ("rk4", 1)])
@pytest.mark.parametrize("later", [None, np.array([0.1, 0.2])])
def test_a_function_that_stops_giving_a_number_is_explained(later, solver):
    rates = {"beta": lambda t: 0.3 if t < 5 else later, "gamma": 0.1}
    with pytest.raises(InputError, match="A function of time gave"):
        simulate(models.sir(), START, rates, [0, 10], *solver)


def test_a_short_series_indexed_by_the_times_is_questioned():
    days = [0, 7, 14, 21, 28, 35]
    rates = {"beta": pd.Series(0.3, days), "gamma": 0.1}
    with warned("daily-values", "beta looks like a value for each time"):
        simulate(models.sir(), START, rates, days)
