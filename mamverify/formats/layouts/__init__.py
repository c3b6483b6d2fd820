"""Finding the model among a file's variables, by their names."""

import inspect
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from mamverify.algorithms import catalogue
from mamverify.errors import ModelError, brief
from mamverify.formats import advice
from mamverify.formats.layouts import block_order, boundaries, queues, results
from mamverify.formats.layouts.beside_blocks import BesideBlocks
from mamverify.formats.layouts.block_order import LEVEL_FAMILIES, Chain
from mamverify.formats.layouts.boundary_names import boundary_blocks
from mamverify.formats.layouts.leftovers import BesideQueue
from mamverify.formats.layouts.numbering import without_numbering
from mamverify.formats.layouts.queues import QueueParts
from mamverify.formats.layouts.spellings import SPELLINGS, Spelling
from mamverify.formats.settings import STAY, Settings
from mamverify.formats.variables import Variables, key
from mamverify.models.model import Model

UNKNOWN = "unknown"
"""The boundary of an export whose source gave none."""
RESULTS = (*results.MATRICES, "K")
_STACKS = ("blocks", "A")
_NOT_PARTS = ("format", "family", "case", "title", "source", "notes", "time", "rows", "row_sums")
_STEPS = {"down": -1, "local": 0, "up": 1}
_OF_EVERY_CHAIN = {"top": ("top",)}


class Found(NamedTuple):
    model: Model
    parts: list[str]
    """The variables that it was built from."""


