"""A solver runs unchanged at any precision, or is refused by its line."""

import copy
import importlib
import logging
import math
import random
import sys
import textwrap
from abc import ABC
from collections import deque
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache, partial, singledispatch

import mpmath
import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
import scipy.sparse

import mamverify as mv
from mamverify.errors import Breakdown
from mamverify.numerics.matrix import Arithmetic
from mamverify.numerics.progress import watched
from mamverify.precision.running import LeftPrecision, at_digits

# G is 1/3, and neither it nor any block is a float.
THIRD = mv.QBD(down="1/7", local="3/7", up="3/7")
WORKSPACE = np.zeros((1, 1))
ROOT = math.sqrt(2)


def digits_of(answer, truth=Fraction(1, 3)):
    return -(Arithmetic(200).convert(answer) - truth).log10_norm()


def newton(model, after=lambda G: G):
    G, eye = np.zeros(model.shape), np.eye(model.order)
    while True:
        residual = model.down + model.local @ G + model.up @ G @ G - G
        step = np.linalg.solve(eye - model.local - 2 * model.up @ G, residual)
        G += step
        if abs(step).max() < 10 * np.finfo(G.dtype).eps:
            return after(G)


@pytest.mark.parametrize("digits", [3, 7, 16, 50, 150])
def test_the_answer_has_about_the_digits_asked_for(digits):
    assert digits - 1 < digits_of(at_digits(newton, THIRD, digits)) < digits + 2


def test_seven_digits_are_single_precision():
    answer = at_digits(lambda model: (model.down + 100) - 100, THIRD, 7)
    assert float(answer) == (np.float32(1 / 7) + np.float32(100)) - np.float32(100)


def test_iterates_are_copies_and_a_returned_value_follows_them():
    def steps(model, start):
        for _ in range(2):
            start += model.down
            yield start
        return start / 2

    iterates = at_digits(steps, THIRD, 30, {"start": Arithmetic(40).scalar("1/7")})
    first, second = next(iterates), next(iterates)
    with pytest.raises(StopIteration) as end:
        next(iterates)
    for answer, numerator in [(first, 4), (second, 6), (end.value.value, 3)]:
        assert digits_of(answer, Fraction(numerator, 14)) > 29


@pytest.mark.parametrize(
    "constant",
    [
        lambda m: 1 / (2 + m.order),
        lambda m: 1 / 3,
        lambda m: (0.1 + 0.9 * m.order) / 3,
        lambda m, omega=0.3: (1 - omega * m.order) / 2.1,
        lambda m: np.cos(np.pi / 3) / 1.5,
        lambda m: math.sqrt(1 / 9),
        lambda m: math.sqrt(2) ** 2 * math.exp(-1) * math.e * math.log(2) / math.log(64),
        lambda m: float(m.order) / (m.up > 0).astype(float) / 3,
        lambda m: np.eye(1).astype(float) / 3,
        lambda m: (2 + m.order) ** -m.order,
        lambda m: (1 + 2.0**-70 * m.order - 2.0**-70) / 3,
        lambda m: math.fsum(m.order / n for n in (4, 12)),
        lambda m: (x := random.Random(1).random()) / (3 * x),
        lambda m: math.prod(x for x in (1 / 9, 3.0)),
    ],
)
def test_pythons_own_floats_are_precise_too(constant):
    assert digits_of(at_digits(constant, THIRD, 50)) > 49


