"""What `auto` and `fastest` stand for. A family not listed here takes its `default` for both."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from mamverify.algorithms import catalogue
from mamverify.algorithms.catalogue.rows import CHOOSERS, Choice, parse_label
from mamverify.models.model import Model

# The module here, and its functions for `auto` and for `fastest`. Each is loaded for its family.
_RULES = {
    "qbd": ("qbd", "most_accurate", "quickest"),
    "mg1": ("skip_free", "most_accurate", "quickest"),
    "gim1": ("skip_free", "most_accurate", "quickest"),
    "fluid": ("shifts", None, "fluid_doubling"),
    "giph1": ("shifts", "giph1_newton", "giph1_newton"),
}


def choose(model: Model, label: object, options: Mapping[str, Any] | None = None) -> Choice:
    """The algorithm and options that a label such as "auto" or "newton[shift=one]" means."""
    if isinstance(label, Choice):
        return label
    family = catalogue.family(model.family)
    name, labelled = parse_label(label) if isinstance(label, str) else (label, {})
    options = {**labelled, **(options or {})}
    if name not in CHOOSERS:
        return family.algorithm(name).choose(**options)
    if options:
        raise family.misplaced_option(str(name), next(iter(options)))
    module, *rules = _RULES.get(family.name, (None, None, None))
    rule = rules[CHOOSERS.index(name)]
    chosen = getattr(import_module(f"{__name__}.{module}"), rule)(model) if rule else family.default
    return choose(model, chosen)
