"""The words that begin a statement. Tests check the grammar, the highlighting and the reference against them."""

from typing import NamedTuple

# This stands for a figure that is still to be filled in.
BLANK = "..."


class Keyword(NamedTuple):
    form: str
    description: str


STATEMENTS = {
    "tariff": Keyword('tariff "Its title"', "The title. A file with none holds shared rules."),
    "valid": Keyword("valid from 2026-01-01 to 2026-12-31", "The days that can be billed."),
    "edition": Keyword("edition from 2027-01-01 to 2027-12-31", "The days that this file's figures are for."),
    "seldom": Keyword("seldom given outages when condition", "Inputs whose figures an edition may leave out."),
    "timezone": Keyword('timezone "Europe/Warsaw"', "The time zone of the tariff's days and hours."),
    "holidays": Keyword("holidays PL", "The country whose public holidays apply."),
    "clock": Keyword("clock winter", "The clock that the zones follow."),
    "split": Keyword("split by interim", "The input that holds readings inside the period."),
    "vat": Keyword("vat added at 23 %", "Whether prices include VAT, its rate, and its rounding."),
    "use": Keyword('use "common/vat.tar"', "Takes in another file's statements."),
    "replaces": Keyword('replaces "common/households.tar"', "Stands for a shared file wherever both are used."),
    "cite": Keyword("cite quality, quality_rate  § 3.1.2", "Gives a used file's rules this tariff's own clause."),
    "group": Keyword("group G12 with day, night", "Tariff groups, and their zones."),
    "bills": Keyword("bills sale through energy", "The service that this tariff bills. An invoice has it only once."),
    "apply": Keyword("apply bank to sale, distribution", "The services whose tariffs must have rules for an input."),
    "reserve": Keyword('reserve G11, G12 for "households"', "Groups that only one kind of customer may choose."),
    "qualify": Keyword('qualify as "prosumers" when condition', "Opens the groups reserved for such customers."),
    "lowering": Keyword("lowering contracted_power may set power_reduced", "What `compare` must say of a lower value."),
    "unsupported": Keyword('unsupported group G13 "The reason"', "A group or an input that is refused by name."),
    "season": Keyword("season summer = Apr 1 .. Sep 30", "Days of each year."),
    "window": Keyword("window evenings = 18:00-22:00 on workdays", "Hours to take interval data during."),
    "zones": Keyword(
        "zones for G12, then indented rows such as: day 06:00-22:00 on workdays in winter", "The hours of each zone."
    ),
    "labels": Keyword(
        'labels (or: labels for each input), then indented rows such as: peak "szczytowa"',
        "What a bill calls zones and choices, or what a form calls inputs.",
    ),
    "printed": Keyword('printed charge fixed as "Opłata stała"', "What else invoices call a charge or a zone."),
    "input": Keyword('input fuse: A = 25 A "Its description"', "Something that each bill supplies."),
    "yielding": Keyword(
        "yielding input NAME: TYPE", "Leaves the name of an input, rule or charge to another file's own."
    ),
    "needs": Keyword('needs average_wage: zł "Its description"', "What a shared file's user must define."),
    "let": Keyword("let name = formula", "A named value or function."),
    "table": Keyword(
        "table price by group, zone in zł/kWh, then indented rows that begin and end with |", "Values by their keys."
    ),
    "tables": Keyword("tables by group, then indented rows that begin and end with |", "A table for each column."),
    "charge": Keyword(
        'charge name "Its label", then indented: when condition (if any), and on its own line: quantity at rate',
        "A line of the bill.",
    ),
    "credit": Keyword('credit name "Its label", then on an indented line: quantity at rate', "A negative line."),
    "settle": Keyword('settle name "Its label", then on an indented line: an amount', "An item outside VAT."),
    "balance": Keyword(
        'balance bank: kWh "Its label" lasts 12 months when condition', "What passes from one bill to the next."
    ),
    "add": Keyword("add to bank, then on an indented line: an amount", "Adds a dated lot to a balance."),
    "draw": Keyword(
        "draw from bank, then on an indented line: the most to take", "Takes from a balance, oldest first."
    ),
    "share": Keyword("share bank between zones by rank[zone]", "Lets one zone's lots cover another zone."),
    "net": Keyword("net bank per bill", "Lets what a bill adds late cover what it drew earlier."),
    "close": Keyword("close bank when condition", "Ends all the lots of a balance with this bill."),
    "remember": Keyword(
        'remember peaks: kW "Its description" for 11 months, then on an indented line: a value',
        "Keeps a value of each month for later bills.",
    ),
    "require": Keyword('require condition else "The message"', "Refuses a bill that does not meet the condition."),
    "warn": Keyword('warn "The message" when condition', "A warning on the bill."),
    "note": Keyword('note "The message" when condition', "A note on the bill."),
    "example": Keyword(
        'example "Its title", then indented lines: given name = value, and: expect net = 1.00 zł', "A worked bill."
    ),
    "examples": Keyword('examples in "examples/town.tar"', "Runs another file's examples as this file's own."),
    "amend": Keyword("amend let name = formula", "Replaces what a used file defines."),
    "own": Keyword("own let name = formula", "Says that hiding a used file's name is meant."),
    "remove": Keyword("remove charge name", "Takes out a used file's charge, or with `bills` its service."),
}
