"""Finding the model among a file's variables, by their names."""

import inspect
import operator
import re
from collections.abc import Mapping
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
from mamverify.formats.layouts.candidates import STACKS, candidates, require_alone, spelled
from mamverify.formats.layouts.leftovers import BesideQueue
from mamverify.formats.layouts.queues import QueueParts
from mamverify.formats.layouts.spellings import SPELLINGS, Spelling, on_levels
from mamverify.formats.numerals import without_numbering
from mamverify.formats.settings import STAY, Settings
from mamverify.formats.variables import Variables, key
from mamverify.models.model import Model

UNKNOWN = "unknown"
"""The boundary of an export whose source gave none."""
RESULTS = (*results.MATRICES, "K")
_NOT_PARTS = ("format", "family", "case", "title", "source", "notes", "time", "rows", "row_sums")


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
    scope: str | None
    """The name of that struct."""
    settings: Settings
    is_statement: bool
    """Whether the file was written for mamverify, so that a boundary left out is the default."""

    def model(self, stack: str | None) -> Found:
        """`stack` is the wide matrix that the user has picked, if any."""
        family = self.settings.family
        if stack and family not in (None, *LEVEL_FAMILIES):
            raise ModelError(f"{stack} alone is not a {family} model")
        if stack:
            return self._bounded(on_levels("stack", {0: stack}))
        if family == queues.FAMILY:
            return self._queue()
        found = candidates(self.variables, self.settings)
        if not found and family not in (None, *LEVEL_FAMILIES):
            return self._as_it_stands(str(family))
        if not found and self._is_only_a_queue():
            return self._queue()
        chosen = found[0] if found else on_levels("stack", {0: self._stack()})
        whole = self.outside if self.scope else self.variables
        places = {name: whole.within(name) if name else whole for name in (None, *whole.scopes())}
        require_alone(chosen, self.scope, places | {self.scope: self.variables}, self.settings)
        return self._bounded(chosen)

    def _is_only_a_queue(self) -> bool:
        """Blocks outrank what they were made from, even in a wide matrix of any name."""
        queue, variables = QueueParts(self.variables), self.variables
        others = [n for n in variables.names if n not in (*queue.names.values(), *RESULTS)]
        wide = [n for n in others if not (variables.is_scalar(n) or variables.is_text(n))]
        is_unlikely = self.settings.convention or self.settings.family or not queue.is_complete
        is_only_matrix = len(wide) == 1 and is_unlikely and not queue.has_law
        is_stacked = is_only_matrix or any(name in wide for name in STACKS)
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
        excused = {*self.settings.excused(self._everything), *blocks}
        BesideQueue(queue, self._everything, names, excused).require_none(self.settings.judges_all)
        return Found(queue, [*names, *blocks])

    def _block_names(self) -> list[str]:
        variables = self.variables
        names = [*block_order.numbered(variables).values()]
        names += [name for match in spelled(variables, "qbd") for name in match.names.values()]
        names += [n for n in variables.names if n in STACKS and not variables.is_scalar(n)]
        ends = boundary_blocks(variables, names) if names else []
        return names + [n for n in ends if n != "B" or not variables.is_scalar(n)]

    @cached_property
    def _everything(self) -> Variables:
        return self.outside.changed(self.variables.unread)

    def _chain(self, spelling: Spelling, names: Mapping[Any, str]) -> Chain:
        """The model without its ends."""
        family, convention, what = self.settings.family, self.settings.convention, str(spelling)
        if spelling.form not in ("numbered", "stack"):
            self._refuse_convention("the jumps" if spelling.form == "jumps" else what)
        values = self.variables.take(names)
        if not spelling.form:
            return spelling.family, spelling.converted(values)
        if spelling.form == "stack":
            listed = block_order.split(values[0], what)
            return block_order.from_sequence(listed, what, family, convention, self._build)
        blocks = {k: without_numbering(v, names[k], operator.eq) for k, v in values.items()}
        if spelling.form == "jumps":
            return family or "mg1", {"jumps": blocks}
        if spelling.form == "steps":
            return block_order.from_steps(blocks, family)
        return block_order.from_sequence([*blocks.values()], what, family, convention, self._build)

    def _stack(self) -> str:
        """The variable that holds all the blocks."""
        names = self.variables.names
        others = [name for name in self.variables.matrices() if name not in RESULTS]
        for match in spelled(self.variables, self.settings.family):
            if set(others) <= {*match.names.values(), *RESULTS, "x"}:
                raise ModelError(f'{match} are a model only with family="{match.family}"')
        if name := next(filter(None, map(self.variables.find, STACKS)), None):
            return name
        if len(others) == 1:
            return others[0]
        raise self._no_model(
            "the blocks down, local and up, or B, L and F, or A0, A1 and A2, or a queue's D0, D1 "
            'and mu, or a fluid model\'s generator and rates; variable="NAME" picks a wide matrix'
            + queues.ask("arrivals", names if self.variables.are_numbers(names) else ())
        )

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

    def _build(self, family: str, table: Mapping[str, Any]) -> Model:
        return catalogue.family(family).from_table({**table, **self.settings.closure})

    def _bounded(self, spelling: Spelling) -> Found:
        """The model with its ends."""
        names = {**spelling.names, **{p: p for p in spelling.optional if p in self.variables.names}}
        family, table = chain = self._chain(spelling, names)
        taken, aliases = [*names.values()], spelling.boundary
        if not (catalogue.family(family).has_stationary and aliases):
            return Found(self._build(*chain), taken)
        word = self._boundary_word()
        variables = self.variables.without(["boundary"] if word else [])
        left = variables.without([*taken, "t0"]).names  # t0 starts a stopwatch
        ends = {p: name for p in aliases for name in left if key(name) in map(key, aliases[p])}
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
            model, listed = self._build(*chain), advice.listed([*ends.values(), *blocks])
            model.unplaced = f"the boundary in {listed} cannot be placed: {error}"
            if blocks:
                model.unplaced += (
                    ". If those are no part of the model, and a move below level 0 stays in it, "
                    + advice.add(ignore=blocks, boundary=STAY)
                )
            return Found(model, parts)
        if model.is_conservative:
            is_given = bool(blocks or "boundary" in ends or self.is_statement)
            excused = self.settings.excused(self._everything)
            leftovers = BesideBlocks(model, self._everything, parts, excused)
            model.unplaced = leftovers.refusal(word == STAY if word else is_given, unwanted)
        return Found(model, parts)

    def _boundary_word(self) -> str | None:
        if "boundary" not in self.variables.names or not self.variables.is_text("boundary"):
            return None
        word = self.variables["boundary"].strip().lower()
        if word not in (STAY, UNKNOWN):
            raise ModelError(f"boundary must be {STAY!r} or blocks, not {brief(word)}")
        return str(word)
