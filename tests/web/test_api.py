"""The routes under /api give what the commands give."""

import base64
import json
import tomllib
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import jsonschema
import pytest

from tests.support import EXAMPLES, TARIFFS, grosz, plain_csv, starts

MARCH = {"from": "2026-03-01", "to": "2026-03-31"}
HOME = {"group": "G11", **MARCH, "phases": 1, "billing_cycle": 1, "annual_consumption": 2100, "price": "0,62"}
RULES = ["tauron", "fixed-price"]
METER = plain_csv(starts("2026-03-01", "2026-03-31"), lambda time: "0.25")
METERED = {"rules": RULES, "inputs": HOME | {"meter": "march.csv"}, "files": {"march.csv": METER}}


def refusal_of(response, status=422):
    assert response.status_code == status, response.text
    assert response.json().keys() == {"place", "cause", "hint"}
    return response.json()


def energy_line(bill):
    (line,) = [line for line in bill["lines"] if line["tariff"] == "fixed-price"]
    return line


@pytest.mark.parametrize(
    ("route", "fields", "command"),
    [
        ("bill", {}, "eval"),
        ("bill", {"monthly": True}, "eval --monthly"),
        ("explain", {"line": "fixed", "depth": 1}, "explain --line fixed --depth 1"),
        ("compare", {}, "compare"),
        ("compare", {"vary": {"phases": [1, 3]}}, "compare --vary phases=1,3"),
        ("prices", {"daily": True}, "prices --daily"),
    ],
)
def test_a_route_gives_its_commands_json(route, fields, command, client, cli, write):
    write("march.csv", METER), write("home.json", json.dumps(METERED["inputs"]))
    expected = json.loads(cli(f"{command} {' '.join(RULES)} home.json --format json").stdout)
    assert client.post(f"/api/{route}", json=METERED | fields).json() == expected


def test_an_invoice_is_audited_from_a_table_or_from_a_sent_file(client):
    gross = client.post("/api/bill", json=METERED).json()["gross"]
    assert client.post("/api/audit", json=METERED | {"invoice": {"gross": gross}}).json()["agrees"] is True
    files = METERED["files"] | {"invoice.toml": f"gross = {Decimal(gross) + 1}"}
    response = client.post("/api/audit", json=METERED | {"invoice": "invoice.toml", "files": files})
    assert (response.status_code, response.json()["agrees"]) == (200, False)


@pytest.mark.parametrize(("route", "fields"), [("explain", {}), ("audit", {"invoice": {"gross": 1}})])
def test_the_bills_warnings_are_in_every_answer(route, fields, client):
    body = {"rules": RULES, "inputs": HOME | {"energy": 100, "price": 620}}
    (warning, *_) = client.post("/api/bill", json=body).json()["warnings"]
    assert warning in client.post(f"/api/{route}", json=body | fields).json()["warnings"]


def test_a_number_in_json_is_exact(client):
    inputs = json.dumps(HOME | {"energy": "E", "price": 1}).replace('"E"', "1234567.00499999999999999999")
    bill = client.post("/api/bill", content=f'{{"rules": {json.dumps(RULES)}, "inputs": {inputs}}}').json()
    assert energy_line(bill)["amount"] == "1234567.00"


def test_a_file_may_come_as_base64_with_options(client):
    files = {"m": {"base64": base64.encodebytes(METER.encode("utf-16")).decode()}}
    inputs = HOME | {"meter": {"file": "m", "stamp": "start"}}
    bill = client.post("/api/bill", json={"rules": RULES, "inputs": inputs, "files": files}).json()
    # March has 743 hours.
    assert (energy_line(bill)["quantity"], energy_line(bill)["amount"]) == ("185.75", "115.17")


def test_a_bill_opens_with_the_one_before(client):
    prosumer = HOME | {"prosumer": "net_billing", "export_price": "monthly", "energy": 10}
    march = client.post("/api/bill", json={"rules": RULES, "inputs": prosumer | {"export": 500}}).json()
    april = prosumer | {"from": "2026-04-01", "to": "2026-04-30", "export": 0}
    fresh, following = (
        client.post("/api/bill", json={"rules": RULES, "inputs": april, "after": after}).json()
        for after in (None, march)
    )
    assert Decimal(following["due"]) < Decimal(fresh["due"])


def test_a_tariff_can_be_pinned_to_a_day(client):
    inputs = HOME | {"from": "2027-03-01", "to": "2027-03-31", "energy": 100}
    assert "tauron@2026-12-31" in refusal_of(client.post("/api/bill", json={"rules": RULES, "inputs": inputs}))["hint"]
    pinned = client.post("/api/bill", json={"rules": ["tauron@2026-12-31", "fixed-price"], "inputs": inputs})
    assert energy_line(pinned.json())["amount"] == "62.00"


