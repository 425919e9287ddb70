"""The formula language: text in, a flat program out. Nothing is ever passed to `eval`."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple, NoReturn, TypeAlias

from lpbound.base import limits
from lpbound.base.checks import shown, suggestion
from lpbound.base.errors import InputError
from lpbound.model.numbers import Rational, number_in_text


class Step(NamedTuple):
    """One operation on the results of earlier steps, given by their positions.

    No arguments: "number" (its `value`), "x", "pi", "e". One: "neg" and the names in UNARY.
    Two: "+", "-", "*", "/", "^", "min", "max", and "<", "<=", "==", which give 1 or 0.
    Three: "where", the second argument if the first is not zero, else the third.
    """

    op: str
    args: tuple[int, ...] = ()
    value: Rational = 0.0


#: The last step is the formula's value. Equal subexpressions are one step.
Program: TypeAlias = tuple[Step, ...]

UNARY = (
    *("abs", "floor", "sqrt", "exp", "expm1", "log", "log1p", "erf", "erfc"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"),
)
_ALIASES = {
    "ln": "log",
    "arcsin": "asin",
    "arccos": "acos",
    "arctan": "atan",
    "minimum": "min",
    "maximum": "max",
}
_REWRITTEN = ("ceil", "sign", "log2", "log10", "normcdf", "logistic")
_ARITY = dict.fromkeys((*UNARY, *_REWRITTEN), 1) | {"pow": 2, "where": 3, "clip": 3}
_FUNCTIONS = (*_ARITY, "min", "max", *_ALIASES)
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_SPELLINGS = {"**": "^", "−": "-", "×": "*", "≤": "<=", "≥": ">=", "X": "x"}
_HINTS = {"&": " Write 'and'.", "|": " Write 'or', or abs(...).", "=": " Write '==' to compare."}
_NUMBER = re.compile(r"\.?[0-9]")
_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[A-Za-z_]\w*|\*\*|[<>=!]=|\S")


def parse(text: str) -> Program:
    """Compile a formula in x, or raise an InputError that says where it went wrong."""
    if not isinstance(text, str):
        raise InputError(f"A formula must be text, not {shown(text)}.")
    if len(text) > limits.FORMULA_LENGTH:
        raise InputError(f"The formula has {len(text):,} characters; the limit is {limits.FORMULA_LENGTH:,}.")
    return _Parser(text).program()


def with_numbers_replaced(text: str, replacement: Callable[[str], str]) -> str:
    """The formula with each of its numbers rewritten, and all else as it was."""
    return _TOKEN.sub(lambda token: replacement(token[0]) if _NUMBER.match(token[0]) else token[0], text)


def with_integers_rounded(text: str) -> str:
    """The formula with each integer that no float holds written as a float, which is how version 1 read it."""

    def rounded(token: str) -> str:
        is_long = token.isdigit() and float(token) < math.inf
        return f"{token}." if is_long and isinstance(number_in_text(token), Fraction) else token

    return with_numbers_replaced(text, rounded)


class _Parser:
    """Precedence climbing. Each method returns the position of the step that holds its result."""

    # or < and < not < comparisons < sums < products < signs < powers
    _BINDING = (
        {"or": 1, "and": 2}
        | dict.fromkeys(_COMPARISONS, 4)
        | {"+": 5, "-": 5, "*": 6, "/": 6, "%": 6, "^": 8}
    )
    _NOT, _SIGN = 3, 7

    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = [(_SPELLINGS.get(m[0], m[0]), m.start()) for m in _TOKEN.finditer(text)]
        self.tokens.append(("", len(text)))
        self.position = 0
        self.depth = 0
        self.steps: dict[Step, int] = {}

    def program(self) -> Program:
        if not self.token:
            raise InputError("The formula is empty.")
        result = self.operation(0)
        if self.token:
            self.unexpected()
        return tuple(self.steps)[: result + 1]

    @property
    def token(self) -> str:
        return self.tokens[self.position][0]

    def fail(self, problem: str, advice: str = "") -> NoReturn:
        column = self.tokens[self.position][1] + 1
        quoted = repr(self.text) if len(self.text) <= 80 else shown(self.text)
        raise InputError(f"{problem} at character {column} of the formula {quoted}.{advice}")

    def unexpected(self) -> NoReturn:
        if not self.token:
            self.fail("Something is missing")
        juxtaposed = self.token == "(" or (self.token[0].isalnum() and self.token not in self._BINDING)
        self.fail(
            f"Unexpected {shown(self.token)}",
            " Is a '*' missing?" if juxtaposed else _HINTS.get(self.token, ""),
        )

    def accept(self, token: str) -> bool:
        if self.token != token:
            return False
        self.position += 1
        return True

    def expect(self, token: str) -> None:
        if not self.token:
            self.fail(f"A {token!r} is missing")
        if not self.accept(token):
            self.unexpected()

    def emit(self, op: str, *args: int, value: Rational = 0.0) -> int:
        """The position of this step, which is added unless an equal one exists."""
        return self.steps.setdefault(Step(op, args, value), len(self.steps))

    def constant(self, value: Rational) -> int:
        return self.emit("number", value=value)

    def operation(self, weakest: int) -> int:
        """An operand, and every following operator that binds more tightly than `weakest`."""
        self.depth += 1
        if self.depth > limits.FORMULA_DEPTH:
            self.fail(f"Nesting passes the limit of {limits.FORMULA_DEPTH} levels")
        left = self.operand()
        while self._BINDING.get(self.token, 0) > weakest:
            if self.token in _COMPARISONS:
                left = self.chain(left)
                continue
            op = self.token
            self.position += 1
            # "^" groups to the right, and its exponent may carry a sign.
            right = self.operation(self._SIGN if op == "^" else self._BINDING[op])
            left = self.binary(op, left, right)
        self.depth -= 1
        return left

    def chain(self, left: int) -> int:
        """a < b < c means a < b and b < c."""
        result = None
        while self.token in _COMPARISONS:
            op = self.token
            self.position += 1
            right = self.operation(self._BINDING[op])
            link = self.binary(op, left, right)
            result = link if result is None else self.emit("*", result, link)
            left = right
        return left if result is None else result

    def binary(self, op: str, a: int, b: int) -> int:
        match op:
            case ">" | ">=":
                return self.emit(op.replace(">", "<"), b, a)
            case "!=":
                return self.emit("-", self.constant(1), self.emit("==", a, b))
            case "and":
                return self.emit("where", a, self.truth(b), self.constant(0))
            case "or":
                return self.emit("where", a, self.constant(1), self.truth(b))
            case "%":
                quotient = self.emit("floor", self.emit("/", a, b))
                return self.emit("-", a, self.emit("*", b, quotient))
        return self.emit(op, a, b)

    def truth(self, a: int) -> int:
        return self.emit("where", a, self.constant(1), self.constant(0))

    def operand(self) -> int:
        token = self.token
        if self.accept("("):
            inner = self.operation(0)
            self.expect(")")
            return inner
        if self.accept("-"):
            return self.emit("neg", self.operation(self._SIGN))
        if self.accept("+"):
            return self.operation(self._SIGN)
        if self.accept("not"):
            return self.emit("where", self.operation(self._NOT), self.constant(0), self.constant(1))
        if token in ("x", "pi", "e"):
            self.position += 1
            return self.emit(token)
        if token in _FUNCTIONS:
            return self.call(_ALIASES.get(token, token))
        if _NUMBER.match(token):
            if math.isinf(float(token)):
                self.fail(f"The number {shown(token)} is too large")
            self.position += 1
            return self.constant(number_in_text(token))
        if token.isidentifier() and token not in self._BINDING:
            self.fail(f"Unknown name {shown(token)}", suggestion(token, _FUNCTIONS) or " The variable is x.")
        self.unexpected()

    def call(self, name: str) -> int:
        self.position += 1
        return self.function(name, self.arguments(name))

    def arguments(self, name: str) -> list[int]:
        """The bracketed arguments of the function `name`, as many as it takes."""
        if not self.accept("("):
            self.fail(f"{name} needs its arguments in brackets")
        args = [self.operation(0)]
        commas_between_digits = []
        while self.token == ",":
            column = self.tokens[self.position][1]
            if re.fullmatch("[0-9],[0-9]", self.text[column - 1 : column + 2]):
                commas_between_digits.append(self.position)
            self.position += 1
            args.append(self.operation(0))
        if commas_between_digits and name in ("min", "max") and len(args) > 2:
            # min(x, 1,500) would be the least of x, 1 and 500.
            self.position = commas_between_digits[0]
            self.fail(
                "A comma sits between digits",
                " Write 1500 or 1.5 for one number, and put a space between two.",
            )
        right_count = len(args) == _ARITY[name] if name in _ARITY else len(args) >= 2
        if self.token == ")" and not right_count:
            self.fail(f"{name} takes {_ARITY.get(name, 'at least 2')} argument(s), not {len(args)},")
        self.expect(")")
        return args

    def function(self, name: str, args: list[int]) -> int:
        """A function of `args`, in terms of the operations that a Step can have."""
        a = args[0]
        match name:
            case "min" | "max":
                for b in args[1:]:
                    a = self.emit(name, a, b)
                return a
            case "clip":
                return self.emit("min", self.emit("max", a, args[1]), args[2])
            case "pow":
                return self.emit("^", *args)
            case "ceil":
                return self.emit("neg", self.emit("floor", self.emit("neg", a)))
            case "sign":
                zero = self.constant(0)
                return self.emit("-", self.emit("<", zero, a), self.emit("<", a, zero))
            case "log2" | "log10":
                logarithm = self.emit("log", a)
                base = self.constant(float(name.removeprefix("log")))
                return self.emit("/", logarithm, self.emit("log", base))
            case "normcdf":
                # Unlike 1 + erf, this keeps its digits far to the left.
                two = self.constant(2.0)
                scaled = self.emit("/", self.emit("neg", a), self.emit("sqrt", two))
                return self.emit("/", self.emit("erfc", scaled), two)
            case "logistic":
                # Where the exponential overflows, the quotient is 0 and not NaN.
                one = self.constant(1.0)
                return self.emit("/", one, self.emit("+", one, self.emit("exp", self.emit("neg", a))))
        return self.emit(name, *args)
