"""Finds numbers that were typed with no unit, and whose size suggests that another one was meant."""

from collections.abc import Iterator, Mapping

from tariffdsl.base.exact import decimal_of
from tariffdsl.base.typed import bare_number
from tariffdsl.inputs.values import is_table_by_zone, name_among
from tariffdsl.language.syntax.statements import Declared, Usual


def unusual_numbers(declared: Declared, raw: object, key: str) -> Iterator[str]:
    """Yield a warning for each implausible number. `raw` must already have been read as the declared type."""
    if declared.fields and isinstance(raw, list | tuple):
        for number, item in enumerate(raw, 1):
            yield from unusual_numbers(declared, item, f"{key}[{number}]")
    elif declared.fields and isinstance(raw, Mapping):
        fields = {field.name.name: field.declared for field in declared.fields}
        for written, value in raw.items():
            if name := name_among(written, fields):
                yield from unusual_numbers(fields[name], value, f"{key}.{name}")
    elif declared.usual and isinstance(raw, Mapping):
        if is_table_by_zone(raw):
            for zone, value in raw.items():
                yield from unusual_numbers(declared, value, f"{key}.{zone}")
    elif declared.usual and raw is not None:
        yield from _unusual(declared, declared.usual, raw, key)


def _unusual(declared: Declared, usual: Usual, raw: object, key: str) -> Iterator[str]:
    number = bare_number(raw)
    if not number:
        return
    is_small = usual.low is not None and abs(number) < usual.low
    is_large = usual.high is not None and abs(number) > usual.high
    if not (is_small or is_large):
        return
    size = "small" if is_small else "large"
    typed = f"{decimal_of(number):f}"
    if declared.unit and declared.unit.name:
        yield (
            f"{key} has no unit, so it is taken as {typed} {declared.unit.name}, which is unusually {size}; "
            "write it with its unit."
        )
    else:
        yield f"{key} is {typed}, which is unusually {size}; if it is a percentage, write it with %."


def is_bare(declared: Declared, raw: object) -> bool:
    """Tell whether the value is, or holds, a number with no unit in place of one that has a unit."""
    if isinstance(raw, list | tuple):
        return any(is_bare(declared, item) for item in raw)
    if declared.fields and isinstance(raw, Mapping):
        fields = {field.name.name: field.declared for field in declared.fields}
        named = ((name_among(written, fields), value) for written, value in raw.items())
        return any(is_bare(fields[name], value) for name, value in named if name)
    if declared.kind != "quantity" or raw is None:
        return False
    if isinstance(raw, Mapping):
        return any(is_bare(declared, value) for key, value in raw.items() if key != "multiplier")
    return bare_number(raw) is not None
