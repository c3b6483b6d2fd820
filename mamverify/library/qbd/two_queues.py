"""Two queues, of which one is the level, and the other has a finite buffer and is the phase."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from mamverify.library.building import MAX_ORDER, between, order
from mamverify.library.parts import short
from mamverify.models.rules.model import Rules


def tandem(buffer: int, load: Fraction, second_rate: Fraction) -> Rules:
    """The first server has rate 1, and rests while the second station holds `buffer` customers."""
    m = order(buffer, 1, MAX_ORDER - 1, "buffer") + 1
    between("second_rate", second_rate, 0)
    blocked = Fraction(1) / sum(second_rate**j for j in range(m))  # if it never idles
    arrival = short(between("load", load, 0) * (1 - blocked))

    def moves(first: int, second: int) -> Iterator[Any]:
        yield (first + 1, second), arrival
        yield (first - 1, second + 1), first > 0 and second < buffer
        yield (first, second - 1), second_rate if second else 0

    return Rules(moves, (0, 0), measures={"second": lambda p: p.expect(lambda _, second: second)})


def priority(buffer: int, load: Fraction, urgent_load: Fraction) -> Rules:
    """Urgent customers go first but interrupt no one, and at most `buffer` of them are inside.

    Every service has rate 1, and the level counts the ordinary customers.
    """
    order(buffer, 1, MAX_ORDER // 2 - 1, "buffer")
    between("urgent_load", urgent_load, 0)
    arrival = short(between("load", load, 0) / _between_ordinary_services(buffer, urgent_load))

    def moves(ordinary: int, serves_urgent: bool, urgent: int) -> Iterator[Any]:
        yield (ordinary + 1, serves_urgent, urgent), arrival
        if urgent < buffer:
            yield (ordinary, serves_urgent or ordinary == 0, urgent + 1), urgent_load
        else:
            yield (ordinary, serves_urgent, urgent), urgent_load, "lost"
        if serves_urgent:
            yield (ordinary, urgent > 1, urgent - 1), 1
        elif ordinary:
            yield (ordinary - 1, urgent > 0, urgent), 1

    return Rules(moves, (0, False, 0), measures={"lost": lambda p: p.rate("lost") / urgent_load})


def _between_ordinary_services(buffer: int, urgent: Fraction) -> Fraction:
    """The mean of one service and of the time to clear the urgent customers who came during it."""
    to_fall, clearing = Fraction(0), Fraction(0)
    for _ in range(buffer):
        to_fall = 1 + urgent * to_fall  # from j to j - 1, for j = buffer, ..., 1
        clearing = urgent / (1 + urgent) * (to_fall + clearing)
    return 1 + clearing
