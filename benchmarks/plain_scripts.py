"""The script that a user would write in place of each command. It proves nothing.

`python plain_scripts.py FUNCTION ARGUMENT ...` prints the function's answer as JSON. Models are
discrete-time QBDs in .npz files. Only numpy is imported, so that the script starts quickly.
"""

import json
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np


def _blocks(path):
    with np.load(path) as file:
        return file["down"], file["local"], file["up"]


def _passage(down, local, up):
    """G, by cyclic reduction."""
    stay = first = local - np.eye(len(local))
    fall, rise = down, up
    while min(abs(fall).max(), abs(rise).max()) > 1e-17:
        falls, rises = np.hsplit(np.linalg.solve(-stay, np.hstack([fall, rise])), 2)
        first, stay = first + rise @ falls, stay + rise @ falls + fall @ rises
        fall, rise = fall @ falls, rise @ rises
    return np.linalg.solve(-first, down)


def _digits(answer, truth):
    return -np.log10(abs(answer - truth).max() / abs(truth).max())


def solve(model):
    return _passage(*_blocks(model))


def mean(model):
    down, local, up = _blocks(model)
    identity = np.eye(len(up))
    R = up @ np.linalg.inv(identity - local - up @ _passage(down, local, up))
    system = (local + down + R @ down - identity).T
    system[-1] = sums = np.linalg.solve(identity - R, np.ones(len(R)))
    return np.linalg.solve(system, identity[-1]) @ R @ np.linalg.solve(identity - R, sums)


def digits(model, answer):
    return _digits(np.load(answer), solve(model))


def digits_after(model, steps):
    """Of the natural iteration."""
    down, local, up = _blocks(model)
    G = 0 * down
    for _ in range(int(steps)):
        G = down + local @ G + up @ G @ G
    return _digits(G, _passage(down, local, up))


def is_within(certificate):
    """Whether G in float64 is about where the certificate says."""
    stated = json.loads(Path(certificate).read_text())
    number = np.vectorize(lambda text: float(Fraction(text)))
    *blocks, lower, upper = (number(stated[p]) for p in ("down", "local", "up", "lower", "upper"))
    G = _passage(*blocks)
    return (lower - 1e-12 <= G).all() and (upper + 1e-12 >= G).all()


def two_servers(count):
    """The mean of M/M/2 at `count` loads."""
    loads = np.arange(1, int(count) + 1) / 1000 / 2
    return 2 * loads / (1 - loads**2)


def export(model):
    blocks = dict(zip(("down", "local", "up"), _blocks(model), strict=True))
    Path("plain.json").write_text(json.dumps({name: b.tolist() for name, b in blocks.items()}))
    return json.loads(Path("plain.json").read_text())["down"]


def simulate(model, samples):
    """G, from so many paths out of each phase, which move together."""
    totals = np.hstack(_blocks(model)).cumsum(axis=1)
    order, random = len(totals), np.random.default_rng(0)
    starts = phases = np.repeat(np.arange(order), int(samples))
    levels, counts = np.ones(len(starts), dtype=int), np.zeros((order, order))
    while len(levels):
        moves = (totals[phases, :-1] < random.random((len(levels), 1))).sum(axis=1)
        levels, phases = levels + moves // order - 1, moves % order
        np.add.at(counts, (starts[levels == 0], phases[levels == 0]), 1)
        starts, phases, levels = starts[levels > 0], phases[levels > 0], levels[levels > 0]
    return counts / int(samples)


def _rows(folder):
    lines = map(json.loads, Path(folder, "rows.jsonl").read_text().splitlines())
    return [line["row"] for line in lines if "row" in line]


def compare(before, after):
    """How many runs there are, and how many lost half a digit."""
    pairs = list(zip(_rows(before), _rows(after), strict=True))
    return len(pairs), sum((a["digits"] or 0) - (b["digits"] or 0) > 0.5 for a, b in pairs)


def report(folder):
    """A page with one table, and the names of the algorithms in it."""
    rows = _rows(folder)
    cells = ("".join(f"<td>{value}" for value in row.values()) for row in rows)
    Path("plain.html").write_text("<table><tr>" + "<tr>".join(cells))
    return len({row["algorithm"] for row in rows})


if __name__ == "__main__":
    print(json.dumps(np.asarray(globals()[sys.argv[1]](*sys.argv[2:])).tolist()))
