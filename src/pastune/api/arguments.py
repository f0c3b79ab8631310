"""Arguments that several public functions take in the same way."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from pastune.problem.instance import CostTermLike

if TYPE_CHECKING:
    from pastune.operators.cost_term import CostTerm
    from pastune.operators.registry import Plugin


def listed(items: Any) -> list[Any]:
    """The items as a list. One item alone is forgiven, and None is no item."""
    if items is None:
        return []
    return list(items) if isinstance(items, Iterable) and not isinstance(items, str) else [items]


def named_cost_terms(
    costs: "Iterable[str | CostTerm]", plugins: "Iterable[Plugin]"
) -> list[CostTermLike]:
    """Finds the terms by their names, and says which of the plug-ins' are not used."""
    costs, plugins = listed(costs), listed(plugins)
    if not costs and not plugins:
        return []
    from pastune.operators.cost_term import CostTerm  # brings numba
    from pastune.operators.registry import Registry

    registry = Registry(plugins)
    terms = [each if isinstance(each, CostTerm) else registry.cost_term(each) for each in costs]
    registry.warn_of_unused(terms)
    return list(terms)
