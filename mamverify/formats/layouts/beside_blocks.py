"""Beside blocks, a variable matters if it could be the top, or a block of an end level."""

import re
from collections.abc import Collection, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from mamverify.errors import ModelError
from mamverify.formats import advice
from mamverify.formats.layouts.block_order import is_list
from mamverify.formats.layouts.leftovers import Leftovers, is_never_a_count, no_part
from mamverify.formats.layouts.queues import QueueParts
from mamverify.formats.variables import key
from mamverify.numerics.exact import Floats, exact_matrix, to_floats

NO_BOUNDARY = "does not say what happens at level 0"
NOT_BUILT_IN = "model is built without"

_BROWNIAN = re.compile(r"sigmas?2?|variances|volatilit(?:y|ies)")
_OF_AN_END = re.compile(r"B[0-9]+|top|bound(?:ary)?")
_TOPS = ("top", "buffer")
_AGREEMENT = 1e-9


class BesideBlocks(Leftovers):
    def refusal(self, has_boundary: bool, boundary_like: Collection[str]) -> str | None:
        """Why nothing stationary can be asked of these blocks, if that is so."""
        self._refuse_brownian()
        queue = QueueParts(self.variables)
        # The blocks were made from the queue's rates, but may know nothing of its other parts.
        made_from = {*queue.arrivals.values(), *queue.service.values()}
        made_from |= {n for n in ("c", queue.names.get("servers", "c")) if self._has_room_for(n)}
        names = [name for name in self._unused if name not in made_from]
        tops = [name for name in names if self._may_be_top(name)]
        named = {*boundary_like, queue.names.get("patience")}
        blocks = [name for name in names if name in named or self._may_be_block(name)]
        doubts = list(dict.fromkeys([*tops, *blocks]))
        if has_boundary and not doubts:
            return None

        stay: dict[str, Any] = {} if has_boundary else {"boundary": "stay"}
        staying = "" if has_boundary else "a move below level 0 stays in it"
        own = "Q0" if self.model.family == "fluid" else "B00, B01 and B10"
        sentences = [] if has_boundary else [f"the file {NO_BOUNDARY}; give that as {own}"]
        if doubts:
            start = "The" if sentences else "the"
            sentences.append(
                f"{start} {NOT_BUILT_IN} {advice.listed(doubts)}, which could change "
                "its first or last levels" + self._why_unread(doubts)
            )
        if queue.is_complete and (not has_boundary or self._is_default):
            parts = advice.listed(queue.names.values())
            sentences.append(f"To read the queue in {parts} instead, {advice.add(family='queue')}")
        if tops:
            condition = " and ".join(filter(None, (staying, f"{tops[0]} is the highest level")))
            sentences.append(f"If {condition}, {advice.add(**stay, top=tops[0])}")
        condition = " and ".join(filter(None, (staying, no_part(doubts))))
        return ". ".join([*sentences, f"If {condition}, {advice.add(ignore=doubts, **stay)}"])

    @property
    def _is_default(self) -> bool:
        head = getattr(self.model, "head", None)
        return head is not None and bool(head.is_default)

    def _has_room_for(self, servers: str) -> bool:
        """Whether the boundary has a state for each number of busy servers short of them all."""
        head: Any = getattr(self.model, "head", None)
        number = self._number(servers) if head and servers in self._unused else None
        return isinstance(number, int) and number <= (1 if self._is_default else sum(head.sizes))

    def _why_unread(self, names: list[str]) -> str:
        try:
            self.variables.require_usable(name for name in names if _is_unnamed(name))
        except ModelError as error:
            return f" ({error})"
        return ""

    def _refuse_brownian(self) -> None:
        """Psi depends on this too."""
        for name in self._unused if self.model.family == "fluid" else ():
            if name == "S" or _BROWNIAN.fullmatch(key(name)):
                raise ModelError(
                    f"{name} could be the variance of a Brownian part, which a fluid model here "
                    f"cannot have. If {no_part([name])}, {advice.add(ignore=[name])}"
                )

    def _may_be_top(self, name: str) -> bool:
        field, is_fluid = name.rpartition(".")[2], self.model.family == "fluid"
        if tops := [part for part in self.parts if key(part) in _TOPS]:
            is_rival = key(field) in _TOPS and tops[0] not in self.excused
            return is_rival and self._number(name) != self._number(tops[0])
        if is_never_a_count(field):
            return False
        if field not in ("K", "T", "phases") and self._results.is_result(name):
            return False
        number = self._number(name)
        if field in ("m", "n", "N") and number == self._order:
            return False
        return (is_fluid and number is not None and number > 0) or self._may_be_whole(name)

    def _may_be_block(self, name: str) -> bool:
        """Whether its name or its entries allow it to be a block of an end level."""
        if _is_unnamed(name):
            return True
        if self._results.is_result(name) or is_never_a_count(name):
            return False
        if self.variables.is_unknown(name) or self._is_named_after_a_block(name):
            return True
        try:
            return any(map(self._could_replace_a_block, self._squares(name)))
        except ModelError:
            return False

    def _is_named_after_a_block(self, name: str) -> bool:
        """As local_zero, A1hat and Qtop are."""
        if self.variables.is_text(name) or (self.variables.is_scalar(name) and self._order > 1):
            return False
        words = re.findall(r"[A-Z][0-9]*|[a-z]+", name)
        return any(word in self.parts or _OF_AN_END.fullmatch(word) for word in words)

    def _squares(self, name: str) -> Iterator[Floats]:
        square, shape = (self._order, self._order), self.variables.shape(name)
        if self.variables.is_text(name) or (shape is not None and shape not in (square, ())):
            return
        value = self.variables[name]
        for item in value if is_list(value) else [value]:
            if (block := to_floats(exact_matrix(item, name))).shape == square:
                yield block

    def _could_replace_a_block(self, block: Floats) -> bool:
        """Whether it has the signs and row sums of one that an end level has, but other entries."""
        if np.iscomplexobj(block) or (block[~np.eye(len(block), dtype=bool)] < 0).any():
            return False
        usual, slack = self._usual_blocks, _AGREEMENT * abs(block).sum(axis=1)
        fits = (abs(usual.sum(axis=2) - block.sum(axis=1)) <= slack).all(axis=1)
        is_same = (abs(usual[fits] - block).sum(axis=2) <= slack).all(axis=1)
        return bool(fits.any() and not is_same.any())

    @cached_property
    def _usual_blocks(self) -> Floats:
        """The model's blocks, and the sums of them that keep the moves past level 0 or the top."""
        blocks = self._blocks
        return np.vstack([blocks, blocks.cumsum(axis=0), blocks[::-1].cumsum(axis=0)])

    @cached_property
    def _blocks(self) -> Floats:
        arrays = getattr(self.model, "jumps", None) or self.model.arrays()
        return np.vstack(
            [a.reshape(-1, *a.shape[-2:]) for name, a in arrays.items() if name != "rates"]
        )

    @property
    def _order(self) -> int:
        return int(self._blocks.shape[-1])


def _is_unnamed(name: str) -> bool:
    return re.search(r"(?:^|_)matrix[0-9]+$", name) is not None
