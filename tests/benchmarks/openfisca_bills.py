"""Bills PGE's G12 households for one month of 2026 in OpenFisca: python openfisca_bills.py ACCOUNTS.csv BILLS.csv

It is the bill of `pge` with `regulated-price`. Each line is rounded to the grosz, and so is its VAT.
"""

import sys

import numpy as np
import pandas
from openfisca_core.entities import build_entity
from openfisca_core.model_api import MONTH, ParameterNode, Variable, select, where
from openfisca_core.simulations import SimulationBuilder
from openfisca_core.taxbenefitsystems import TaxBenefitSystem

Account = build_entity(key="account", plural="accounts", label="A household's supply", is_person=True)


def in_2026(value):
    return {"values": {"2026-01-01": value}}


def band(threshold, amount):
    return {"threshold": in_2026(threshold), "amount": in_2026(amount)}


# Rates are in złoty, for a kWh or for a month.
PARAMETERS = {
    "fixed": {"one_phase": in_2026(8.50), "three_phases": in_2026(14.40)},
    "variable": {"day": in_2026(0.4014), "night": in_2026(0.0765)},
    "subscription": {"one_month": in_2026(4.50), "two_months": in_2026(2.25), "six_months": in_2026(0.75)},
    "quality": {"values": {"2026-01-01": 0.0331, "2026-02-01": 0.0332}},
    "renewables": in_2026(0.0073),
    "cogeneration": in_2026(0.003),
    "capacity": {
        "metadata": {"type": "single_amount"},
        "brackets": [band(0, 4.29), band(500, 10.31), band(1201, 17.18), band(2801, 24.05)],
    },
    "price": {"day": in_2026(0.5656), "night": in_2026(0.3718)},
    "excise": in_2026(0.005),
    "vat": in_2026(0.23),
}


def to_grosz(amount):
    """Round a half up, as an invoice does. NumPy's own rounding takes a half to the even neighbour."""
    return np.floor(amount * 100 + 0.5) / 100


def monthly(name, value_type=float, formula=None):
    """Declare a variable of an account. OpenFisca wants a class for each, and lets none inherit its attributes."""
    attributes = {"value_type": value_type, "entity": Account, "definition_period": MONTH}
    if formula:
        attributes["formula"] = formula
    return type(name, (Variable,), attributes)


def energy(account, period):
    return account("day_energy", period) + account("night_energy", period)


def fixed(account, period, parameters):
    rates = parameters(period).fixed
    return where(account("phases", period) == 1, rates.one_phase, rates.three_phases)


def variable_day(account, period, parameters):
    return to_grosz(account("day_energy", period) * parameters(period).variable.day)


def variable_night(account, period, parameters):
    return to_grosz(account("night_energy", period) * parameters(period).variable.night)


def subscription(account, period, parameters):
    rates = parameters(period).subscription
    cycle = account("billing_cycle", period)
    return select([cycle == 1, cycle == 2, cycle == 6], [rates.one_month, rates.two_months, rates.six_months])


def quality(account, period, parameters):
    return to_grosz(account("energy", period) * parameters(period).quality)


def renewables(account, period, parameters):
    return to_grosz(account("energy", period) * parameters(period).renewables)


def cogeneration(account, period, parameters):
    return to_grosz(account("energy", period) * parameters(period).cogeneration)


def capacity(account, period, parameters):
    return parameters(period).capacity.calc(account("annual_consumption", period))


def sale_day(account, period, parameters):
    rates = parameters(period)
    return to_grosz(account("day_energy", period) * (rates.price.day + rates.excise))


def sale_night(account, period, parameters):
    rates = parameters(period)
    return to_grosz(account("night_energy", period) * (rates.price.night + rates.excise))


DISTRIBUTION = [fixed, variable_day, variable_night, subscription, quality, renewables, cogeneration, capacity]
LINES = [*DISTRIBUTION, sale_day, sale_night]


def net(account, period):
    return sum(account(line.__name__, period) for line in LINES)


def vat(account, period, parameters):
    rate = parameters(period).vat
    return sum(to_grosz(account(line.__name__, period) * rate) for line in LINES)


def gross(account, period):
    return account("net", period) + account("vat", period)


def due(account, period):
    return account("gross", period)


TOTALS = [net, vat, gross, due]
# Each input's variable is read from this column.
INPUTS = {
    monthly("day_energy"): "energy.day",
    monthly("night_energy"): "energy.night",
    monthly("phases", int): "phases",
    monthly("billing_cycle", int): "billing_cycle",
    monthly("annual_consumption"): "annual_consumption",
}


def tariff():
    system = TaxBenefitSystem([Account])
    system.parameters = ParameterNode("", data=PARAMETERS)
    system.add_variables(*INPUTS)
    for formula in [energy, *LINES, *TOTALS]:
        system.add_variable(monthly(formula.__name__, formula=formula))
    return system


def main(accounts_path, bills_path):
    accounts = pandas.read_csv(accounts_path)
    (first_day,) = accounts["from"].unique()
    month = f"{pandas.Timestamp(first_day):%Y-%m}"
    simulation = SimulationBuilder.build_default_simulation(tariff(), len(accounts))
    for variable, column in INPUTS.items():
        simulation.set_input(variable.__name__, month, accounts[column].to_numpy())
    bills = accounts[["account", "from", "to"]].copy()
    for total in TOTALS:
        bills[total.__name__] = simulation.calculate(total.__name__, month)
    bills.to_csv(bills_path, index=False, float_format="%.2f")


if __name__ == "__main__":
    main(*sys.argv[1:])
