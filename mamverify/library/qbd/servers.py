"""Servers that rest, warm up, fail or run out of stock, by their rules. A service has rate 1."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from mamverify.library.building import between, order
from mamverify.models.rules.model import Rules


def vacations(load: Fraction, returning: Fraction) -> Rules:
    """A server who finds nobody goes away, again and again, and comes back at this rate."""
    between("load", load, 0)
    between("returning", returning, 0)

    def moves(inside: int, server: str) -> Iterator[Any]:
        yield (inside + 1, server), load
        if server == "busy":
            yield (inside - 1, "busy" if inside > 1 else "away"), 1
        else:
            yield (inside, "busy" if inside else "away"), returning, "return"

    return Rules(moves, (0, "away"), measures={"away": _share_of("away")})


def n_policy(load: Fraction, threshold: int) -> Rules:
    """The server is switched on once `threshold` are inside, and off when nobody is."""
    between("load", load, 0)
    order(threshold, name="threshold")

    def moves(inside: int, server: str) -> Iterator[Any]:
        if server == "off" and inside + 1 == threshold:
            yield (inside + 1, "on"), load, "start"
        else:
            yield (inside + 1, server), load
        if server == "on":
            yield (inside - 1, "on" if inside > 1 else "off"), 1

    return Rules(moves, (0, "off"), measures={"starts": lambda p: p.rate("start")})


def set_up(servers: int, load: Fraction, warming: Fraction) -> Rules:
    """An idle server is switched off. While anyone waits, one at a time warms up at this rate."""
    arrival = order(servers, most=200, name="servers") * between("load", load, 0)
    between("warming", warming, 0)

    def moves(inside: int, busy: int) -> Iterator[Any]:
        yield (inside + 1, busy), arrival
        yield (inside - 1, busy if inside > busy else busy - 1), busy
        if busy < servers and busy < inside:
            yield (inside, busy + 1), warming, "start"

    return Rules(moves, (0, 0), measures={"starts": lambda p: p.rate("start")})


def breakdowns(load: Fraction, failure: Fraction, repair: Fraction) -> Rules:
    """The server fails whether busy or not. The load is relative to its time in working order."""
    working = between("repair", repair, 0) / (between("failure", failure, 0) + repair)
    arrival = between("load", load, 0) * working

    def moves(inside: int, server: str) -> Iterator[Any]:
        yield (inside + 1, server), arrival
        if server == "working":
            yield (inside - 1, server), inside > 0
            yield (inside, "broken"), failure, "failure"
        else:
            yield (inside, "working"), repair

    return Rules(moves, (0, "working"), measures={"broken": _share_of("broken")})


def inventory(load: Fraction, reorder: int, full: int, delivery: Fraction) -> Rules:
    """A service takes one item. From `reorder` items down, the stock is refilled at this rate.

    With no stock, nobody enters or is served.
    """
    between("load", load, 0)
    between("delivery", delivery, 0)
    order(reorder, 0, order(full, most=1000, name="full") - 1, "reorder")

    def moves(inside: int, stock: int) -> Iterator[Any]:
        if stock:
            yield (inside + 1, stock), load
            yield (inside - 1, stock - 1), inside > 0
        else:
            yield (inside, stock), load, "lost"
        if stock <= reorder:
            yield (inside, full), delivery, "delivery"

    measures = {
        "stock": lambda p: p.expect(lambda _, s: s),
        "lost": lambda p: p.rate("lost") / load,
    }
    return Rules(moves, (0, full), measures=measures)


def slots(arrival: Fraction, service: Fraction) -> Rules:
    """In each slot a service may end, and then a customer may come, with these probabilities."""
    between("arrival", arrival, 0, 1)
    between("service", service, 0, 1)

    def moves(inside: int) -> Iterator[Any]:
        leaving = service if inside else 0
        yield inside + 1, arrival * (1 - leaving)
        yield inside, arrival * leaving, "served"
        yield inside - 1, (1 - arrival) * leaving, "served"

    return Rules(moves, 0, measures={"throughput": lambda p: p.rate("served")}, time="discrete")


def _share_of(phase: str) -> Any:
    return lambda p: p.expect(lambda _, server: server == phase)