def test_helpers_are_followed_however_they_imported_numpy(tmp_path, monkeypatch):
    (tmp_path / "early_helper.py").write_text(
        textwrap.dedent("""
        import numpy.linalg as la
        from numpy import zeros as blank
        from scipy.linalg import solve as divide
        TOOLS = {"inverse": la.inv}
        def ratio(A, B, solve=divide):
            from late_helper import copied
            X = blank(A.shape)
            X[:] = solve(A, B)
            return copied(TOOLS["inverse"](TOOLS["inverse"](X)))
        """)
    )
    (tmp_path / "late_helper.py").write_text(
        "from numpy import *\ndef copied(X):\n    return array(X, dtype=float)\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    helper = importlib.import_module("early_helper")
    before = [dict(vars(module)) for module in (helper, np, np.linalg, scipy.linalg)]
    code = helper.ratio.__code__
    try:
        assert digits_of(at_digits(lambda m: helper.ratio(m.up, m.down), THIRD, 50)) > 49
        with pytest.raises(np.linalg.LinAlgError):
            at_digits(lambda m: helper.ratio(0 * m.up, m.down), THIRD, 50)
        assert sys.modules["late_helper"].array is np.array
    finally:
        del sys.modules["early_helper"], sys.modules["late_helper"]
    for module, names in zip((helper, np, np.linalg, scipy.linalg), before, strict=True):
        assert all(vars(module)[name] is value for name, value in names.items())
    assert helper.ratio.__code__ is code
    assert type(helper.ratio(THIRD.up, THIRD.down)) is np.ndarray


class Base:
    def __init__(self, order):
        self.eye = np.eye(order)

    def inverse(self, A):
        return scipy.linalg.solve(A, self.eye)


class Blocks(ABC):  # noqa: B024
    def __init__(self, matrix):
        self.matrix = np.asarray(matrix)

    @cached_property
    def inverse(self):
        return Blocks(scipy.linalg.inv(self.matrix))

    @property
    def array(self):
        return np.array(self.matrix)

    def __mul__(self, other):
        product = np.zeros(1)
        product[:] = self.matrix @ other.array
        return Blocks(product[:, None])


def in_cells(model):
    cells = np.empty((1, 1), dtype=object)
    cells[0, 0] = np.hstack(deque([model.down[0], model.up[0]]))[0] / model.up.item()
    return cells


class Solver(Base):
    def __init__(self):
        super().__init__(1)

    def __call__(self, model, *, scale=1):
        return scale * super().inverse(model.up) @ model.down


@lru_cache
def cached_third(order):
    return np.ones((order, order)) / 3


def varied_python(model):
    @dataclass
    class Pair:
        down: object
        up: object

    def twice(function):
        return lambda *values, **named: 2 * function(*values, **named)

    @twice
    @twice
    def quarter(*values, by):
        return sum(values) / by / 4

    pair = Pair(**{name: np.asarray(getattr(model, name), float) for name in ("down", "up")})
    try:
        with np.errstate(all="ignore"):
            np.linalg.inv(0 * pair.up)
    except np.linalg.LinAlgError:
        assert isinstance(model, mv.QBD), "the model is a QBD"
        assert isinstance(pair.up, np.ndarray)
        assert isinstance(pair.up[0, 0], float)
        assert np.isscalar(pair.up.sum())
        return quarter(*[pair.down], by=pair.up)
    return None


@pytest.mark.parametrize(
    "solver",
    [
        lambda model: Solver()(model),
        partial(Solver(), scale=1.0),
        Solver().__call__,
        lambda model: cached_third(1),
        varied_python,
        in_cells,
        lambda model: singledispatch(lambda A: scipy.linalg.inv(A))(model.up) / 7,
        lambda model: (Blocks(model.up).inverse * Blocks(model.down)).array,
        lambda model: model.float_equation().residual(0 * model.up) * 7 / 3,
        eval("lambda model: np.linalg.solve(model.up, model.down)"),
    ],
)
def test_any_kind_of_callable_runs(solver):
    assert type(solver(THIRD)) is np.ndarray
    assert digits_of(at_digits(solver, THIRD, 50)) > 49
    assert type(solver(THIRD)) is np.ndarray


def through_a_view(G):
    X = np.zeros((2, 2))
    X[1][0] = float(G[0, 0])
    return X.sum()


def through_a_workspace(G):
    WORKSPACE[:] = G
    return WORKSPACE * 1


def through_an_output(G):
    X = np.zeros((1, 1), order="F")
    scipy.linalg.blas.dgemm(1, G, np.eye(1), c=X, overwrite_c=True)
    return X


def through_a_callback(G):
    seen = []
    scipy.optimize.fsolve(lambda x: seen.append(x + 0 * G) or x - G[0], 0, full_output=True)
    return seen[-1]


@pytest.mark.parametrize(
    ("way_out", "word"),
    [
        (lambda G: G.astype(float), "astype"),
        (lambda G: G.astype(np.float32), "float32"),
        (lambda G: np.array(G, dtype="f4"), "float32"),
        (lambda G: np.zeros(1, dtype=np.float32) + G, "float32"),
        (lambda G: G * float(G.sum()) * 3, "float"),
        (lambda G: np.float64(G), "float64"),
        (lambda G: np.array([[float(x) for x in row] for row in G]), "float"),
        (lambda G: list(map(float, G.flat)), "float"),
        (
            lambda G: float(repr(G.tolist()[0][0] * math.e).removeprefix("np.float64(")[:-1]),
            "float",
        ),
        (lambda G: scipy.linalg.sqrtm(G @ G), "sqrtm"),
        (lambda G: scipy.linalg.lapack.dgesv(np.eye(1), G)[2], "dgesv"),
        (lambda G: G * math.erf(1), "erf"),
        (lambda G: scipy.sparse.csr_array(G) @ np.ones(1), "float64"),
        (lambda G: mpmath.matrix(G.tolist()), "float64"),
        (lambda G: np.frombuffer(G.tobytes()), "float64"),
        (lambda G: G * ROOT**2 / 2, "1.414.* before the run"),
        (lambda G: G * 0.1**0.5, "before the run"),
        (lambda G: (np.clip(G.astype(float), 0, 1, G), G)[1], "astype"),
        (through_a_view, "float"),
        (through_a_workspace, "float64"),
        (through_an_output, "dgemm"),
        (through_a_callback, "float64"),
    ],
)
def test_an_answer_that_left_the_precision_is_refused_by_line(way_out, word):
    with pytest.raises(LeftPrecision, match=rf"test_running.py, line \d+: .*{word}") as refusal:
        at_digits(newton, THIRD, 50, {"after": way_out})
    number = int(str(refusal.value).split("line ")[1].split(":")[0])
    assert number - way_out.__code__.co_firstlineno in ((0,) if "<" in way_out.__name__ else (1, 2))


@pytest.mark.parametrize(
    "solver",
    [
        lambda model: mv.solve(model).G,
        lambda model: mv.solve(model),
        lambda model: model.down * model.drift,
        lambda model, blocks=(THIRD.up, THIRD.down): np.linalg.solve(*blocks),
        lambda model: model.row.floats[0] / model.up,
        lambda model, stored=np.array([[0.2**0.5]]): stored,  # noqa: B008
    ],
)
def test_float64_from_elsewhere_is_refused(solver):
    with pytest.raises(LeftPrecision, match="float64"):
        at_digits(solver, THIRD, 50)


def test_a_float_that_is_an_option_counts_as_it_is():
    answer = at_digits(lambda model, by: model.down * by, THIRD, 50, {"by": ROOT})
    assert digits_of(answer, Fraction(ROOT) / 7) > 49


def test_an_answer_keeps_its_digits_inside_a_result():
    @dataclass
    class Result:
        matrix: object
        iterations: int

    found = mv.solve(THIRD, lambda m: Result(copy.deepcopy(m).down / m.up, 7), digits=50)
    assert (digits_of(found.iterate) > 49, found.iterations) == (True, 7)


def test_what_is_written_to_a_part_reaches_a_complex_array():
    def by_parts(model):
        Z = np.zeros((1, 1), dtype=complex)
        Z.real[0, 0], Z.imag = model.down, model.up
        return Z.real / Z.imag

    assert digits_of(at_digits(by_parts, THIRD, 50)) > 49


def test_floats_for_tests_and_printouts_are_fine(capsys):
    def looked_at(G):
        history = np.zeros(2)
        history[0] = error = float(abs(G).max())
        print(f"{error:.3f} {G[0, 0]:.2e}", "%.2f" % error, G, round(math.log10(error), 1))  # noqa: UP031
        logging.getLogger(__name__).warning("%g", G[0, 0])
        squarings = int(np.ceil(np.log2(float(4 * G[0, 0]))))
        is_fine = scipy.linalg.sqrtm(G).max() < 1 and np.isfinite(G.astype(float)).all()
        return G * 0.5 * (1 + squarings) if is_fine and history[0] < 1 else None

    assert digits_of(at_digits(newton, THIRD, 50, {"after": looked_at})) > 49
    assert capsys.readouterr().out == "0.333 3.33e-01 0.33 [[0.33333333]] -0.5\n"


def test_values_kept_from_a_run_act_as_floats_and_spoil_no_longer_run():
    kept = {}

    def remembering(model):
        return kept.setdefault("G", model.down / model.up) * 1

    at_digits(remembering, THIRD, 20)
    assert type(remembering(THIRD)) is np.ndarray
    with pytest.raises(LeftPrecision, match="earlier run"):
        at_digits(remembering, THIRD, 50)


def test_what_is_no_answer_is_said_to_be_none():
    assert at_digits(lambda model: None, THIRD, 20) is None
    with pytest.raises(Breakdown):
        at_digits(lambda model: model.down / 0, THIRD, 20)
    with np.errstate(invalid="ignore"), pytest.raises(LeftPrecision, match="maximum"):  # not 1
        at_digits(lambda model: np.maximum(1, 0 * model.down / 0), THIRD, 20)
    with pytest.raises(mv.ModelError, match="one matrix"):
        at_digits(lambda model: (model.down, 3), THIRD, 20)
    with pytest.raises(ValueError, match="could not be broadcast"):
        at_digits(lambda model: np.zeros(2) + np.zeros(3), THIRD, 20)


def test_a_time_limit_ends_a_solver_that_catches_everything():
    def stubborn(model):
        while True:
            try:  # noqa: SIM105
                np.linalg.inv(model.down)
            except Exception:
                pass

    with pytest.raises(mv.TimeLimitExceeded), watched("test", 0.05):
        at_digits(stubborn, THIRD, 20)


def one_of_each_family():
    cases = {}
    for name in mv.case_names(tags=["quick"]):
        model = mv.load_case(name).model
        cases.setdefault((type(model).__name__, getattr(model, "time", "")), name)
    return [name for (kind, _), name in cases.items() if not kind.startswith("LevelDependent")]


@pytest.mark.parametrize("name", one_of_each_family())
def test_every_array_of_a_model_is_there(name):
    model = mv.load_case(name).model
    for key, floats in model.arrays().items():
        precise = at_digits(lambda given, key=key: given.arrays()[key].ravel(), model, 30)
        assert precise.to_floats().ravel() == pytest.approx(floats.ravel(), rel=1e-14, abs=1e-15)


def test_the_model_is_exact_at_its_boundary_and_in_its_equation():
    fluid = mv.Fluid(generator=[["-1/3", "1/3"], [1, -1]], rates=["1/7", -1])
    queue = mv.Queue(arrivals="1/3", service=1, servers=2)
    for model, part in [
        (fluid, lambda m: m.generator[0, 1] * m.rates[0] * 7),
        (fluid, lambda m: m.float_equation().Tpm / 7),
        (queue, lambda m: m.up),
        (queue, lambda m: np.atleast_1d(m.boundary)[0].up),
        (THIRD, lambda m: m.blocks[0] / m.blocks[1]),
    ]:
        assert digits_of(at_digits(part, model, 50)) > 49
