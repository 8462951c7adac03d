"""The fields that the page has whatever the tariff."""

from tariffdsl.meters.formats.columns import Options
from tariffdsl.meters.read.sources import OPTION_VALUES
from tariffdsl.web.form.building.fields import Field, Option
from tariffdsl.web.form.sent import names


def _reader_option(key: str, name: str) -> Field:
    options = tuple(Option(value, value) for value in OPTION_VALUES.get(name, ()))
    return Field(f"{key}.{name}", "select" if options else "text", name, options=options)


def files_field(key: str) -> Field:
    """Make a field for meter or price files, with the options of their reader."""
    options = tuple(_reader_option(key, name) for name in Options._fields)
    return Field(key, "files", parts=options, fold="Options for reading")


PERIOD = (Field("from", "date", "First day", name="from"), Field("to", "date", "Last day", name="to"))
METER = files_field("meter")._replace(
    label="Meter files", name="meter", description="interval data as CSV, a workbook or JSON, in place of typed energy"
)
ZONES = Field(
    names.ZONES, "text", "Zones", description="their names, if the group has more than one", placeholder="a, b"
)
MONTHLY = Field(names.MONTHLY, "tick", "A bill for each month")
EARLIER = Field(names.EARLIER, "files", "The bill before", description="its JSON, which hands on its balances")
RATES_DAY = Field(
    names.RATES_DAY, "date", "At the rates of one day", description="for an estimate of days that a tariff lacks"
)
MORE = Field(
    names.MORE,
    "area",
    "More input, as TOML",
    description="what has no field: an invoice's [[parts]], or a table for one tariff or one group",
)
INVOICE = (
    Field(names.INVOICE, "files", "Invoice", description="XML from KSeF; an audit also takes amounts typed as TOML"),
    Field(names.POINT, "text", "Supply point", description="its number (PPE), if the invoice has several"),
    Field(names.TOLERANCE, "text", "Largest difference to accept", unit="zł", default="0 zł"),
)
RARE = (EARLIER, RATES_DAY, MORE)
