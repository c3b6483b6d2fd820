"""Systems with an M-matrix hold the rational solution, and refuse a bound that was moved."""

import numpy as np
import pytest
from flint import arb, fmpq, fmpq_mat

from mamverify.laws.ball_numbers import BallNumbers
from mamverify.laws.bound_numbers import BoundNumbers
from mamverify.laws.linear import System, solver, stationary_row
from mamverify.laws.move_list import MoveList, Tile, level_starts
from mamverify.laws.perron import collatz_wielandt, growth_rate, perron_root
from mamverify.numerics.balls import Balls
from mamverify.numerics.flint_precision import flint_bits
from mamverify.numerics.unproved import TooWide

TINY, NUDGE = fmpq(1, 10**400), fmpq(1, 10**9)
DECADES = {"plain": 1, "stiff": 8, "graded": 60, "underflowing": 200}


@pytest.fixture(params=[BoundNumbers, BallNumbers])
def numbers(request):
    with flint_bits(200), np.errstate(all="ignore"):
        yield request.param()


@pytest.fixture
def balls():
    with flint_bits(200), np.errstate(all="ignore"):
        yield BallNumbers()


def holds(numbers, enclosure, truth, share=0.6):
    """Whether each entry is enclosed, to this share of the arithmetic's bits."""
    with flint_bits(4000):
        found = numbers.balls(enclosure)
        inside = found.balls.contains(Balls.of(np.array(truth, dtype=object)).balls)
        return inside and (not share or found.accurate_bits() >= share * numbers.bits)


def random_levels(random, decades):
    """Blocks of rationals between levels at most two apart, and the exits of each level."""
    sizes = random.integers(1, 4, random.integers(1, 6))

    def block(rows, columns, share):
        powers = random.integers(-decades, min(decades, 8) + 1, (rows, columns)).tolist()
        rates = [[fmpq(10) ** k * int(random.integers(1, 99)) / 7 for k in row] for row in powers]
        return np.array(rates) * (random.random((rows, columns)) < share).astype(int)

    levels = range(len(sizes))
    moves = {
        (i, j): block(sizes[i], sizes[j], 0.5 * (abs(i - j) < 3)) for i in levels for j in levels
    }
    whole = np.block([[moves[i, j] for j in levels] for i in levels])
    np.fill_diagonal(whole, 0)
    exits = [block(size, 1, 1) for size in sizes]
    matrix = np.diag(whole.sum(axis=1) + np.vstack(exits)[:, 0]) - whole
    return moves, exits, fmpq_mat(matrix.tolist()).inv(), block(2, len(whole), 0.5)


@pytest.mark.parametrize("kind", DECADES)
def test_a_system_in_levels_is_enclosed_or_refused(numbers, kind):
    random, solved = np.random.default_rng(7), 0
    for _ in range(15):
        moves, exits, inverse, right = random_levels(random, DECADES[kind])
        tiles = [Tile(*key, numbers.matrix(block)) for key, block in moves.items()]
        listed = MoveList.empty(numbers, level_starts([*map(len, exits)])).with_tiles(
            numbers, tiles
        )
        system = System(numbers, listed, numbers.matrix(np.vstack(exits)))
        try:
            by_rows = system.solve(numbers.matrix(right))
            by_columns = system.solve_columns(numbers.matrix(right.T))
        except ArithmeticError:
            continue
        solved, exact = solved + 1, fmpq_mat(right.tolist())
        assert holds(numbers, by_rows, (exact * inverse).tolist(), 0.6 * (kind == "plain"))
        assert holds(numbers, by_columns, (inverse * exact.transpose()).tolist(), 0)
        assert (numbers.nonzero(by_rows) == (np.array((exact * inverse).tolist()) != 0)).all()
    assert solved >= (15 if kind == "plain" else 3)


@pytest.mark.parametrize(
    "rows",
    [
        [[3, -1, -1], [-2, 5, 0], [0, -1, 7]],
        [[1, -TINY, 0], [0, 3, -TINY], [0, 0, 7]],
        [[1, -(10**30), 0], [0, 3, -1], [-fmpq(1, 10**31), 0, 1]],
        [[1 + fmpq(1, 10**12), -1, 0], [0, 3, -3], [-7, 0, 7]],
    ],
)
def test_an_inverse_in_balls_has_its_digits_in_every_entry(balls, rows):
    inverse = solver(balls, balls.table(rows)).solve(balls.identity(3))
    assert holds(balls, inverse, fmpq_mat(rows).inv().tolist())


