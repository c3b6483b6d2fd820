"""The same chain in the other kind of time, exactly.

A discrete-time chain P becomes the generator P - I. A generator Q becomes I + Q / rate, where the
rate is the least power of two that no state's exceeds, so that floats are scaled without rounding.
G, R and the stationary distribution stay as they were. U, the drift and all durations change.
"""

from collections.abc import Iterable
from typing import Any

from flint import fmpq

from mamverify.errors import ModelError, one_of
from mamverify.models.kernels import KernelChain
from mamverify.models.levels.chain import LevelChain
from mamverify.models.model import Model
from mamverify.models.rows import stated_exactly
from mamverify.models.tree import BinaryTree
from mamverify.numerics.exact import Exact, to_rationals

TIMES = ("discrete", "continuous")


def time_of(model: Model) -> str:
    usual = "discrete" if isinstance(model, KernelChain) else "continuous"
    return getattr(model, "time", usual)


def in_time(model: Model, time: str | None) -> Model:
    """The model itself, if it is in that time already or none is asked for."""
    if time is None or one_of("time", time, TIMES) == time_of(model):
        return model
    if not can_be_in(model, time):
        raise ModelError(f"this {model.family} model cannot be restated in {time} time")
    chain: Any = model.chain
    other = _chain_in(chain, time) if isinstance(chain, LevelChain) else _tree_in(chain, time)
    other.unplaced, other.rounding = model.unplaced, model.rounding
    return other


def can_be_in(model: Model, time: str) -> bool:
    return time_of(model) == time or isinstance(model.chain, LevelChain | BinaryTree)


def _chain_in(model: LevelChain, time: str) -> Model:
    head = model.head
    blocks, deficit = head.row.exact
    moves = {} if head.is_default else head.exact()
    stays = [blocks[head.row.local], *(block for (i, j), block in moves.items() if i == j)]
    rate = _rate(stays, time)
    jumps = [_scaled(b, rate, time, k == 0) for k, b in zip(head.steps, blocks, strict=True)]
    moves = {(i, j): _scaled(block, rate, time, i == j) for (i, j), block in moves.items()}
    boundary = head.boundaries(moves) if moves else None
    rows = "substochastic" if deficit.any() or not head.is_conservative else None
    return model.with_blocks(jumps, boundary=boundary, top=model.top, time=time, rows=rows)


def _tree_in(model: BinaryTree, time: str) -> Model:
    blocks, deficit = model.row.exact
    rate = _rate([blocks[1]], time)
    death, local, birth = (_scaled(block, rate, time, k == 1) for k, block in enumerate(blocks))
    rows = "substochastic" if deficit.any() else None
    return BinaryTree(death=death[:, 0], local=local, birth=birth, time=time, rows=rows)


def _rate(stays: Iterable[Exact], time: str) -> fmpq:
    if time == "continuous":
        return fmpq(1)
    fastest = max(-to_rationals(block.diagonal()).min() for block in stays)
    rate = fmpq(2) ** (int(fastest.p).bit_length() - int(fastest.q).bit_length())
    return rate if rate >= fastest else 2 * rate


def _scaled(block: Exact, rate: fmpq, time: str, is_local: bool) -> Exact:
    scaled = to_rationals(block) / rate
    return stated_exactly(scaled, time) if is_local else scaled
