"""Describes meter or price data."""

from functools import partial
from typing import TYPE_CHECKING

from tariffdsl.api.result import Forms, Result, warnings_among
from tariffdsl.api.tariff import read_meter
from tariffdsl.base.errors import TariffError
from tariffdsl.meters.data.clock import iso_text
from tariffdsl.meters.data.intervals import Meter
from tariffdsl.output.bill_data import FORMAT
from tariffdsl.tables.writing import arrow_table
from tariffdsl.tools.describe.meter_report import meter_summary, plain_table

if TYPE_CHECKING:
    import pyarrow


def _data(meter: Meter) -> dict[str, object]:
    zone = meter.timezone
    return {
        "format": FORMAT,
        "count": len(meter.starts),
        "gaps": [{"start": iso_text(start, zone), "end": iso_text(end, zone)} for start, end in meter.gaps()],
        "bad_rows": [str(flaw.refusal) for flaw in meter.flaws],
        "warnings": list(meter.warnings),
        "notes": list(meter.notes),
    }


def _intervals(meter: Meter) -> "pyarrow.Table":
    import pyarrow

    if meter.flaws:
        # Leaving a bad row out would hide a conflict.
        raise TariffError(str(meter.flaws[0].refusal))
    if len(set(meter.lengths.tolist())) > 1:
        raise TariffError("the files have intervals of different lengths", "read each one by itself")
    table = arrow_table(*plain_table(meter))
    return table.set_column(0, "start", table["start"].cast(pyarrow.timestamp("us", meter.timezone)))


def describe(given: object) -> Result:
    """Say what was understood of anything that `read_meter` takes or returns."""
    meter = given if isinstance(given, Meter) else read_meter(given)
    forms = Forms(partial(_data, meter), partial(meter_summary, meter), {"intervals": partial(_intervals, meter)})
    warning = "warning: a bill whose period holds one of the gaps or bad rows will be refused"
    remarks = [warning] if meter.flaws or meter.gaps() else []
    return Result("meter", forms, remarks=remarks, warnings=[*meter.warnings, *warnings_among(remarks)])
