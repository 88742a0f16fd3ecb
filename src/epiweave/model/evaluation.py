"""The value of an expression, in NumPy."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from epiweave.model.expression import Call, Expression, Name, Number, names_in, rewrite

_OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "per": lambda top, bottom: np.where(bottom == 0, 0.0, np.divide(top, bottom)),
    "**": np.power,
    "neg": np.negative,
    "min": np.minimum,
    "max": np.maximum,
    "abs": np.abs,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "<": lambda a, b: np.less(a, b) * 1.0,
    "<=": lambda a, b: np.less_equal(a, b) * 1.0,
    ">": lambda a, b: np.greater(a, b) * 1.0,
    ">=": lambda a, b: np.greater_equal(a, b) * 1.0,
    "==": lambda a, b: np.equal(a, b) * 1.0,
    "!=": lambda a, b: np.not_equal(a, b) * 1.0,
    "and": lambda a, b: np.logical_and(a, b) * 1.0,
    "or": lambda a, b: np.logical_or(a, b) * 1.0,
    "not": lambda a: np.logical_not(a) * 1.0,
}


def evaluate(expression: Expression, values: Mapping[str, Any], **functions: Callable[..., Any]) -> Any:
    """`values` holds numbers or arrays by name. `functions` supplies `force`, `there` or `total`."""
    with np.errstate(all="ignore"):
        return _value_of(expression, values, functions)


def _value_of(
    node: Expression, values: Mapping[str, Any], functions: Mapping[str, Callable[..., Any]]
) -> Any:
    """Not a closure: one that calls itself is a cycle, which keeps large arrays alive until the collector runs."""
    if isinstance(node, Number):
        return np.float64(node.value)
    if isinstance(node, Name):
        return values[node.name]
    return (functions.get(node.op) or _OPERATIONS[node.op])(
        *(_value_of(arg, values, functions) for arg in node.args)
    )


def safe_where_empty(expression: Expression, counts: frozenset[str]) -> Expression:
    """Turn each division by a count of people into `per`, which gives 0 where there is nobody.

    A division by a parameter that is 0 stays a fault.
    """

    def rule(node: Expression) -> Expression | None:
        if isinstance(node, Call) and node.op == "/" and not counts.isdisjoint(names_in(node.args[1])):
            return Call("per", tuple(rewrite(arg, rule) for arg in node.args))
        return None

    return rewrite(expression, rule)
