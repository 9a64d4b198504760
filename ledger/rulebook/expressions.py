"""From the text of an expression to its tree.

Python's parser reads the text, and nothing is ever compiled or run. Only the forms listed here become terms.
"""

import ast
import keyword
import re
import warnings
from dataclasses import dataclass, field
from decimal import Decimal
from functools import lru_cache

LONGEST = 2000
DEEPEST = 60

_SIGNS: dict[type, str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"},
    **{ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="},
    **{ast.In: "in", ast.NotIn: "not in", ast.And: "and", ast.Or: "or"},
}
_OWN_WORDS = {"and", "or", "not", "in", "if", "else", "is", "True", "False", "None"}
_QUOTED = r"""'[^']*'|"[^"]*\""""
_RESERVED = re.compile(rf"{_QUOTED}|\b({'|'.join(sorted(set(keyword.kwlist) - _OWN_WORDS))})\b")
"""Python reserves words such as `yield` and `class`, which are good names for fields."""
_NUMBER = re.compile(r"[\d_]*\.?[\d_]*([eE][+-]?\d{1,2})?")
_CURES = {
    "[\u201c\u201d\u201e\u2018\u2019]": "Use straight quotation marks: 'text'.",
    "[\u2010-\u2015\u2212\u00d7\u00f7\u2260\u2264\u2265]": "Use the signs of the keyboard: -, *, /, !=, <= and >=.",
    "%": "Write 10% as 0.1.",
    r"\^": "Write a power as x ** 2.",
    r"[&|~]|!(?!=)|\b(AND|OR|NOT)\b": "Join conditions with and, or and not.",
    r"\bis\b|\bNone\b": "Ask whether a value is missing with known(x).",
    r"\?|\bif\b(?!.*\belse\b)|^if\b|\bif\(": "Write a choice as: a if condition else b.",
    r"^[^(]*[^=<>!]=(?!=)|<>": "Compare with == and !=.",
    r"\b\d+[a-df-z]": "Write numbers like 1_500_000 or 1.5e6, and a column that starts with a digit as column('12m').",
}


class ExpressionError(ValueError):
    """`position` counts the characters of `text` from 0."""

    def __init__(self, problem: str, text: str, position: int | None = None) -> None:
        shown = text if len(text) <= 120 else text[:117] + "..."
        super().__init__(f'in "{shown}"{"" if position is None else f", at character {position + 1}"}: {problem}')


@dataclass(frozen=True, eq=False)
class Term:
    """One part of an expression. `form` is number, text, truth, name, list, call, if, not, negative, or a sign."""

    form: str
    text: str
    position: int
    value: Decimal | str | bool = ""
    """A constant, or the name of a field or a function."""
    parts: tuple["Term", ...] = ()
    options: dict[str, "Term"] = field(default_factory=dict)


def is_expression(text: str) -> bool:
    """Whether the text is more than the name of a field."""
    return not re.fullmatch(r"\w*", text)


def one_line(text: str) -> str:
    """An expression may be written over several lines."""
    return " ".join(text.split())


@lru_cache(maxsize=1024)
def parse_expression(written: str) -> Term:
    text = one_line(written)
    if len(text) > LONGEST:
        raise ExpressionError(f"it is longer than {LONGEST:,} characters. Split it into several [fields].", text)
    if "#" in (bare := _unquoted(text)):
        raise ExpressionError("a comment cannot stand inside it. Put it on a line of its own.", text, bare.index("#"))
    source = _RESERVED.sub(lambda found: found[0].upper() if found[1] else found[0], text)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(source, mode="eval")
    except (SyntaxError, ValueError) as error:
        if "too many nested" in str(error):
            raise too_deep(text) from None
        position = (getattr(error, "offset", None) or len(text) + 1) - 1
        unpaired = "Close each bracket that is opened." if bare.count("(") != bare.count(")") else ""
        raise ExpressionError(f"it cannot be read. {unpaired or _cure(text)}", text, position) from None
    except (RecursionError, MemoryError):
        raise too_deep(text) from None
    return _term(tree.body, text, 1)


def too_deep(text: str) -> ExpressionError:
    return ExpressionError(f"it is more than {DEEPEST} levels deep, with the fields that it uses. Simplify it.", text)


def _unquoted(text: str) -> str:
    return re.sub(_QUOTED, lambda found: " " * len(found[0]), text)


def _cure(text: str) -> str:
    usual = "An expression has numbers, 'text', fields, functions, + - * / **, comparisons, and, or, not, if and else."
    return next((cure for sign, cure in _CURES.items() if re.search(sign, _unquoted(text))), usual)


def _term(node: ast.expr, whole: str, depth: int) -> Term:
    if depth > DEEPEST:
        raise too_deep(whole)
    data = whole.encode()  # The parser counts bytes.
    text, position = data[node.col_offset : node.end_col_offset].decode(), len(data[: node.col_offset].decode())

    def made(form: str, *parts: ast.expr, value: Decimal | str | bool = "") -> Term:
        return Term(form, text, position, value, tuple(_term(part, whole, depth + 1) for part in parts))

    match node:
        case ast.Constant(value=bool()) | ast.Name(id="true" | "false"):
            return made("truth", value=text.lower() == "true")
        case ast.Constant(value=int() | float()) if _NUMBER.fullmatch(text):
            return made("number", value=Decimal(text))
        case ast.Constant(value=str()) if re.fullmatch(_QUOTED, text):
            return made("text", value=text[1:-1])
        case ast.Name():
            return made("name", value=text)
        case ast.List(elts=items) | ast.Tuple(elts=items):
            return made("list", *items)
        case ast.UnaryOp(op=ast.UAdd() | ast.USub() | ast.Not() as sign, operand=operand):
            inner = _term(operand, whole, depth + 1)
            if isinstance(sign, ast.USub) and isinstance(inner.value, Decimal):
                return made("number", value=inner.value.copy_negate())
            form = "not" if isinstance(sign, ast.Not) else "negative"
            return inner if isinstance(sign, ast.UAdd) else Term(form, text, position, parts=(inner,))
        case ast.BinOp(left=left, op=operator, right=right) if type(operator) in _SIGNS:
            return made(_SIGNS[type(operator)], left, right)
        case ast.BoolOp(op=joint, values=values):
            return made(_SIGNS[type(joint)], *values)
        case ast.IfExp(test=test, body=body, orelse=other):
            return made("if", test, body, other)
        case ast.Compare(left=left, ops=signs, comparators=others) if all(type(sign) in _SIGNS for sign in signs):
            sides = made("", left, *others).parts
            links = [Term(_SIGNS[type(s)], text, position, parts=sides[n : n + 2]) for n, s in enumerate(signs)]
            return links[0] if len(links) == 1 else Term("and", text, position, parts=tuple(links))
        case ast.Call(func=ast.Name() as name, args=arguments, keywords=named):
            options = {each.arg or "": _term(each.value, whole, depth + 1) for each in named}
            if "" not in options and len(options) == len(named):
                call = made("call", *arguments)
                return Term("call", text, position, _term(name, whole, depth).text, call.parts, options)
    raise ExpressionError(f'"{text[:60]}" is not part of the language. {_cure(text)}', whole, position)
