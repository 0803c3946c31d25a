"""From the text of an expression to its tree, by recursive descent."""

import itertools
import math
import re
from collections.abc import Callable, Container

from sweep import limits
from sweep.description import Units
from sweep.errors import Unreadable, shown
from sweep.language.expressions import COMPARISONS, FUNCTIONS, Call, Literal, Node, Reference, references
from sweep.language.quantities import ONE_NUMBER, in_study_units
from sweep.language.units import is_listed

_NAME = re.compile(r"[^\W\d]\w*")
_NUMBER = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_UNIT = re.compile(r"([*/·]?)([^\W\d_²³⁴]+|°[CF]?|%)(?:[²³⁴]|(?:\^|\*\*)?-?\d(?![\d.]))?(?![\w(\[.])")
_TEXT = re.compile(r"\"[^\"]*\"|'[^']*'")
_SIGN = re.compile(r"\*\*|[<>=!]=|[-+*/^<>(),]|(?:and|or|not)\b")
# In `3/16 in` and `10^5 MPa` the unit would go with the last number alone, which nobody means.
_PART_OF_A_NUMBER = re.compile(r"(?:(?<![\w.^])(?<!\*\*)[\d.]+(?:[eE][+-]?\d+)?\s*/|\^|\*\*)[\s+-]*$")
_SPELLINGS = str.maketrans({"−": "-", "×": "*", "≤": "<=", "≥": ">="})


def parse(text: str, units: Units | None, names: Container[str] = ()) -> Node:
    """The tree of `text`, with its quantities in the study's units. `names` are the user's own."""
    return _Parser(text, units, names).whole()


def split_at_numbers(text: str, units: Units | None, names: Container[str]) -> list[str]:
    """Every second piece is a number with its unit. An exponent counts as none."""
    (parser := _Parser(text, units, names)).whole()
    return [parser.text[a:b] for a, b in itertools.pairwise([0, *parser.cuts, len(parser.text)])]


