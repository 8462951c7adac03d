"""The server's routes: what answers each, in which lane, and how OpenAPI describes it."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from pydantic import BaseModel

from tariffdsl.web.api import handlers, models
from tariffdsl.web.exchange import Handler

_ANY_OBJECT = dict[str, Any]
_SCHEMA_PARAMETERS = (
    {
        "name": "rules",
        "in": "query",
        "required": True,
        "description": "Each tariff of the invoice.",
        "schema": {"type": "array", "items": {"type": "string"}, "minItems": 1},
    },
    {
        "name": "group",
        "in": "query",
        "description": "Keep only the inputs and zones of this group.",
        "schema": {"type": "string"},
    },
)


class Route(NamedTuple):
    method: str
    path: str
    handler: Handler
    summary: str
    body: type[BaseModel] | None = None
    answer: object = _ANY_OBJECT
    parameters: Sequence[Mapping[str, Any]] = ()
    # It makes many bills, however small the request is.
    is_heavy: bool = False


API_ROUTES = (
    Route("GET", "/api/tariffs", handlers.tariffs, "The tariffs on offer", answer=list[models.OfferedTariff]),
    Route("GET", "/api/schema", handlers.schema, "A JSON Schema of the inputs", parameters=_SCHEMA_PARAMETERS),
    Route("POST", "/api/bill", handlers.bill, "A bill", models.BillRequest, answer=models.Bill | list[models.Bill]),
    Route("POST", "/api/explain", handlers.explain, "A bill's workings", models.ExplainRequest, is_heavy=True),
    Route("POST", "/api/compare", handlers.compare, "Options ranked by cost", models.CompareRequest, is_heavy=True),
    Route("POST", "/api/audit", handlers.audit, "An invoice beside our bill", models.AuditRequest, is_heavy=True),
    Route("POST", "/api/prices", handlers.prices, "The price of each hour", models.PricesRequest, is_heavy=True),
)
