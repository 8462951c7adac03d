"""What a request cannot do. Every server here is the test's own, on the loopback address."""

import json
import socket
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from tariffdsl.base import limits
from tariffdsl.base.files import read_bytes, reading_only
from tariffdsl.web.guards import Hosts
from tests.support import HEADER, JANUARY, ROOT, refusal
from tests.web.serving import client_of, serving
from tests.web.test_api import HOME, METERED, RULES, refusal_of

PRIVATE = "private.csv"
DYNAMIC = ["tauron", "dynamic-price"]
AT_MARKET = {name: value for name, value in HOME.items() if name != "price"}


@pytest.mark.parametrize(
    ("route", "fields"),
    [
        ("bill", {"inputs": HOME | {"meter": PRIVATE}}),
        ("bill", {"inputs": HOME | {"meter": "."}}),
        ("bill", {"inputs": HOME | {"meter": str(ROOT / "docs" / "examples" / "solar.csv")}}),
        ("bill", {"inputs": HOME | {"meter": ["march.csv", {"file": [PRIVATE]}]}, "files": METERED["files"]}),
        ("bill", {"inputs": HOME | {"parts": [{"from": "2026-03-01", "meter": PRIVATE}]}}),
        ("bill", {"rules": DYNAMIC, "inputs": AT_MARKET | {"dynamic-price": {"prices": PRIVATE}}}),
        ("bill", {"rules": DYNAMIC, "inputs": AT_MARKET | {"G11": {"prices": f"../{PRIVATE}"}}}),
        ("explain", {"inputs": HOME | {"meter": PRIVATE}}),
        ("prices", {"inputs": HOME | {"meter": PRIVATE}}),
        ("compare", {"inputs": HOME | {"meter": PRIVATE}}),
        ("compare", METERED | {"vary": {"meter": [PRIVATE]}}),
        ("audit", {"inputs": HOME | {"energy": 1}, "invoice": PRIVATE}),
        ("audit", {"inputs": HOME | {"energy": 1}, "invoice": "private.xml"}),
    ],
)
def test_no_input_reaches_the_disk(route, fields, client):
    response = client.post(f"/api/{route}", json={"rules": RULES} | fields)
    assert "no file of this name was sent" in response.text
    assert "PRIVATE" not in response.text


@pytest.mark.parametrize(
    "fields",
    [
        {"rules": [str(ROOT / "rules" / "tauron.tar")]},
        {"rules": ["common/vat"]},
        {"rules": ["own.tar"], "files": {"own.tar": HEADER}},
        {"inputs": PRIVATE},
        {"after": PRIVATE},
        {"files": {f"../{PRIVATE}": ""}},
        {"files": {"": ""}},
    ],
)
def test_no_other_field_takes_a_path_or_a_rule_file(fields, client):
    refused = refusal_of(client.post("/api/bill", json={"rules": RULES, "inputs": HOME | {"energy": 1}} | fields))
    assert refused["place"] == next(iter(fields))


def test_the_disk_comes_back_after_the_block(write):
    path = Path(write("a.csv", "on disk"))
    with reading_only({"a.csv": b"sent"}):
        assert read_bytes(path, 10) == b"sent"
        assert "larger than the limit" in refusal(read_bytes, path, 3)
    assert read_bytes(path, 10) == b"on disk"


@pytest.mark.parametrize(
    ("listening", "header", "is_allowed"),
    [
        ("127.0.0.1", "localhost:8000", True),
        ("127.0.0.1", "[::1]:8000", True),
        ("127.0.0.1", "Bills.Example", True),
        ("127.0.0.1", "localhost.other.example", False),
        ("127.0.0.1", "localhost:80@other.example", False),
        ("127.0.0.1", "192.0.2.1", False),
        ("127.0.0.1", "", False),
        ("0.0.0.0", "192.0.2.1:8000", True),
        ("0.0.0.0", "other.example", False),
    ],
)
def test_the_names_that_a_server_answers_to(listening, header, is_allowed):
    assert Hosts.of(listening, ["bills.example"]).allows(header) is is_allowed


@pytest.mark.parametrize("path", ["/", "/api/tariffs", "/openapi.json"])
def test_another_host_header_is_refused(path, client):
    assert "--allow-host" in refusal_of(client.get(path, headers={"Host": "other.example"}), 400)["hint"]