class _Parser:
    def __init__(self, text: str, units: Units | None, names: Container[str]) -> None:
        self.text, self.units, self.names = text.strip().removeprefix("=").strip(), units, names
        self.at = self.tokens = self.depth = 0
        self.cuts: list[int] = []  # Where each number starts and ends.

    def whole(self) -> Node:
        if self.text in self.names:  # A spreadsheet's column may have a name that is no identifier.
            return Reference(self.text)
        self.text = self.text.translate(_SPELLINGS)
        node = self.either()
        if self.rest():
            hint = " The decimal mark is a point." if re.match(r",\d", self.rest()) else ""
            raise self.unexpected("an operator", hint)
        return node

    def rest(self) -> str:
        return self.text[self.at :].lstrip()

    def unexpected(self, wanted: str, hint: str = "") -> Unreadable:
        where = f"at {shown(self.rest())}" if self.rest() else "at the end"
        return Unreadable(f"cannot read {shown(self.text)}: expected {wanted} {where}", f"Correct it.{hint}")

    def take(self, pattern: re.Pattern[str], *only: str) -> str:
        found = pattern.match(self.text, len(self.text) - len(self.rest()))
        if found is None or (only and found[0] not in only):
            return ""
        self.at, self.tokens = found.end(), self.tokens + 1
        if self.tokens > limits.EXPRESSION_TOKENS:
            raise Unreadable(
                f"the expression has over {limits.EXPRESSION_TOKENS} terms", "Split it into names."
            )
        return found[0]

    def chain(self, operand: Callable[[], Node], *signs: str) -> Node:
        node = operand()
        while sign := self.take(_SIGN, *signs):
            node = Call(sign, (node, operand()))
        return node

    def nested(self, inner: Callable[[], Node]) -> Node:
        self.depth += 1
        if self.depth > limits.NESTING:
            raise Unreadable(f"the expression nests over {limits.NESTING} deep", "Split it into names.")
        node = inner()
        self.depth -= 1
        return node

    def either(self) -> Node:
        return self.chain(lambda: self.chain(self.comparison, "and"), "or")

    def comparison(self) -> Node:
        if self.take(_SIGN, "not"):
            return Call("not", (self.nested(self.comparison),))
        left, node = self.sum(), None
        while sign := self.take(_SIGN, *COMPARISONS):
            right = self.sum()
            link = Call(sign, (left, right))
            left, node = right, link if node is None else Call("and", (node, link))
        return node or left

    def sum(self) -> Node:
        return self.chain(lambda: self.chain(self.signed, "*", "/"), "+", "-")

    def signed(self) -> Node:
        if sign := self.take(_SIGN, "+", "-"):
            node = self.nested(self.signed)
            return Call("negative", (node,)) if sign == "-" else node
        node = self.atom()
        if not self.take(_SIGN, "^", "**"):
            return node
        before = len(self.cuts)
        exponent = self.nested(self.signed)
        del self.cuts[before:]
        return Call("^", (node, exponent))

    def atom(self) -> Node:
        if number := self.take(_NUMBER):
            before = self.text[: self.at - len(number)]
            node = self.quantity(float(number))
            if node != Literal(float(number)) and _PART_OF_A_NUMBER.search(before):
                cause = f"in {shown(self.text)} the unit would belong to {number} alone"
                raise Unreadable(cause, ONE_NUMBER)
            self.cuts += [len(before), self.at]
            return node
        if quoted := self.take(_TEXT):
            return Literal(quoted[1:-1])
        if self.take(_SIGN, "("):
            node = self.nested(self.either)
            self.close()
            return node
        name = self.take(_NAME)
        if not name:
            raise self.unexpected("a number or a name")
        if self.take(_SIGN, "("):
            return self.call(name)
        if name == "pi" and name not in self.names:
            return Literal(math.pi)
        return self.reference(name)

    def close(self) -> None:
        if not self.take(_SIGN, ")"):
            raise self.unexpected("')'")

    def call(self, name: str) -> Node:
        if name not in FUNCTIONS:
            raise Unreadable.unknown("function", name, FUNCTIONS)
        arguments = [self.nested(self.either)]
        tight = ""  # Digits on both sides of a comma.
        while self.take(_SIGN, ","):
            if re.fullmatch(r"\d,\d", digits := self.text[self.at - 2 : self.at + 1]):
                tight = digits
            arguments.append(self.nested(self.either))
        self.close()
        # As a decimal mark, the comma would leave one value: pointless, unless that has rows.
        used = [found for argument in arguments for found in references(argument)]
        has_rows = any(not found.bare or found.name not in self.names for found in used)
        if tight and name in ("min", "max") and (has_rows or len(arguments) > 2):
            cause = f"in {shown(self.text)} the comma of {tight} could part two values, or be a decimal mark"
            raise Unreadable(cause, f"Write {tight.replace(',', ', ')} or {tight.replace(',', '.')}.")
        least, most = FUNCTIONS[name]
        if not least <= len(arguments) <= most:
            raise Unreadable(f"{name}() is given {len(arguments)} values", f"Give it {least}.")
        return Call(name, tuple(arguments))

    def reference(self, name: str) -> Node:
        table = None
        if self.text.startswith(".", self.at):
            self.at += 1
            table, name = name, self.take(_NAME)
            if not name:
                raise self.unexpected("an output")
            if f"{table}.{name}" in self.names:  # A record's key.
                table, name = None, f"{table}.{name}"
        keys = []
        if selector := self.take(re.compile(r"\[(?:\"[^\"]*\"|'[^']*'|[^\]])*\]")):
            for key in re.findall(r"(?:\"[^\"]*\"|'[^']*'|[^,])+", selector[1:-1]):
                named = re.fullmatch(r"\s*(\w+)\s*=(.*)", key)
                label = (named[2] if named else key).strip()
                keys.append((named[1] if named else None, label[1:-1] if _TEXT.fullmatch(label) else label))
        return Reference(name, table, tuple(keys))

    def quantity(self, value: float) -> Node:
        """A unit follows its number and has no space inside: `3 kN/m` is one value, `3 kN / m` two."""
        start = end = len(self.text) - len(self.rest())
        while (factor := _UNIT.match(self.text, end)) and not re.match(r"(and|or)\b", factor[0]):
            first = end == start
            if first == bool(factor[1]) or not (first or is_listed(factor[2])):
                break
            if factor[2] in self.names and not (first and is_listed(factor[2])):
                cause = f"{factor[2]!r} in {shown(self.text)} could be a unit or your name"
                raise Unreadable(cause, "For the name, write the * or / before it with a space on each side.")
            # In `3 m-2` the sign is a subtraction; an exponent needs its ^.
            end = factor.end(2) if self.text.startswith("-", factor.end(2)) else factor.end()
        if end == start:
            return Literal(value)
        self.at = end
        return Literal(*in_study_units(value, self.text[start:end], self.units))
