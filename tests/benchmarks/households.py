"""Makes up seeded tables of PGE's households, which are billed from readings."""

import calendar
import csv
import random

# These are the shares of the households, in per cent.
GROUPS = {"G11": 55, "G12": 25, "G12w": 15, "G12n": 5}
PHASES = {1: 45, 3: 55}
BILLING_CYCLES = {1: 30, 2: 50, 6: 20}
# One row in every 5,000 of the mixed table has one of these.
FAULTS = [{"phases": 2}, {"group": "G99"}, {"annual_consumption": "unknown"}, {"to": "2026-02-30"}]
ROWS_TO_A_FAULT = 5000


def _one_of(shares, chance):
    (chosen,) = chance.choices(list(shares), shares.values())
    return chosen


def _household(number, group, month, chance):
    """Return one month of a household. Its annual consumption is about 2,200 kWh, and falls in every band."""
    annual = round(chance.lognormvariate(7.7, 0.65))
    energy = round(annual / 12 * chance.uniform(0.7, 1.3))
    night = round(energy * chance.uniform(0.2, 0.7))
    readings = {"energy": energy} if group == "G11" else {"energy.day": energy - night, "energy.night": night}
    _, last_day = calendar.monthrange(2026, month)
    return {
        "account": f"K{number:07}",
        "seller": "pge",
        "group": group,
        "from": f"2026-{month:02}-01",
        "to": f"2026-{month:02}-{last_day}",
        "phases": _one_of(PHASES, chance),
        "billing_cycle": _one_of(BILLING_CYCLES, chance),
        "annual_consumption": annual,
        **readings,
    }


def _write(path, rows, more_columns=()):
    columns = ["account", "seller", "group", "from", "to", "phases", "billing_cycle", "annual_consumption"]
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, [*columns, "energy.day", "energy.night", *more_columns], lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
    return path


def g12_table(path, count):
    """Write G12 households in March."""
    chance = random.Random(1)
    return _write(path, (_household(number, "G12", 3, chance) for number in range(count)))


def mixed_table(path, count):
    """Write households in four groups and eleven months, in no order, with a few bad rows."""
    chance = random.Random(2)
    rows = [_household(number, _one_of(GROUPS, chance), chance.randint(2, 12), chance) for number in range(count)]
    for row in chance.sample(rows, count // ROWS_TO_A_FAULT):
        row.update(chance.choice(FAULTS))
    return _write(path, rows, ["energy"])


def _prosumer(number, chance):
    return _household(number, "G12", 3, chance) | {
        "prosumer": "net_billing",
        "export_price": "monthly",
        "export.day": chance.randint(20, 400),
        "export.night": chance.randint(0, 60),
        "deposit": chance.randint(0, 900),
    }


def prosumer_table(path, count):
    """Write prosumers with a deposit. An account that carries a balance is billed on its own."""
    chance = random.Random(3)
    rows = (_prosumer(number, chance) for number in range(count))
    return _write(path, rows, ["prosumer", "export_price", "export.day", "export.night", "deposit"])
