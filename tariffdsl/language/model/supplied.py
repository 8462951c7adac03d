"""What the engine supplies to formulas by itself: the period, and what a meter file holds."""

from tariffdsl.base.units import DAYS, ENERGY, HOURS, MONTHS, POWER, REACTIVE_ENERGY
from tariffdsl.language.model.types import DATE, Type, quantity

ENGINE_KEYS = ("group", "from", "to", "meter")
# This key is the engine's too, unless a rule file has an input of that name.
PARTS = "parts"
# No rule file may define these.
BUILT_IN_VALUES = {
    "group": "The bill's group.",
    "period": "The days billed.",
    "meter": "The interval data.",
    "zone": "The zone, inside `for each zone` or `name[zone]`.",
}

ENERGY_INPUT = "energy"
METERED = {
    ENERGY_INPUT: ENERGY,
    "reactive_inductive": REACTIVE_ENERGY,
    "reactive_capacitive": REACTIVE_ENERGY,
    "export": ENERGY,
}
# This is a meter file's energy before hourly balancing. It is supplied only where an input of its type is left out.
RAW_ENERGY = "raw_energy"
MAX_POWER = "max_power"
FROM_METER = METERED | {MAX_POWER: POWER}

PERIOD = Type(
    "period",
    fields=(
        ("from", DATE),
        ("to", DATE),
        ("days", quantity(DAYS)),
        ("months", quantity(MONTHS)),
        ("month_starts", quantity(MONTHS)),
        ("months_touched", quantity(MONTHS)),
        ("invoice_from", DATE),
        ("invoice_to", DATE),
    ),
)
METER = Type("meter", fields=(("interval", quantity(HOURS)),))