def test_a_large_body_is_refused_before_it_is_sent(server_url):
    address = urlsplit(server_url)
    with socket.create_connection((address.hostname, address.port), timeout=60) as connection:
        size = limits.REQUEST_BYTES + 1
        connection.sendall(f"POST /api/bill HTTP/1.1\r\nHost: localhost\r\nContent-Length: {size}\r\n\r\n".encode())
        assert connection.recv(100).startswith(b"HTTP/1.1 413")


def test_a_large_body_in_chunks_is_refused(client):
    chunks = (b" " * limits.MEGABYTE for _ in range(limits.REQUEST_BYTES // limits.MEGABYTE + 1))
    assert "16 MB" in refusal_of(client.post("/api/bill", content=chunks), 413)["cause"]


@pytest.mark.parametrize(
    ("route", "fields", "place"),
    [
        ("prices", {"inputs": HOME | {"to": "2035-01-01"}}, "to"),
        ("compare", {"vary": {"annual_consumption": "1..150", "phases": [1, 3]}}, "vary"),
        ("bill", {"inputs": {"from": "2026-01-01", "to\u200b": "2035-01-01"}}, "to"),
        ("compare", {"vary": {"to": ["2035-01-01"]}}, "vary"),
    ],
)
def test_too_much_work_is_refused_at_once(route, fields, place, client):
    refused = refusal_of(client.post(f"/api/{route}", json={"rules": RULES, "inputs": HOME} | fields))
    assert (refused["place"], refused["hint"]) == (place, "the command line has no such limit")


# Each of a thousand items goes through each day, for each of 200 values.
SLOW_RULES = """input scale: number
input items: list of { size: kWh }
charge slow "Wolna" for each item in items § 1
  sum(scale * item.size for each day) at 1 zł/kWh
"""


SLOW = {
    "rules": ["slow"],
    "inputs": JANUARY | {"to": "2028-12-31", "items": [{"size": 1}] * 1000},
    "vary": {"scale": "1..200"},
}
QUICK = {"rules": ["slow"], "inputs": JANUARY | {"items": [{"size": 1}], "scale": 1}}


@pytest.mark.slow
def test_slow_requests_hold_up_no_other_and_are_told_when_the_server_stops(write):
    def compared(url):
        with client_of(url) as own:
            return own.post("/api/compare", json=SLOW)

    with ThreadPoolExecutor(3) as threads:
        with serving(write("slow.tar", HEADER + SLOW_RULES)) as url, client_of(url) as client:
            waiting = [threads.submit(compared, url) for _ in range(3)]
            for _ in range(200):
                assert client.post("/api/bill", json=QUICK).json()["net"] == "31.00"
            assert not any(each.done() for each in waiting)
        assert [refusal_of(each.result(), 503)["cause"] for each in waiting] == ["the server is stopping"] * 3


@pytest.mark.slow
def test_a_request_is_stopped_at_the_time_limit(write):
    before = "from tariffdsl.base import limits; limits.HEAVY_REQUEST_SECONDS = 1"
    with serving(write("slow.tar", HEADER + SLOW_RULES), before=before) as url, client_of(url) as client:
        assert "limit of 1 s" in refusal_of(client.post("/api/compare", json=SLOW))["cause"]
        assert client.post("/api/bill", json=QUICK).json()["net"] == "31.00"


@pytest.mark.parametrize(
    ("fields", "place"),
    [
        ({"inputs": HOME | {"from": "2026-03-01" + " " * 5000}}, "from"),
        ({"inputs": HOME | {"estimate": {"x" * 5000: 1}}}, "estimate"),
        ({"rules": ["x" * 5000]}, "rules"),
    ],
)
def test_a_long_text_is_refused(fields, place, client):
    refused = refusal_of(client.post("/api/bill", json={"rules": RULES, "inputs": HOME} | fields))
    assert (refused["place"], "4000 characters" in refused["cause"]) == (place, True)


def test_a_huge_exponent_is_not_written_out(client):
    body = json.dumps({"rules": RULES, "inputs": HOME | {"energy": 1}, "vary": {"price": ["HUGE"]}})
    response = client.post("/api/compare", content=body.replace('"HUGE"', "1e10000000"))
    assert "exponent beyond" in response.text
    assert len(response.text) < 10_000
