import numpy as np
import pytest

import mamverify as mv
from tests.support.runs import model_of


@pytest.mark.parametrize(
    ("time", "recurrence"),
    [("0.3", "transient"), ("1/3", "null"), (1 / 3, "transient"), (1, "positive")],
)
def test_the_load_is_compared_with_one_exactly(time, recurrence):
    assert mv.GIPH1(service_rates=-3, arrival_times=time).recurrence == recurrence


def test_the_two_parts_of_a_gap_add_up():
    model = mv.GIPH1(service_rates=-1, arrival_times=[1, 2], arrival_rates=-2)
    assert (model.load, model.drift) == (0.5, -1)


@pytest.mark.parametrize("name", ["giph1-mixed", "giph1-h2-erlang", "giph1-d-erlang"])
def test_arrays_rebuild_the_model(name):
    model = model_of(name)
    rebuilt = mv.GIPH1.from_table(model.arrays())
    np.testing.assert_allclose(mv.solve(rebuilt).T, mv.solve(model).T, rtol=1e-13)


def test_a_phase_that_service_never_enters_stays_empty():
    model = mv.GIPH1(service_rates=[[-2, 0], [1, -1]], arrival_rates=-1)
    assert model.support.tolist() == (mv.solve(model).R > 1e-16).tolist() == [[1, 0], [1, 1]]
    assert mv.stationary(model).moment(1) == pytest.approx(0.5, rel=1e-14, abs=0)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"arrival_times": None}, "give arrival_times or arrival_rates"),
        ({"arrival_times": 0}, "no time passes"),
        ({"arrival_times": [1, -1]}, "arrival_times has -1 in entry 2"),
        ({"arrival_times": np.inf}, "arrival_times has inf"),
        ({"arrival_weights": [0.5, 0.5]}, "length of arrival_weights is 2, but must be 1"),
        ({"arrival_weights": 0.5}, "arrival_weights sums to 0.5"),
        ({"arrival_start": 1}, "arrival_rates is missing"),
        ({"service_rates": 1}, "diagonal of service_rates must be negative"),
        ({"service_rates": [[-1, 2], [0, -1]]}, "row 1 .* of service_rates sums to 1"),
        ({"service_rates": [[-1, -1], [0, -1]]}, "service_rates has a negative entry"),
        ({"service_rates": [[-1, 1], [1, -1]]}, "never ends"),
        ({"service_rates": [[-1, 1]]}, "must be square"),
    ],
)
def test_bad_input_is_named(arguments, words):
    with pytest.raises(mv.ModelError, match=words):
        mv.GIPH1(**{"service_rates": -1, "arrival_times": 2} | arguments)


@pytest.mark.parametrize("digits", [None, 20])
def test_bad_questions_are_named(digits):
    with pytest.raises(mv.ModelError, match="must be a number from 0"):
        mv.stationary(model_of("giph1-dm1"), digits).tail(-1)
    with pytest.raises(mv.ModelError, match="null recurrent"):
        mv.stationary(model_of("giph1-dm1-null"), digits)
