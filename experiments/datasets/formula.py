"""Arithmetic expressions in x, or in x1, x2, ..., from a scenario's config."""

import ast
import operator
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from kdehpd._typing import Floats

from ..errors import UsageError
from .predictors import Points, count_predictors, get_predictor

_FUNCTIONS = "abs sqrt exp log log1p sin cos tan tanh sign floor minimum maximum where".split()  # noqa: SIM905
_OPERATORS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.Mod: np.mod,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}


class Formula:
    """A number, or an expression such as ``1 + 2 * abs(x)``; its syntax tree is interpreted."""

    def __init__(self, text: str | float, key: str) -> None:
        self.text, self.key = str(text).strip(), key
        try:
            self._tree = ast.parse(self.text, mode="eval").body
            with np.errstate(all="ignore"):
                value_at_one = _evaluate(self._tree, np.ones(1))
        except SyntaxError, TypeError, ValueError:
            raise UsageError(
                f"Cannot read {key}: {self.text!r}. Use x (or x1, x2, ...), numbers, pi, "
                f"+ - * / ** %, < > and the functions {', '.join(_FUNCTIONS)}."
            ) from None
        names = [node.id for node in ast.walk(self._tree) if isinstance(node, ast.Name)]
        self._last_predictor = max(map(_parse_predictor_number, names), default=0)
        self.depends_on_x = self._last_predictor > 0
        self._constant = None if self.depends_on_x else float(value_at_one) + 0.0

    def __call__(self, x: Points) -> Floats:
        if self._last_predictor > count_predictors(x):
            raise UsageError(
                f"x{self._last_predictor} appears in {self.key}, but study.n_predictors is "
                f"{count_predictors(x)}."
            )
        with np.errstate(all="ignore"):
            return _evaluate(self._tree, x) + np.zeros(x.shape)

    def evaluate(self, x: Points) -> Floats | float:
        """Return the values at ``x``, or a scalar if the formula is constant, which is faster."""
        return self(x) if self._constant is None else self._constant


def _parse_predictor_number(name: str) -> int:
    """Return 1 for x or x1, 2 for x2, and so on; 0 for any other name."""
    match = re.fullmatch(r"x([1-9][0-9]*)?", name)
    return int(match[1] or 1) if match else 0


def _evaluate(node: ast.expr, x: Points) -> Any:
    match node:
        case ast.Constant(value=int() | float() as number):
            return float(number)
        case ast.Name(id="pi"):
            return np.pi
        case ast.Name(id=name) if predictor_number := _parse_predictor_number(name):
            return get_predictor(x, predictor_number)
        case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_evaluate(operand, x))
        case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_evaluate(left, x), _evaluate(right, x))
        case ast.Compare(left, [comparison], [right]) if type(comparison) in _OPERATORS:
            return 1.0 * _OPERATORS[type(comparison)](_evaluate(left, x), _evaluate(right, x))
        case ast.Call(ast.Name(id=name), arguments, []) if name in _FUNCTIONS:
            function = getattr(np, name)
            if len(arguments) == getattr(function, "nin", 3):
                return function(*(_evaluate(argument, x) for argument in arguments))
    raise ValueError(ast.unparse(node))
