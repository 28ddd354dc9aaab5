"""The arithmetic between braces, as in {2*r}. It is parsed and walked, and never executed."""

from __future__ import annotations

import ast
import math
import operator
from collections.abc import Callable, Mapping

from cqpe_hw.errors import InputError

MAX_LENGTH = 200
FUNCTIONS: dict[str, Callable[[float], float]] = {
    "sqrt": math.sqrt,
    "sind": lambda degrees: math.sin(math.radians(degrees)),
    "cosd": lambda degrees: math.cos(math.radians(degrees)),
}
_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
}
_ALLOWED = "braces take variables, numbers, + - * / **, sqrt, and sind and cosd of degrees"


def computed(text: str, variables: Mapping[str, float]) -> float:
    """The value of an expression. Errors give the cause alone, for the caller to place."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"this is longer than {MAX_LENGTH} characters; shorten it")
    try:
        tree = ast.parse(text.strip(), mode="eval")
    except (SyntaxError, ValueError):
        raise InputError(f"this cannot be read; {_ALLOWED}, as in {{2*r}}") from None
    try:
        value = _value(tree.body, variables)
    except InputError:
        raise
    except (ArithmeticError, ValueError):
        value = math.nan
    if not math.isfinite(value):
        given = ", ".join(f"{name} = {one:g}" for name, one in variables.items())
        raise InputError(f"this is not a finite number{f' at {given}' if given else ''}")
    return value


def _value(node: ast.expr, variables: Mapping[str, float]) -> float:
    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            return float(number)
        case ast.Name(id=name) if name in variables:
            return float(variables[name])
        case ast.Name(id=name):
            known = f", which has {', '.join(variables)}" if variables else ""
            raise InputError(f"{name} has no value; give it one in [variables]{known}")
        case ast.UnaryOp(op=sign, operand=operand) if type(sign) in _OPERATORS:
            return _OPERATORS[type(sign)](_value(operand, variables))
        case ast.BinOp(left=left, op=sign, right=right) if type(sign) in _OPERATORS:
            return _OPERATORS[type(sign)](_value(left, variables), _value(right, variables))
        case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name in FUNCTIONS:
            return FUNCTIONS[name](_value(argument, variables))
    raise InputError(f"this is not allowed; {_ALLOWED}")
