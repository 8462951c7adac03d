"""What a formula says, apart from how it was written."""

from collections.abc import Hashable, Iterable, Sequence
from enum import IntEnum, auto
from typing import NamedTuple

from tariffdsl.base.exact import Rational, polish
from tariffdsl.base.units import Dimension, Unit, in_own_unit, printed, product
from tariffdsl.engine.compile.lookups import value_text
from tariffdsl.engine.state.frame import Value
from tariffdsl.language.model.types import FLAG, Type


class Grip(IntEnum):
    """How tightly a formula holds together, which says where it needs parentheses."""

    CONDITIONAL = auto()
    OR = auto()
    AND = auto()
    NOT = auto()
    COMPARISON = auto()
    SUM = auto()
    PRODUCT = auto()
    SIGN = auto()
    WHOLE = auto()


class Number(NamedTuple):
    value: Rational
    dimension: Dimension


class Branch(NamedTuple):
    """A number that is written out in a formula, and the conditions under which it is the result."""

    conditions: tuple[str, ...]
    number: Number


class Form(NamedTuple):
    """A formula, or a whole statement, in a standard wording."""

    text: str
    # Two forms mean the same if these are equal.
    meaning: Hashable
    grip: Grip = Grip.WHOLE
    # This is None unless the value is the same on every bill.
    value: Value = None
    # These are empty unless it is a number, or only chooses between numbers.
    branches: tuple[Branch, ...] = ()

    def within(self, grip: int) -> str:
        """Return the text as an operand that must hold together at least so tightly."""
        return self.text if self.grip >= grip else f"({self.text})"

    @property
    def is_number(self) -> bool:
        return len(self.branches) == 1


def words(text: str) -> Form:
    """Make the form of a name or a phrase, which means what it says."""
    return Form(text, text)


def number_text(number: Number) -> str:
    decimal, unit = in_own_unit(number.value, number.dimension)
    plural = "s" if unit.name in ("day", "month", "year") and decimal != 1 else ""
    return f"{polish(decimal)} {unit.name}{plural}".rstrip()


def known(value: Value, type: Type) -> Form:
    """Make the form of a value that is the same on every bill."""
    if type.kind == "quantity":
        text = number_text(Number(value, type.dimension))
    elif type.kind == "choices":
        text = f"[{', '.join(sorted(value))}]"
    else:
        text = value_text(value, type)
    return Form(text, (type.kind, type.dimension, value), value=value)


def written(value: Value, type: Type) -> Form:
    """Make the form of a value that is written out. A number is then a figure."""
    branches = (Branch((), Number(value, type.dimension)),) if type.kind == "quantity" else ()
    return known(value, type)._replace(branches=branches)


TRUE = known(True, FLAG)
FALSE = known(False, FLAG)


def phrase(*parts: "str | Form | None", grip: Grip = Grip.WHOLE, separator: str = "") -> Form:
    """Join words and forms. Those that are None or empty are left out."""
    forms = [words(part) if isinstance(part, str) else part for part in parts if part]
    return Form(separator.join(form.text for form in forms), tuple(form.meaning for form in forms), grip)


def sentence(*parts: "str | Form | None") -> Form:
    return phrase(*parts, separator=" ")


def listed(forms: Iterable[Form]) -> Form:
    return phrase(*forms, separator=", ")


def operand(form: Form, grip: int) -> Form:
    return form._replace(text=form.within(grip))


def in_any_order(forms: Iterable[Form]) -> Hashable:
    """Return the meaning of operands whose order does not matter."""
    meanings = [form.meaning for form in forms]
    return frozenset((meaning, meanings.count(meaning)) for meaning in meanings)


def negated(form: Form) -> Form:
    if form.value is not None:
        return FALSE if form.value else TRUE
    return phrase("not ", operand(form, Grip.SIGN), grip=Grip.NOT)


def joined_by_logic(operands: Sequence[Form], *, decisive: bool) -> Form:
    """Make an `or`, which true decides, or an `and`. Operands that cannot decide it are dropped."""
    if any(form.value is decisive for form in operands):
        return known(decisive, FLAG)
    open_operands = [form for form in operands if form.value is None]
    if len(open_operands) <= 1:
        return open_operands[0] if open_operands else known(not decisive, FLAG)
    word = " or " if decisive else " and "
    grip = Grip.OR if decisive else Grip.AND
    return Form(word.join(form.within(grip) for form in open_operands), (word, in_any_order(open_operands)), grip)


def _under(condition: Form, form: Form) -> list[Branch]:
    text = condition.within(Grip.AND)
    return [branch._replace(conditions=(text, *branch.conditions)) for branch in form.branches]


def chosen(condition: Form, then: Form, otherwise: Form) -> Form:
    """Make an `if`, or the one branch that it can take."""
    if condition.value is not None:
        return then if condition.value else otherwise
    if then.meaning == otherwise.meaning:
        return then
    form = phrase("if ", condition, " then ", operand(then, Grip.OR), " else ", otherwise, grip=Grip.CONDITIONAL)
    if not (then.branches and otherwise.branches):
        return form
    return form._replace(branches=(*_under(condition, then), *_under(negated(condition), otherwise)))


def _with_unit(number: Number, unit: Unit) -> Number:
    places = getattr(number.value, "places", 0)
    return Number(printed(Rational(number.value), unit, places), product(number.dimension, unit.dimension))


def in_unit(form: Form, unit: Unit) -> Form:
    """Give a cell's plain number the unit of its column."""
    branches = tuple(branch._replace(number=_with_unit(branch.number, unit)) for branch in form.branches)
    if form.value is None:
        text = f"{form.within(Grip.WHOLE)} {unit.name}"
        return Form(text, (form.meaning, unit.dimension, unit.factor), branches=branches)
    value = printed(Rational(form.value), unit, getattr(form.value, "places", 0))
    return known(value, Type("quantity", unit.dimension))._replace(branches=branches)
