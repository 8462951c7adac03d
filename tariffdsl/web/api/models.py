"""The bodies of requests and answers. They check a request, and make the OpenAPI description."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field

from tariffdsl.api.explanations import FULL_DEPTH
from tariffdsl.base import limits

_Table = dict[str, Any]
_Exact = Annotated[str, Field(description="An exact decimal number, as text.")]


class _Strict(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid")


class BinaryFile(_Strict):
    base64: str


class Billing(_Strict):
    """What every request for a bill has."""

    rules: list[str] = Field(
        min_length=1,
        max_length=limits.REQUEST_TARIFFS,
        description="Names from /api/tariffs. NAME@DATE bills any period at the rates of that day.",
    )
    inputs: _Table = Field(description="The billing input, which /api/schema describes.")
    files: dict[str, str | BinaryFile] = Field(
        default={},
        max_length=limits.REQUEST_FILES,
        description="The content of each file that the request names, such as a meter file, by its name.",
    )
    after: _Table | list[_Table] | None = Field(None, description="The bill before this one, for its balances.")


class BillRequest(Billing):
    monthly: bool = Field(False, description="Answer with a list: a bill for each calendar month.")


class ExplainRequest(Billing):
    line: str | None = Field(None, description="Explain only this charge.")
    depth: int | None = Field(None, ge=0, le=FULL_DEPTH, description="How many levels of each formula to open.")


class CompareRequest(Billing):
    """Tariffs in `rules` that bill the same service are alternatives, and the first is the current one."""

    vary: dict[str, str | list[Any]] | None = Field(
        None, description='Compare values of inputs, and not groups: a list, or a range such as "150..300:10".'
    )


class AuditRequest(Billing):
    invoice: str | _Table = Field(description="The name of a file in `files`, or what the invoice states.")
    point: str | None = Field(None, description="One of an XML invoice's supply points.")
    tolerance: Any = Field(0, description="The largest difference to accept, in złoty.")


class PricesRequest(Billing):
    daily: bool = Field(False, description="Give each day's costs, and not each interval's.")


class Refusal(BaseModel):
    """Where the fault is, what it is, and what to do about it. The place and the hint may be empty."""

    place: str
    cause: str
    hint: str


class OfferedTariff(BaseModel):
    name: str
    title: str | None
    valid: str | None = Field(description="The days that it has rates for, in words.")
    groups: list[str] = Field(description="This is empty if it takes any group.")
    services: list[str] = Field(description="What it bills. One invoice cannot have a service twice.")
    is_bundled: bool
    error: Refusal | None = Field(description="Why its rule file cannot be loaded now.")


class Line(BaseModel):
    tariff: str
    id: str
    zone: str | None
    label: str
    quantity: _Exact | None
    unit: str | None
    rate: _Exact | None
    rate_unit: str | None
    amount: _Exact
    clause: str


class Bill(BaseModel):
    """The JSON of `tariffdsl eval`. docs/bills.md describes these fields and the others."""

    model_config = ConfigDict(extra="allow")

    format: int
    group: str
    start: str = Field(alias="from")
    to: str
    lines: list[Line]
    settlement: list[Line]
    net: _Exact
    vat: _Exact
    gross: _Exact
    due: _Exact
    warnings: list[str]
    notes: list[str]