@pytest.mark.parametrize(
    ("body", "place", "words"),
    [
        ({"rules": RULES, "inputs": HOME | {"energy": -1}}, "energy", "negative"),
        ({"rules": RULES, "inputs": HOME}, "energy", "this bill needs it"),
        ({"rules": RULES, "inputs": HOME | {"\ud800": 1}}, "\ud800", "no such input"),
        ({"rules": ["tauronn"], "inputs": HOME}, "rules", "did you mean tauron?"),
        ({"rules": ["tauron@soon"], "inputs": HOME}, "rules", "not a date"),
        ({"rules": ["tauron", "pge"], "inputs": HOME}, "", "both bill"),
        ({"rules": "tauron", "inputs": HOME}, "rules", "expected a valid list"),
        ({"rules": RULES}, "inputs", "it is missing"),
        ({"rules": RULES, "inputs": HOME, "montly": True}, "montly", "no such field"),
        (METERED | {"files": {"march.csv": {"base64": "?"}}}, "files.march.csv", "not base64"),
        (METERED | {"files": {"march.csv": "no data"}}, "march.csv", ""),
        (METERED | {"files": METERED["files"] | {"april.csv": METER}}, "files.april.csv", "nothing in the request"),
        ([], "request", "JSON object"),
    ],
)
def test_a_refusal_has_a_place_a_cause_and_a_hint(body, place, words, client):
    refusal = refusal_of(client.post("/api/bill", content=json.dumps(body)))
    assert refusal["place"] == place
    assert words in f"{refusal['cause']}; {refusal['hint']}"


@pytest.mark.parametrize("body", [b"", b"{", b"\xff\xfe\x00", b'{"a": 1, "a": 2}', b'{"a":' + b"[" * 100_000])
def test_a_body_that_is_not_a_json_object_is_refused(body, client):
    refusal = refusal_of(client.post("/api/bill", content=body))
    assert (refusal["place"] or refusal["cause"]).startswith("request")


def test_an_unknown_route_or_method_is_refused_in_the_same_form(client):
    assert "/openapi.json" in refusal_of(client.get("/docs"), 404)["hint"]
    assert refusal_of(client.get("/api/bill"), 405)["place"] == "request"


def test_the_list_has_every_bundled_tariff(client):
    listed = {entry["name"]: entry for entry in client.get("/api/tariffs").json()}
    assert list(listed) == TARIFFS
    assert "G12w" in listed["tauron"]["groups"]
    assert listed["fixed-price"]["groups"] == []


def test_the_schema_is_for_the_chosen_group(client):
    schema = client.get("/api/schema", params={"rules": RULES, "group": "g12"}).json()
    home = HOME | {"group": "G12"}
    jsonschema.validate(home | {"energy": {"day": 100, "night": {"start": 5, "end": "7,5"}}}, schema)
    for slip in ({"energy": 100}, {"phases": 2}, {"enrgy": 1}, {"group": "G11"}):
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(home | slip, schema)
    assert schema["properties"]["energy"]["x-unit"] == "kWh"
    assert "phases" in schema["x-needed"]
    assert "capacity_energy" not in client.get("/api/schema?rules=energa&group=G11").json()["x-needed"]
    assert refusal_of(client.get("/api/schema", params={"rules": RULES, "grup": "G12"}))["place"] == "grup"


def test_the_readmes_input_fits_its_schema_and_its_bill_fits_openapi(client):
    inputs = json.loads(json.dumps(tomllib.loads((EXAMPLES / "factory.toml").read_text("utf-8")), default=str))
    jsonschema.validate(inputs, client.get("/api/schema?rules=gorazdze-2000").json())
    bill = client.post("/api/bill", json={"rules": ["gorazdze-2000"], "inputs": inputs}).json()
    assert bill["gross"] == "41288.64"
    jsonschema.validate(bill, client.get("/openapi.json").json() | {"$ref": "#/components/schemas/Bill"})


def test_two_hundred_bills_at_once_are_each_right(client):
    def amount_for(energy):
        bill = client.post("/api/bill", json={"rules": RULES, "inputs": HOME | {"energy": energy}}).json()
        return Decimal(energy_line(bill)["amount"])

    energies = range(1, 201)
    with ThreadPoolExecutor(len(energies)) as threads:
        assert list(threads.map(amount_for, energies)) == [grosz(energy * Decimal("0.62")) for energy in energies]
