"""Made-up requests, none of which may be a server error."""

import os
import subprocess
import sys

import jsonschema
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import TARIFFS
from tests.web.test_api import HOME, RULES

pytestmark = pytest.mark.slow
CHECKS = ["not_a_server_error", "status_code_conformance", "content_type_conformance", "response_schema_conformance"]
ANY_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | st.text(),
    lambda inner: (
        st.lists(inner) | st.dictionaries(st.sampled_from(["file", "from", "day", "start"]) | st.text(), inner)
    ),
    max_leaves=6,
)


def test_schemathesis_finds_no_server_error_and_no_answer_that_openapi_lacks(server_url, tmp_path):
    options = ["--checks", ",".join(CHECKS), "--max-examples", "100", "--seed", "1", "--generation-database", "none"]
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{server_url}/openapi.json", *options]
    environment = os.environ | {"NO_PROXY": "127.0.0.1", "no_proxy": "127.0.0.1"}
    run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, encoding="utf-8", check=False)
    assert run.returncode == 0, run.stdout + run.stderr
    assert "Tested: 7" in run.stdout


@pytest.mark.parametrize("route", ["bill", "explain", "compare", "audit", "prices"])
def test_no_value_of_a_real_input_is_a_server_error(route, client):
    """Made-up names are refused early, so this keeps a request that bills, and spoils one of its values."""
    names = list(client.get("/api/schema", params={"rules": RULES}).json()["properties"])
    fields = {"audit": ["invoice", "tolerance"], "compare": ["vary"]}.get(route, [])

    @settings(max_examples=300)
    @given(st.sampled_from(names), ANY_JSON, st.sampled_from([None, None, "after", *fields]))
    def check(name, value, field):
        body = {"rules": RULES, "inputs": HOME | {"energy": 100}}
        body |= {"invoice": {"gross": 1}} if route == "audit" else {}
        body |= {field: {name: value}} if field else {"inputs": body["inputs"] | {name: value}}
        assert client.post(f"/api/{route}", json=body).status_code in (200, 422)

    check()


@pytest.mark.parametrize("tariff", TARIFFS)
def test_every_tariff_has_a_valid_schema(tariff, client):
    jsonschema.Draft202012Validator.check_schema(client.get("/api/schema", params={"rules": tariff}).json())
