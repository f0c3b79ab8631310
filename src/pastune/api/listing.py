"""Forgives one item where a public function takes several."""

from collections.abc import Iterable
from typing import Any


def listed(items: Any) -> list[Any]:
    """The items as a list. One item alone is forgiven, and None is no item."""
    if items is None:
        return []
    return list(items) if isinstance(items, Iterable) and not isinstance(items, str) else [items]
