"""From a formula's text to its terms.

Columns and strings are replaced by placeholders before formulaic or Python sees the text. So no name is ever run, and
a column may be called `class`, `np` or `C`.
"""

from __future__ import annotations

import ast
import re
from collections.abc import Collection
from typing import Any, NamedTuple

import pandas as pd

from ._covariates import INTERCEPT

_STRING = r"""[rR]?(?:"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')"""
_NAME = rf"`(?P<ticked>[^`]*)`|Q\(\s*(?P<quoted>{_STRING})\s*\)"
_WORD = r"(?P<word>[^\W\d]\w*(?:\.\w+)*)"
_PIECE = re.compile(rf"(?<![\w.])(?:{_NAME}|(?P<string>{_STRING})|{_WORD})")
_LEFT_SIDE = re.compile(rf"\s*(?:{_NAME}|{_WORD})?\s*~")
_PLACEHOLDER = re.compile(r"\b_(?:column|string)\d+\b")
_CALL, _KEYWORD_ARGUMENT = re.compile(r"\s*\("), re.compile(r"\s*=(?!=)")
_PYTHON_WORDS = frozenset(["and", "or", "not", "in", "is", "if", "else", "for", "lambda", "True", "False", "None"])
_MODULES = ("np", "contr")


class Expression(NamedTuple):
    code: str  # Python, with placeholders for the columns
    columns: dict[str, str]  # the name behind each placeholder
    label: str


class Terms(NamedTuple):
    expressions: list[Expression]
    products: list[list[int]]  # each term, as places among the expressions
    offsets: list[int]
    intercept: bool


def parse(text: str, columns: Collection[str], response: str | None) -> Terms:
    """`columns` are the names that can be variables, and `response` is the data's own."""
    placeholders = _Placeholders(columns)
    parsed = _parsed_by_formulaic(placeholders.hide(_right_side(text, response)), text, response)
    codes: list[str] = []
    products, offsets, intercept = [], [], False
    for term in parsed:
        factors = [factor.expr for factor in term.factors]
        if factors == ["1"]:
            intercept = True
            continue
        codes += [code for code in factors if code not in codes]
        if not any(code.startswith("offset(") for code in factors):
            products.append([codes.index(code) for code in factors])
        elif len(factors) == 1:
            offsets.append(codes.index(factors[0]))
        else:
            raise ValueError("offset() in a formula must be a term of its own; multiply inside the brackets")
    return Terms([placeholders.expression(code) for code in codes], products, offsets, intercept)


def with_contrasts(terms: Terms, is_category: list[bool]) -> list[list[tuple[int, bool]]]:
    """Products that span the terms without overlap. Each part is an expression, and whether it needs contrasts."""
    from formulaic import model_matrix

    if not terms.products:
        return []
    # The answer depends only on which expressions are categories, so two made-up rows will do.
    rows = {f"e{place}": pd.Categorical(["a", "b"]) if each else [0.0, 1.0] for place, each in enumerate(is_category)}
    written = [":".join(f"e{place}" for place in product) for product in terms.products]
    matrix: Any = model_matrix(" + ".join([str(int(terms.intercept)), *written]), pd.DataFrame(rows), context={})
    return [
        [(int(part.factor.expr[1:]), bool(part.reduced)) for part in product.factors]
        for term in matrix.model_spec.structure
        for product in term.scoped_terms
        if product.factors
    ]


def _name_in(match: re.Match[str]) -> str | None:
    if match["quoted"]:
        return str(ast.literal_eval(match["quoted"]))
    return match["word"] if match["ticked"] is None else match["ticked"]


def _right_side(text: str, response: str | None) -> str:
    left = _LEFT_SIDE.match(text)
    if left and _name_in(left) not in (None, response):
        raise _wrong_left_side(text, response)
    right = text[left.end() :] if left else text
    if not right.strip():
        raise ValueError("the formula has no terms; write '1' for a constant mean")
    return right


