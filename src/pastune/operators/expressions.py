"""Conditions on parameters, written in a small part of Python and translated for R.

An expression that names an inactive parameter is false, under both back ends.
"""

import ast
import json
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pastune.errors import InputError

_DEEPEST = 100  # evaluating a deeper condition would exhaust the stack

_OPERATORS: dict[type, tuple[str, Callable[[Any, Any], Any]]] = {
    ast.Eq: ("==", operator.eq),
    ast.NotEq: ("!=", operator.ne),
    ast.Lt: ("<", operator.lt),
    ast.LtE: ("<=", operator.le),
    ast.Gt: (">", operator.gt),
    ast.GtE: (">=", operator.ge),
    ast.Add: ("+", operator.add),
    ast.Sub: ("-", operator.sub),
    ast.Mult: ("*", operator.mul),
}


@dataclass(frozen=True)
class Expression:
    text: str

    def __post_init__(self) -> None:
        self.to_r(dict.fromkeys(self.names, ""))  # refuses what R could not be told

    def _refuse(self, why: str) -> InputError:
        return InputError(
            f"cannot use the condition {self.text!r:.200}: {why}. Write parameters and "
            "constants with == != < <= > >= in, + - *, and, or, not"
        )

    @cached_property
    def _tree(self) -> ast.expr:
        try:
            tree = ast.parse(self.text.strip(), mode="eval").body
        except (SyntaxError, ValueError) as error:
            raise self._refuse(getattr(error, "msg", str(error))) from None
        except (RecursionError, MemoryError):
            tree = None
        if tree is None or _depth(tree) > _DEEPEST:
            raise self._refuse("it is nested too deeply")
        return tree

    @cached_property
    def names(self) -> list[str]:
        return sorted({node.id for node in ast.walk(self._tree) if isinstance(node, ast.Name)})

    @cached_property
    def words(self) -> list[str]:
        """Its string constants."""
        constants = (node.value for node in ast.walk(self._tree) if isinstance(node, ast.Constant))
        return [value for value in constants if isinstance(value, str)]

    def renamed(self, names: Mapping[str, str]) -> "Expression":
        tree = ast.parse(self.text.strip(), mode="eval")
        for node in ast.walk(tree):
            if isinstance(node, ast.Name):
                node.id = names[node.id]
        return Expression(ast.unparse(tree))

    def holds(self, values: Mapping[str, Any]) -> bool:
        if not all(name in values for name in self.names):
            return False
        try:
            return bool(_evaluate(self._tree, values))
        except TypeError:
            raise self._refuse("a word can only be equal or unequal to another word") from None

    def to_r(self, r_names: Mapping[str, str]) -> str:
        """`r_names` has the R expression that gives each parameter's value."""
        active = [f"!is.na({r_names[name]})" for name in self.names]
        return " & ".join([*active, self._r(self._tree, r_names)])

    def _r(self, node: ast.expr, r_names: Mapping[str, str]) -> str:
        def r(child: ast.expr) -> str:
            return self._r(child, r_names)

        match node:
            case ast.Name(id=name):
                return r_names[name]
            case ast.Constant(value=bool() | int() | float() | str() as value):
                return r_constant(value)
            case ast.UnaryOp(op=ast.Not() | ast.USub() as sign, operand=operand):
                return f"({'!' if isinstance(sign, ast.Not) else '-'}{r(operand)})"
            case ast.BoolOp(op=join, values=values):
                return f"({(' & ' if isinstance(join, ast.And) else ' | ').join(map(r, values))})"
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                return f"({r(left)} {_OPERATORS[type(op)][0]} {r(right)})"
            case ast.Compare(
                left=left,
                ops=[ast.In() | ast.NotIn() as op],
                comparators=[ast.Tuple(elts=items) | ast.List(elts=items) | ast.Set(elts=items)],
            ) if not any(isinstance(n, ast.Name) for item in items for n in ast.walk(item)):
                member = f"({r(left)} %in% c({', '.join(map(r, items))}))"
                return member if isinstance(op, ast.In) else f"(!{member})"
            case ast.Compare(left=left, ops=ops, comparators=others) if all(
                type(op) in _OPERATORS for op in ops
            ):
                steps = zip([left, *others], ops, others, strict=False)
                return " & ".join(
                    f"({r(a)} {_OPERATORS[type(op)][0]} {r(b)})" for a, op, b in steps
                ).join("()")
        raise self._refuse(f"{ast.unparse(node)!r} is not supported")


def r_constant(value: bool | float | str) -> str:
    return str(value).upper() if isinstance(value, bool) else json.dumps(value)


def _evaluate(node: ast.expr, values: Mapping[str, Any]) -> Any:
    def value(child: ast.expr) -> Any:
        return _evaluate(child, values)

    match node:
        case ast.Name(id=name):
            return values[name]
        case ast.Constant(value=constant):
            return constant
        case ast.Tuple(elts=items) | ast.List(elts=items) | ast.Set(elts=items):
            return [value(item) for item in items]
        case ast.UnaryOp(op=sign, operand=operand):
            return not value(operand) if isinstance(sign, ast.Not) else -value(operand)
        case ast.BoolOp(op=join, values=parts):
            return (all if isinstance(join, ast.And) else any)([value(part) for part in parts])
        case ast.BinOp(left=left, op=op, right=right):
            return _apply(op, value(left), value(right))
        case ast.Compare(left=left, ops=[ast.In() | ast.NotIn() as op], comparators=[items]):
            return (value(left) in value(items)) == isinstance(op, ast.In)
        case ast.Compare(left=left, ops=ops, comparators=others):
            steps = zip([left, *others], ops, others, strict=False)
            return all([_apply(op, value(a), value(b)) for a, op, b in steps])  # noqa: C419


def _apply(op: ast.AST, left: Any, right: Any) -> Any:
    # R and Python would order words differently, and R turns a number into one to compare them.
    words = isinstance(left, str) + isinstance(right, str)
    if words == 1 or (words and not isinstance(op, ast.Eq | ast.NotEq)):
        raise TypeError
    return _OPERATORS[type(op)][1](left, right)


def _depth(tree: ast.AST) -> int:
    level, depth = [tree], 0
    while level:
        level, depth = [child for node in level for child in ast.iter_child_nodes(node)], depth + 1
    return depth
