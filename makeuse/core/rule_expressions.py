"""Users' rules on a return, such as `turnover + other.rev = total.rev`. They are parsed, and never run as code."""

import ast
import operator
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from makeuse.core.array_types import Floats

_TOKEN = re.compile(
    r"`(?P<quoted>[^`]+)`|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?![\w.]))|(?P<name>[\w.]+)"
    r"|(?P<sign><=|>=|==|!=|<>|[-+*/()<>=≤≥])|(?P<other>\S)"
)
_SIGNS = {"=": "==", "<>": "!=", "≤": "<=", "≥": ">="}
_WORDS = ("and", "or", "not", "abs", "if", "then")
_ARITHMETIC: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}
_LONGEST = 2000
# Two sides this close, as a share of the larger, differ only by floating point.
_NOISE = 1e-9
_HOW = "Write a comparison, such as `profit <= 0.6 * revenue`, or `if staff > 0 then wages > 0`."


@dataclass(frozen=True, eq=False)
class Rule:
    text: str
    names: tuple[str, ...]
    tree: ast.expr

    def excess(self, values: Mapping[str, pd.Series] | pd.DataFrame) -> pd.Series:
        """By how much each return breaks the rule: zero if it holds, and NaN if an answer that it needs is missing."""
        columns = pd.DataFrame({name: values[name] for name in self.names}, dtype=float)
        with np.errstate(all="ignore"):
            return pd.Series(_excess(self.tree, [columns[name].to_numpy() for name in self.names]), columns.index)


def parse_rule(text: str) -> Rule:
    """Raises ValueError with what to do. A name with spaces or signs in it, or one of digits, stands in backticks."""
    names: list[str] = []
    words = list(_python_words(text, names))
    if words[:1] == ["if"] and words.count("then") == 1:
        words = ["not", "(", *(") or (" if word == "then" else word for word in words[1:]), ")"]
    try:
        tree = ast.parse(" ".join(words) if len(text) <= _LONGEST else "", mode="eval").body
        with np.errstate(all="ignore"):
            _excess(tree, [np.zeros(1)] * len(names))
    except (SyntaxError, TypeError, RecursionError, MemoryError):
        raise ValueError(f"This is no rule that can be read. {_HOW}") from None
    if not names:
        raise ValueError(f"This rule names no answer. {_HOW}")
    return Rule(text, tuple(names), tree)


def _python_words(text: str, names: list[str]) -> Iterator[str]:
    for token in _TOKEN.finditer(text):
        if token["other"]:
            raise ValueError(f"A rule cannot hold the sign {token['other']!r}. Put a name that has it in backticks.")
        if token["number"]:
            yield repr(min(float(token["number"]), 1e300))
        elif token["sign"]:
            yield _SIGNS.get(token["sign"], token["sign"])
        elif (token["name"] or "").lower() in _WORDS:
            yield token["name"].lower()
        else:
            name = token["quoted"] or token["name"]
            names += [name] * (name not in names)
            yield f"v{names.index(name)}"


def _excess(node: ast.expr, columns: list[Floats]) -> Floats:
    match node:
        case ast.Compare(left, signs, others):
            sides = [_value(side, columns) for side in (left, *others)]
            return _all([_compared(*pair) for pair in zip(sides, signs, sides[1:], strict=False)])
        case ast.BoolOp(ast.And(), parts):
            return _all([_excess(part, columns) for part in parts])
        case ast.BoolOp(ast.Or(), parts):
            each = np.array([_excess(part, columns) for part in parts])
            return np.where((each == 0).any(axis=0), 0.0, each.max(axis=0))
        case ast.UnaryOp(ast.Not(), part):
            inner = _excess(part, columns)
            return np.where(np.isnan(inner), np.nan, (inner == 0) * np.finfo(float).tiny)
    raise TypeError


def _all(parts: list[Floats]) -> Floats:
    """One part that fails is enough, whatever is missing from the others."""
    worst: Floats = np.fmax.reduce(np.array(parts))
    return np.where(worst > 0, worst, np.array(parts).max(axis=0))


def _compared(left: Floats, sign: ast.cmpop, right: Floats) -> Floats:
    gap = left - right
    gap = np.where(np.isfinite(gap) & (np.abs(gap) <= _NOISE * np.maximum(np.abs(left), np.abs(right))), 0.0, gap)
    tests = {ast.Eq: gap == 0, ast.NotEq: gap != 0, ast.Lt: gap < 0, ast.LtE: gap <= 0, ast.Gt: gap > 0}
    holds = tests.get(type(sign), gap >= 0)
    return np.where(holds & ~np.isnan(gap), 0.0, np.maximum(np.abs(gap), np.finfo(float).tiny))


def _value(node: ast.expr, columns: list[Floats]) -> Floats:
    match node:
        case ast.Name(name) if name.startswith("v"):
            return columns[int(name[1:])]
        case ast.Constant(float(number)):
            return np.full(len(columns[0]) if columns else 1, number)
        case ast.BinOp(left, sign, right) if type(sign) in _ARITHMETIC:
            return np.asarray(_ARITHMETIC[type(sign)](_value(left, columns), _value(right, columns)))
        case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, part):
            return _value(part, columns) * (-1 if isinstance(sign, ast.USub) else 1)
        case ast.Call(ast.Name("abs"), [part], []):
            return np.abs(_value(part, columns))
    raise TypeError
