"""A key that follows others: arithmetic, point by point, and never `eval`."""

import ast
import decimal
import functools
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from detectors.inputs import InputError, Parser, plain_minus, show

_OPERATIONS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
REFERENCE = re.compile(r"\$\{\s*([^{}:$]+?)\s*\}")
_BARE = re.compile(r"\$\{[^}]*\}|(?<![\w.])(?!len\()([A-Za-z_][\w.]*)")


@dataclass(frozen=True)
class Formula:
    """Arithmetic on other keys, such as 2*N."""

    text: str  # with every key as ${key}

    @staticmethod
    def of(text: str, bare: bool) -> "Formula | None":
        """The formula that a text is, if it is arithmetic on at least one key. With `bare`, keys need no ${…}."""
        text = plain_minus(text).strip()
        formula = Formula(_BARE.sub(_as_reference, text) if bare else text)
        try:
            return formula if len(text) < 500 and formula.keys and _arithmetic(formula._tree) else None
        except (SyntaxError, ValueError):
            return None

    @functools.cached_property
    def keys(self) -> list[str]:
        return list(dict.fromkeys(REFERENCE.findall(self.text)))

    @functools.cached_property
    def _tree(self) -> ast.expr:
        """The parsed text, with _0, _1 and so on for the keys, whose own names may hold dots and hyphens."""
        return ast.parse(REFERENCE.sub(lambda key: f"(_{self.keys.index(key[1])})", self.text), mode="eval").body

    def __str__(self) -> str:
        return REFERENCE.sub(r"\1", self.text)

    def at(self, key: str, look_up: Callable[[str], Any], parse: Parser) -> Any:
        """The checked value of `key`. It is exact in decimal, so that 3*0.1 is 0.3."""
        operands = {name: look_up(name) for name in self.keys}
        try:
            values = [list(value) if isinstance(value, tuple) else value for value in operands.values()]
            if isinstance(self._tree, ast.Name):
                return parse(key, values[0])
            result = _evaluate(self._tree, values)
            return parse(key, int(result) if result == int(result) else float(result))
        except (InputError, decimal.DecimalException, TypeError, OverflowError) as error:
            why = error if isinstance(error, InputError) else "it needs single numbers, and no division by 0."
            where = " ".join(f"{name}={show(value)}" for name, value in operands.items())
            raise InputError(f"{key}={self} fails at {where}: {why}") from None


def _as_reference(word: re.Match[str]) -> str:
    return f"${{{word[1]}}}" if word[1] else word[0]


def _arithmetic(node: ast.expr) -> bool:
    """Whether a tree holds only numbers, keys, `len` of a key and the four operations."""
    match node:
        case ast.BinOp(left, op, right):
            return type(op) in _OPERATIONS and _arithmetic(left) and _arithmetic(right)
        case ast.UnaryOp(op, operand):
            return type(op) in _OPERATIONS and _arithmetic(operand)
        case ast.Name(name) | ast.Call(ast.Name("len"), [ast.Name(name)], []):
            return bool(re.fullmatch(r"_\d+", name))
    return isinstance(node, ast.Constant) and type(node.value) in (int, float)


def _evaluate(node: Any, values: list[Any]) -> Decimal:
    match node:
        case ast.BinOp(left, op, right):
            return _OPERATIONS[type(op)](_evaluate(left, values), _evaluate(right, values))
        case ast.UnaryOp(op, operand):
            return _OPERATIONS[type(op)](_evaluate(operand, values))
        case ast.Call(_, [ast.Name(name)]):
            return Decimal(len(values[int(name[1:])]))
    value = values[int(node.id[1:])] if isinstance(node, ast.Name) else node.value
    return Decimal(str(value[0] if isinstance(value, list) and len(value) == 1 else value))