def _wrong_left_side(text: str, response: str | None) -> ValueError:
    allowed = "must be empty" if response is None else f"can only be the data's own column, {response!r}"
    return ValueError(
        f"the left side of the formula {text!r} {allowed}; start at the ~, and to model something else change the "
        "data or the response"
    )


def _parsed_by_formulaic(hidden: str, text: str, response: str | None) -> Any:
    from formulaic import Formula, SimpleFormula
    from formulaic.errors import FormulaicError

    no_bars = "for a random intercept, as in (1 | group), add the term Grouped to the kernel"
    if re.search(r"(?<![\w.)\]])\.(?!\w)", hidden):
        raise ValueError("a formula cannot use '.' for all columns; name those that are meant")
    try:
        parsed = Formula(hidden)
    except (FormulaicError, SyntaxError, ValueError, TypeError, AttributeError, IndexError):
        remedy = no_bars if "|" in hidden else "check its brackets and operators, and put `backticks` around odd names"
        raise ValueError(f"the formula {text!r} cannot be read; {remedy}") from None
    if hasattr(parsed, "lhs"):
        raise _wrong_left_side(text, response)
    if not isinstance(parsed, SimpleFormula):
        raise ValueError(f"the formula {text!r} has several parts; {no_bars}")
    return parsed


class _Placeholders:
    def __init__(self, columns: Collection[str]) -> None:
        self._known = columns
        self._columns: dict[str, str] = {}
        self._strings: dict[str, str] = {}

    def hide(self, text: str) -> str:
        try:
            return _PIECE.sub(self._replacement, text)
        except SyntaxError:
            raise ValueError(f"the formula {text!r} has a string that Python cannot read; correct it") from None

    def _replacement(self, match: re.Match[str]) -> str:
        if match["string"]:
            return _entered(self._strings, "_string", repr(ast.literal_eval(match["string"])))
        if not (word := match["word"]):
            return _entered(self._columns, "_column", str(_name_in(match)))
        if word in _PYTHON_WORDS or _KEYWORD_ARGUMENT.match(match.string, match.end()):
            return word
        # In a.b.c the column may be a.b.c, a.b or a, and the rest its attributes. What is called is no column.
        parts = word.split(".")
        longest = len(parts) - bool(_CALL.match(match.string, match.end()))
        shortest = 2 if parts[0] in _MODULES and len(parts) > 1 else 1
        for count in range(longest, shortest - 1, -1):
            if (name := ".".join(parts[:count])) in self._known:
                return _entered(self._columns, "_column", name) + word[len(name) :]
        # A word that only looks like a placeholder must not pass for one.
        return _entered(self._columns, "_column", word) if _PLACEHOLDER.match(word) else word

    def expression(self, code: str) -> Expression:
        try:
            tree = ast.parse(code, mode="eval").body
        except SyntaxError:  # a bare name such as 2nd, which formulaic allows
            return Expression("_column", {"_column": code}, _spelt(code))
        columns = {each: self._columns[each] for each in _PLACEHOLDER.findall(code) if each in self._columns}
        runnable = _PLACEHOLDER.sub(lambda match: self._strings.get(match[0], match[0]), code)
        if isinstance(tree, ast.Call) and ast.unparse(tree.func) == "C" and tree.args:
            code = ast.unparse(tree.args[0])
        spellings = self._strings | {each: _spelt(name) for each, name in columns.items()}
        return Expression(runnable, columns, _PLACEHOLDER.sub(lambda match: spellings[match[0]], code))


def _entered(table: dict[str, str], prefix: str, value: str) -> str:
    known = [placeholder for placeholder, each in table.items() if each == value]
    placeholder = known[0] if known else f"{prefix}{len(table)}"
    table[placeholder] = value
    return placeholder


def _spelt(name: str) -> str:
    """As a formula would have it."""
    if re.fullmatch(_WORD, name) and name != INTERCEPT:
        return name
    return f"`{name}`" if name.isprintable() and "`" not in name else f"Q({name!r})"
