"""The rule files that a server offers, and how it starts."""

import json
import socket
import sys

import pytest

from tariffdsl.base.errors import TariffError
from tariffdsl.web.api import handlers
from tariffdsl.web.exchange import Asked, DeclinedError
from tariffdsl.web.offered import offering
from tariffdsl.web.workers import Lane
from tests.support import HEADER, JANUARY, refusal

OWN = f'{HEADER}use "rate"\ncharge energy "Energia" § 1\n  sum(energy) at rate\n'


def net_under(offered):
    body = json.dumps({"rules": ["own"], "inputs": JANUARY | {"energy": 100}})
    return json.loads(handlers.bill(offered, Asked(body.encode())).body)["net"]


def test_a_named_file_is_loaded_again_when_it_or_a_file_that_it_uses_changes(write):
    write("rate.tar", "let rate = 1 zł/kWh § 1")
    offered = offering([write("own.tar", OWN)])
    assert net_under(offered) == "100.00"
    assert offered.book("own") is offered.book("own")
    write("rate.tar", "let rate = 2 zł/kWh § 1")
    assert net_under(offered) == "200.00"


def test_a_file_with_errors_bills_nothing_until_it_is_mended(write):
    write("rate.tar", "let rate = 1 zł/kWh § 1")
    offered = offering([write("own.tar", OWN)])
    assert net_under(offered) == "100.00"
    write("own.tar", OWN.replace("at rate", "at rat"))
    assert "own.tar:8" in refusal(net_under, offered)
    own, *bundled = json.loads(handlers.tariffs(offered, Asked()).body)
    assert (own["name"], own["is_bundled"], own["error"]["hint"]) == ("own", False, "did you mean rate?")
    assert not any(entry["error"] for entry in bundled)
    write("own.tar", OWN)
    assert net_under(offered) == "100.00"


@pytest.mark.parametrize(
    ("rules", "words"),
    [(["none.tar"], "no such file"), (["a/t.tar", "b/t.tar"], "rename one"), (["pge@2026-01-01"], "name it as pge")],
)
def test_what_cannot_be_offered(rules, words, write):
    write("a/t.tar", HEADER), write("b/t.tar", HEADER)
    assert words in refusal(offering, rules)


def test_without_the_extra_the_command_says_how_to_install_it(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "fastapi", None)
    assert 'pip install ".[web]"' in cli("serve", 1).output


def test_a_port_in_use_is_refused(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "choose another --host or --port" in cli(f"serve --port {taken.getsockname()[1]}", 1).output


def test_a_full_queue_turns_a_request_away():
    lane = Lane(workers=1, places=1, seconds=1)
    with pytest.raises(TariffError, match="its own"), lane.place():
        with pytest.raises(DeclinedError, match="busy") as caught, lane.place():
            pass
        raise TariffError("a refusal of its own")
    assert caught.value.status == 429
    with lane.place():
        pass
