"""Formulas, by which a key follows others, as in K=2*N. They are worked out point by point, and never by `eval`."""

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
_MAX_LENGTH = 500  # characters; a longer text is not parsed as a formula

# ${key}, with the key as its group. The call of a resolver, such as ${now:%H}, has a colon and does not match.
REFERENCE = re.compile(r"\$\{\s*([^{}:$]+?)\s*\}")
_REFERENCE_OR_BARE_KEY = re.compile(
    r"""
      \$\{[^}]*\}           # a reference, which is matched only so that the key within it is passed over
    | (?<![\w.])            # or else, not within a word or a number such as 1e3,
      (?!len\()             # and other than the function len,
      ([A-Za-z_][\w.]*)     # a key such as N or grid.step
    """,
    re.VERBOSE,
)


@dataclass(frozen=True)
class Formula:
    """Arithmetic on other keys, such as 2*N."""

    text: str  # with every key as ${key}

    @staticmethod
    def of(text: str, bare: bool) -> "Formula | None":
        """Give the formula that a text is, or None unless it is arithmetic on at least one key.

        With `bare`, keys need no ${…}, so "2*N" is read as "2*${N}".
        """
        text = plain_minus(text).strip()
        if len(text) >= _MAX_LENGTH:
            return None
        if bare:
            text = _REFERENCE_OR_BARE_KEY.sub(_as_reference, text)
        formula = Formula(text)
        try:
            return formula if formula.keys and _is_arithmetic(formula._tree) else None
        except (SyntaxError, ValueError):
            return None

    @functools.cached_property
    def keys(self) -> list[str]:
        """The dotted keys that it follows, each once."""
        return list(dict.fromkeys(REFERENCE.findall(self.text)))

    @functools.cached_property
    def _tree(self) -> ast.expr:
        """The parsed text, with _0, _1 and so on for the keys, whose own names may hold dots and hyphens."""
        source = REFERENCE.sub(lambda reference: f"(_{self.keys.index(reference[1])})", self.text)
        return ast.parse(source, mode="eval").body

    def __str__(self) -> str:
        return REFERENCE.sub(r"\1", self.text)

    def at(self, key: str, look_up: Callable[[str], Any], parse: Parser) -> Any:
        """Work out the value of `key` at one point, exactly in decimal, so that 3*0.1 is 0.3.

        `look_up` gives the value there of each key that it follows, and `parse` checks the result.
        """
        operands = {name: look_up(name) for name in self.keys}
        try:
            values = [list(value) if isinstance(value, tuple) else value for value in operands.values()]
            if isinstance(self._tree, ast.Name):  # it only copies a key, whose value need not be a number
                return parse(key, values[0])
            result = _evaluate(self._tree, values)
            return parse(key, int(result) if result == int(result) else float(result))
        except (InputError, decimal.DecimalException, TypeError, OverflowError) as error:
            why = error if isinstance(error, InputError) else "it needs single numbers, and no division by 0."
            where = " ".join(f"{name}={show(value)}" for name, value in operands.items())
            raise InputError(f"{key}={self} fails at {where}: {why}") from None


def _as_reference(match: re.Match[str]) -> str:
    """Put ${…} around a bare key, and leave a reference as it is."""
    bare_key = match[1]
    return "${" + bare_key + "}" if bare_key else match[0]


def _is_arithmetic(node: ast.expr) -> bool:
    """Tell whether a tree holds only numbers, keys, `len` of a key and the four operations."""
    match node:
        case ast.BinOp(left, op, right):
            return type(op) in _OPERATIONS and _is_arithmetic(left) and _is_arithmetic(right)
        case ast.UnaryOp(op, operand):
            return type(op) in _OPERATIONS and _is_arithmetic(operand)
        case ast.Name(name) | ast.Call(ast.Name("len"), [ast.Name(name)], []):
            return bool(re.fullmatch(r"_\d+", name))
    return isinstance(node, ast.Constant) and type(node.value) in (int, float)


def _evaluate(node: Any, values: list[Any]) -> Decimal:
    """Work out a tree that `_is_arithmetic` has accepted. The name _0 stands for `values[0]`, and so on."""
    match node:
        case ast.BinOp(left, op, right):
            return _OPERATIONS[type(op)](_evaluate(left, values), _evaluate(right, values))
        case ast.UnaryOp(op, operand):
            return _OPERATIONS[type(op)](_evaluate(operand, values))
        case ast.Call(_, [ast.Name(name)]):
            return Decimal(len(values[int(name[1:])]))
    value = values[int(node.id[1:])] if isinstance(node, ast.Name) else node.value
    if isinstance(value, list) and len(value) == 1:  # a list of one angle counts as that angle
        value = value[0]
    return Decimal(str(value))
