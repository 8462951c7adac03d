"""Shows how an input is written, for the messages that ask for one."""

from tariffdsl.base.errors import InputError, MissingInputError, TariffError, listing
from tariffdsl.engine.state.shape import Shape
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.model.supplied import FROM_METER
from tariffdsl.language.model.tree import Formula, Input
from tariffdsl.language.syntax.source import fault
from tariffdsl.language.syntax.statements import Declared, Field

_SAMPLES = {"date": '"YYYY-MM-DD"', "series": '"prices.csv"', "zone_hours": '"HH:MM-HH:MM"'}


def alternatives_of(declared: Declared) -> str:
    """List the values of a flag or a choice in words. The text is empty for any other type."""
    if declared.kind == "flag":
        return "true or false"
    return listing((choice.span.text for choice in declared.choices), "or")


def _sample_of_field(field: Field, zones: tuple[str, ...]) -> str:
    if field.declared.kind == "flag" and field.default:
        return field.default.span.text
    return sample_of(field.declared, zones)


def sample_of(declared: Declared, zones: tuple[str, ...]) -> str:
    """Show how a value of this type is written in TOML, with dots for what the user fills in."""
    if declared.kind == "history":
        return '[{ month = "YYYY-MM", value = "..." }]'
    if declared.kind in ("record", "list"):
        fields = ", ".join(f"{field.name.name} = {_sample_of_field(field, zones)}" for field in declared.fields)
        return f"[{{ {fields} }}]" if declared.kind == "list" else f"{{ {fields} }}"
    if declared.kind == "series" and declared.unit and not declared.unit.name:
        return '"levels.csv"'
    if declared.kind in _SAMPLES:
        one = _SAMPLES[declared.kind]
    elif declared.unit and declared.unit.name:
        one = f'"... {declared.unit.name}"'
    else:
        one = '"..."'
    if declared.kind == "zone_hours" or (declared.zoning and len(zones) > 1):
        return f"{{ {', '.join(f'{zone} = {one}' for zone in zones)} }}"
    return one


def missing_input(book: Rulebook, input: Input, zones: tuple[str, ...]) -> InputError:
    """Return the refusal for an input that a bill reads and lacks."""
    name = input.name
    declared = input.declared
    statement = input.statement
    if input.is_hidden:
        cause = f"this bill needs the input at {statement.span.place}, which another definition of {name} hides"
        return InputError(name, cause, "rename that one, or write `amend` before it")
    form = f"add {name} = {sample_of(declared, zones)}"
    if alternatives := alternatives_of(declared):
        form = f"set it to {alternatives}"
    meaning = f": {statement.description}" if statement.description else ""
    source = ", or a meter file that has it" if name in FROM_METER else ""
    return MissingInputError(name, f"this bill needs it{meaning} {book.cited(statement.clause)}", form + source)


def not_settled(book: Rulebook, shape: Shape, formula: Formula, subject: str) -> TariffError:
    """Return the refusal for a formula that must be known at compile time, and is not."""
    for input in sorted(formula.basis.inputs, key=lambda input: input.name):
        is_missing = input.default is None and input.name not in (shape.given or ())
        if is_missing and input.declared.kind in ("flag", "choice"):
            return missing_input(book, input, shape.zones)
    return fault(formula.span, f"{subject} can depend only on the group, flags and choices", "use a flag")