@dataclass(frozen=True)
class Reading:
    """A file's variables, and what the user or the file says about them."""

    variables: Variables
    outside: Variables
    """The rest of the file, where the variables are the fields of a struct."""
    settings: Settings
    is_statement: bool
    """Whether the file was written for mamverify, so that a boundary left out is the default."""

    def model(self) -> Found:
        family = self.settings.family
        if family == queues.FAMILY:
            return self._queue()
        matches = [match for match in self._matches(family) if family or match.is_telling]
        if family and family not in LEVEL_FAMILIES:
            return self._from_matches(matches) if matches else self._as_it_stands(family)
        if jumps := block_order.jumps(self.variables):
            self._refuse_convention("the jumps")
            return self._bounded((family or "mg1", {"jumps": self._blocks(jumps)}), jumps.values())
        numbered = block_order.numbered(self.variables)
        if -1 in numbered:
            self._refuse_convention(", ".join(numbered.values()))
            chain = block_order.from_steps(self._blocks(numbered), family)
            return self._bounded(chain, numbered.values())
        if not self._are_numbers(numbered.values()):
            # Beside matrices, numbers called a, b, c and d are their parameters, and no model.
            matches = [match for match in matches if not self._are_numbers(match.names.values())]
        if numbered and (self.settings.convention or not matches):
            what = f"{numbered[0]} to {numbered[max(numbered)]}"
            chain = self._from_sequence(list(self._blocks(numbered).values()), what)
            return self._bounded(chain, numbered.values())
        if self._is_only_a_queue(matches):
            return self._queue()
        return self._from_matches(matches) if matches else self.from_stack(self._stack())

    def _is_only_a_queue(self, matches: list[Spelling]) -> bool:
        """Blocks outrank what they were made from. But T or Q and a number c are no fluid model."""
        queue, variables = QueueParts(self.variables), self.variables
        taken = {*queue.names.values()}
        for match in matches:
            is_count = "rates" in match.names and variables.is_scalar(match.names["rates"])
            if not (is_count or (queue.is_complete and taken & {*match.names.values()})):
                return False
        others = [n for n in variables.names if n not in taken and n not in RESULTS]
        wide = [n for n in others if not (variables.is_scalar(n) or variables.is_text(n))]
        is_unlikely = self.settings.convention or self.settings.family or not queue.is_complete
        is_only_matrix = len(wide) == 1 and is_unlikely and not queue.has_law
        is_stacked = is_only_matrix or any(name in wide for name in _STACKS)
        return bool(queue.arrivals or queue.service) and not is_stacked

    def _queue(self) -> Found:
        """With the family given, any blocks in the file are the other way to read it."""
        if (family := self.settings.family) != queues.FAMILY:
            self._refuse_convention("the parts of a queue")
        parts = QueueParts(self.variables)
        queue, names = parts.queue(self.settings.closure), list(parts.names.values())
        if family not in (None, queues.FAMILY, queue.family):
            raise ModelError(f"it holds a queue, whose family is {queue.family}, not {family}")
        blocks = self._block_names() if family == queues.FAMILY else []
        excused = {*self._excused, *blocks}
        BesideQueue(queue, self._everything, names, excused).require_none(self.settings.judges_all)
        return Found(queue, [*names, *blocks])

    def _block_names(self) -> list[str]:
        names = [*block_order.numbered(self.variables).values()]
        names += [name for match in self._matches("qbd") for name in match.names.values()]
        names += [n for n in self.variables.names if n in _STACKS and not self._are_numbers([n])]
        ends = boundary_blocks(self.variables, names) if names else []
        return names + [n for n in ends if n != "B" or not self.variables.is_scalar(n)]

    @cached_property
    def _everything(self) -> Variables:
        return self.outside.changed({n: self.variables.unread(n) for n in self.variables.names})

    @property
    def _excused(self) -> set[str]:
        return self.settings.excused(self._everything)

    def from_stack(self, name: str) -> Found:
        if self.settings.family not in (None, *LEVEL_FAMILIES):
            raise ModelError(f"{name} alone is not a {self.settings.family} model")
        blocks = block_order.split(self.variables[name], name)
        return self._bounded(self._from_sequence(blocks, name), [name])

    def _from_sequence(self, blocks: list[Any], what: str) -> Chain:
        return block_order.from_sequence(
            blocks, what, self.settings.family, self.settings.convention, self._build
        )

    def _matches(self, family: str | None) -> list[Spelling]:
        """The spellings that the file has in full, with its own names in them.

        A QBD's names will do for the wider families on levels too.
        """
        wanted = "qbd" if family in LEVEL_FAMILIES else family
        names, keys = set(self.variables.names), set(map(key, self.variables.names))
        known = [s for s in SPELLINGS if wanted in (None, s.family)]
        exactly = [s for s in known if names >= set(s.names.values())]
        loosely = [s for s in known if not s.keeps_case and keys >= {*map(key, s.names.values())}]
        is_exact = any(family or spelling.is_telling for spelling in exactly)
        return [
            s._replace(names={part: self.variables.require(n) for part, n in s.names.items()})
            for s in (exactly if is_exact else loosely or exactly)
        ]

    def _from_matches(self, matches: list[Spelling]) -> Found:
        match = max(matches, key=lambda match: len(match.names))
        for other in matches:
            if not set(other.names.values()) <= set(match.names.values()):
                raise ModelError(f"it holds a model in {match} and one in {other}; keep one")
        self._refuse_convention(str(match))
        names = match.names
        if match.family in LEVEL_FAMILIES:
            blocks = self._blocks({_STEPS[part]: name for part, name in names.items()})
            chain = block_order.from_steps(blocks, self.settings.family)
            return self._bounded(chain, names.values())
        names = {**names, **{p: p for p in match.optional if p in self.variables.names}}
        chain = match.family, match.converted(self.variables.take(names))
        return self._bounded(chain, names.values(), match.boundary)

    def _stack(self) -> str:
        """The variable that holds all the blocks."""
        names = self.variables.names
        others = [name for name in self.variables.matrices() if name not in RESULTS]
        for match in self._matches(self.settings.family):
            if set(others) <= {*match.names.values(), *RESULTS, "x"}:
                raise ModelError(f'{match} are a model only with family="{match.family}"')
        if name := next(filter(None, map(self.variables.find, _STACKS)), None):
            return name
        if len(others) == 1:
            return others[0]
        raise self._no_model(
            "the blocks down, local and up, or B, L and F, or A0, A1 and A2, or a queue's D0, D1 "
            'and mu, or a fluid model\'s generator and rates; variable="NAME" picks a wide matrix'
            + queues.ask("arrivals", names if self._are_numbers(names) else ())
        )

    def _are_numbers(self, names: Collection[str]) -> bool:
        return all(map(self.variables.is_scalar, names))

    def _no_model(self, wanted: str) -> ModelError:
        # If what may hold the model cannot be read, that is the cause to name.
        holders = [n for n in self.variables.names if re.fullmatch("model|matrix[0-9]+", n)]
        self.variables.require_usable(holders)
        return ModelError(f"there is no model in {self.variables.listing()}; it needs {wanted}")

    def _as_it_stands(self, name: str) -> Found:
        """A family with no spellings is read from the names that its constructor takes."""
        family = catalogue.family(name)
        if forms := {tuple(s.names): s for s in reversed(SPELLINGS) if s.family == name}:
            raise self._no_model(", or ".join(map(str, reversed(forms.values()))))
        self._refuse_convention(f"the parts of a {name} model")
        skipped = (*_NOT_PARTS, family.model.unknown)
        excused = self.settings.excused(self.variables)
        taken = inspect.signature(family.model).parameters
        names = (
            n for n in self.variables.names if n.partition(".")[0] in taken or n not in excused
        )
        parts = {part: part for part in names if part not in skipped}
        return Found(self._build(name, self.variables.take(parts)), list(parts))

    def _refuse_convention(self, what: str) -> None:
        if self.settings.convention is not None:
            raise ModelError(f"{what} are read as they stand; leave out the convention")

    def _blocks(self, names: Mapping[int, str]) -> dict[int, Any]:
        return {
            step: without_numbering(block, names[step], lambda rows, columns: rows == columns)
            for step, block in self.variables.take(names).items()
        }

    def _build(self, family: str, table: Mapping[str, Any]) -> Model:
        return catalogue.family(family).from_table({**table, **self.settings.closure})

    def _bounded(
        self,
        chain: Chain,
        taken: Collection[str],
        spelled: Mapping[str, tuple[str, ...]] = _OF_EVERY_CHAIN,
    ) -> Found:
        """The model with its ends. `spelled` has the names of those that need no reading."""
        family, table = chain
        if not (catalogue.family(family).has_stationary and spelled):
            return Found(self._build(*chain), list(taken))
        word = self._boundary_word()
        variables = self.variables.without(["boundary"] if word else [])
        left = variables.without([*taken, "t0"]).names  # t0 starts a stopwatch
        ends = {p: name for p in spelled for name in left if key(name) in map(key, spelled[p])}
        blocks = boundary_blocks(variables, taken) if family in LEVEL_FAMILIES else []
        unwanted = [*blocks, *filter(None, [ends.pop("boundary", None)])] if word else []
        blocks = [] if word else blocks
        parts = [*taken, *ends.values(), *blocks, *["boundary"] * bool(word)]

        def complete(more: Mapping[str, Any]) -> Model:
            return self._build(family, {**table, **boundaries.arguments(variables, ends), **more})

        try:
            model = boundaries.with_boundary(
                complete, table.get("blocks"), variables, blocks, self.settings.convention
            )
        except ModelError as error:
            model, names = self._build(*chain), [*ends.values(), *blocks]
            model.unplaced = f"the boundary in {advice.listed(names)} cannot be placed: {error}"
            if blocks:
                model.unplaced += (
                    ". If those are no part of the model, and a move below level 0 stays in it, "
                    + advice.add(ignore=blocks, boundary=STAY)
                )
            return Found(model, parts)
        if model.is_conservative:
            is_given = bool(blocks or "boundary" in ends or self.is_statement)
            leftovers = BesideBlocks(model, self._everything, parts, self._excused)
            model.unplaced = leftovers.refusal(word == STAY if word else is_given, unwanted)
        return Found(model, parts)

    def _boundary_word(self) -> str | None:
        if "boundary" not in self.variables.names or not self.variables.is_text("boundary"):
            return None
        word = self.variables["boundary"].strip().lower()
        if word not in (STAY, UNKNOWN):
            raise ModelError(f"boundary must be {STAY!r} or blocks, not {brief(word)}")
        return str(word)