def test_every_matrix_in_wide_bounds_has_its_solution_inside(numbers):
    matrix = numbers.widened(numbers.table([[2, -1], [-1, 3]]), numbers.table([[1e-4, 0], [0, 0]]))
    x = solver(numbers, matrix).solve(numbers.table([[1, 2]]))
    for corner in (2 - fmpq(99, 10**6), 2 + fmpq(99, 10**6)):
        exact = fmpq_mat([[1, 2]]) * fmpq_mat([[corner, -1], [-1, 3]]).inv()
        assert holds(numbers, x, exact.tolist(), 0.05)


def checked(numbers, matrix, right, x, error):
    system, x = solver(numbers, numbers.table(matrix)), numbers.midpoints(numbers.table([x]))
    rows, error, check = numbers.table([right]), numbers.table([error]), system._solver
    if isinstance(numbers, BoundNumbers):
        return check.enclosed(rows, x.mid, lambda _: error.mid)
    check._is_transposed = False
    size = numbers.magnitudes(rows - check._times(x))
    return check._checked(x, size, numbers.midpoints(error))


@pytest.mark.parametrize("move", [(1, 0), (-1, 0), (0, 1), (0, -1)])
def test_the_check_fails_once_the_solution_is_outside(numbers, move):
    def moved(share):
        x = [1 + share * way * NUDGE for way in move]
        return checked(numbers, [[2, -1], [-1, 3]], [1, 2], x, [NUDGE, NUDGE])

    assert holds(numbers, moved(fmpq(1, 4)), [[1, 1]], 0)
    with pytest.raises(TooWide):
        moved(fmpq(101, 100))


def test_the_check_refuses_a_false_zero(numbers):
    with pytest.raises(TooWide):
        checked(numbers, [[1, -TINY], [0, 1]], [1, 0], [1, 0], [NUDGE, 0])


@pytest.mark.parametrize("rows", [[[1, -1], [-1, 1]], [[1, -2], [-2, 1]]])
def test_what_is_no_nonsingular_m_matrix_is_refused(numbers, rows):
    with pytest.raises(ArithmeticError):
        solver(numbers, numbers.table(rows)).solve(numbers.table([[1, 2]]))


def test_a_balance_keeps_a_rare_state_and_a_transient_one(balls):
    weights = stationary_row(balls, balls.table([[0, 1, 0], [TINY, 0, 0], [1, 1, 0]]))
    assert holds(balls, weights / weights[:, 1:2], [[TINY, 1, 0]])


@pytest.mark.parametrize(
    ("rows", "truth"),
    [
        ([[1, 1], [1, 0]], lambda: (1 + arb(5).sqrt()) / 2),
        ([[0, 2 * NUDGE], [1, 0]], lambda: arb(2 * NUDGE).sqrt()),
        ([[1, NUDGE], [4 * NUDGE, 1]], lambda: 1 + 2 * NUDGE),
        ([[2, 9, 9], [0, 3, 9], [0, 0, 3]], lambda: 3),
        ([[0, 1], [0, 0]], lambda: 0),
    ],
)
def test_the_radius_of_periodic_weakly_coupled_and_reducible_matrices(numbers, rows, truth):
    radius = perron_root(numbers, numbers.table(rows))
    with flint_bits(400):
        assert holds(numbers, radius, [[truth()]], 0.8)


def test_a_moved_vector_widens_the_radius_and_a_zero_in_it_is_refused(numbers):
    matrix = numbers.table([[1, 2], [2, 1]])
    radius = collatz_wielandt(numbers, matrix, numbers.table([[1], [1 + NUDGE]]))
    assert radius.contains(3)
    assert radius.rad() > NUDGE
    with pytest.raises(TooWide):
        collatz_wielandt(numbers, matrix, numbers.table([[1], [0]]))


def test_the_growth_rate_of_fibonaccis_recursion(numbers):
    rate = growth_rate(numbers, [numbers.scalar(fmpq(1, 4)), numbers.scalar(fmpq(1, 16))])
    with flint_bits(400):
        assert holds(numbers, rate, [[(1 + arb(5).sqrt()) / 8]], 0.8)
