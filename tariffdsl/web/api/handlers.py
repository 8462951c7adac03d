"""Answers each route under /api with the JSON of the matching command."""

from typing import Any
from urllib.parse import parse_qs

from tariffdsl.api import Tariff, comparisons
from tariffdsl.api.arguments import as_inputs
from tariffdsl.base.errors import InputError, TariffError
from tariffdsl.engine.accounts.request import listed_groups
from tariffdsl.output.bill_data import bill_data
from tariffdsl.tools.compare.offers import offers_of
from tariffdsl.tools.describe.schema import input_schema
from tariffdsl.web.api import models
from tariffdsl.web.api.parsing import parsed, with_its_files
from tariffdsl.web.exchange import Asked, Reply, json_reply, refusal_data
from tariffdsl.web.offered import Offered
from tariffdsl.web.request_limits import limited_variations


def _entry(offered: Offered, name: str) -> dict[str, Any]:
    entry: dict[str, Any] = {"name": name, "title": None, "valid": None, "groups": [], "services": []}
    entry |= {"is_bundled": name not in offered.own, "error": None}
    try:
        book = offered.book(name)
    except TariffError as error:
        return entry | {"error": refusal_data(error)}
    return entry | {
        "title": book.title,
        "valid": book.validity,
        "groups": listed_groups(book),
        "services": list(book.services),
    }


def tariffs(offered: Offered, asked: Asked) -> Reply:
    return json_reply([_entry(offered, name) for name in offered.names])


def schema(offered: Offered, asked: Asked) -> Reply:
    query = parse_qs(asked.query, keep_blank_values=True)
    if unknown := query.keys() - {"rules", "group"}:
        raise InputError(min(unknown), "there is no such parameter", "expected rules or group")
    group = query["group"][-1] if "group" in query else None
    return json_reply(input_schema(offered.invoice(query.get("rules", [])), group))


def bill(offered: Offered, asked: Asked) -> Reply:
    body = parsed(models.BillRequest, asked)
    tariff = Tariff(offered.invoice(body.rules))
    with with_its_files(body):
        if body.monthly:
            return json_reply(list(map(bill_data, tariff.monthly_bills(body.inputs, after=body.after))))
        return json_reply(bill_data(tariff.bill(body.inputs, after=body.after)))


def explain(offered: Offered, asked: Asked) -> Reply:
    body = parsed(models.ExplainRequest, asked)
    tariff = Tariff(offered.invoice(body.rules))
    with with_its_files(body):
        return json_reply(tariff.explain(body.inputs, after=body.after, line=body.line, depth=body.depth).to_dict())


def compare(offered: Offered, asked: Asked) -> Reply:
    body = parsed(models.CompareRequest, asked)
    offers = offers_of(offered.books(body.rules), body.rules)
    variations = limited_variations(body.vary)
    with with_its_files(body):
        return json_reply(comparisons.compare(offers, as_inputs(body.inputs), variations, body.after).to_dict())


def audit(offered: Offered, asked: Asked) -> Reply:
    body = parsed(models.AuditRequest, asked)
    tariff = Tariff(offered.invoice(body.rules))
    with with_its_files(body):
        result = tariff.audit(body.inputs, body.invoice, after=body.after, point=body.point, tolerance=body.tolerance)
        return json_reply(result.to_dict())


def prices(offered: Offered, asked: Asked) -> Reply:
    body = parsed(models.PricesRequest, asked)
    tariff = Tariff(offered.invoice(body.rules))
    with with_its_files(body):
        return json_reply(tariff.prices(body.inputs, after=body.after, daily=body.daily).to_dict())
