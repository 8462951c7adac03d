import json
import re
from html.parser import HTMLParser

import pytest

from tests.support import EXAMPLES


@pytest.fixture(autouse=True)
def examples(write):
    for path in EXAMPLES.iterdir():
        write(path.name, path.read_bytes())


@pytest.mark.parametrize(
    "arguments",
    [
        "gorazdze-2000 factory.toml --line reactive",
        "gorazdze-2000 factory.toml --line excess_power --full",
        "gorazdze-2000 factory.toml --line excess_power --set excess_waived=true",
        "gorazdze-2000 factory.toml --depth 0",
        "tauron-2026 fixed-price home.toml --line quality",
    ],
)
def test_an_explanation(arguments, cli, snapshot):
    assert cli(f"explain {arguments}").stdout == snapshot


def test_json_has_the_bills_amounts_and_where_each_input_came_from(cli):
    arguments = "pge-2026 fixed-price workshop.toml --format json"
    explained, bill = (json.loads(cli(f"{command} {arguments}").stdout) for command in ("explain", "eval"))
    assert [line["amount"] for line in explained["lines"]] == [line["amount"] for line in bill["lines"]]
    excess = next(line for line in explained["lines"] if line["id"] == "excess_power")
    sources = {each["name"]: each["source"] for each in excess["inputs"]}
    assert (
        sources.items()
        >= {"contracted_power": "given", "max_power": "from the meter", "excess_waived": "default"}.items()
    )
    assert {"reactive": "its condition does not hold"}.items() <= {
        each["id"]: each["reason"] for each in explained["not_billed"]
    }.items()


def test_each_item_of_a_list_has_its_own_explanation(cli):
    outages = """'outages=[{energy = 10, zone = "peak"}, {energy = 20, zone = "off_peak"}]'"""
    output = cli(f"explain gorazdze-2000 factory.toml --line outage_bonus --set {outages}").stdout
    assert re.findall(r"= (\d+ kWh at 5 \* .*)", output) == [
        "10 kWh at 5 * 0.2218 zł/kWh",
        "20 kWh at 5 * 0.2118 zł/kWh",
    ]


def test_an_unknown_line_is_refused_with_the_nearest(cli):
    assert "did you mean reactive?" in cli("explain gorazdze-2000 factory.toml --line reactiv", 1).stderr


def tags_of(page):
    tags, parser = [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.feed(page)
    return tags


def test_the_page_is_self_contained_and_charts_interval_data(cli):
    page = cli("eval pge-2026 fixed-price workshop.toml --format html").stdout
    tags = tags_of(page)
    names = [name for name, _ in tags]
    assert not any({"src", "href"} & attributes.keys() for _, attributes in tags)
    assert (names.count("pre"), names.count("svg"), names.count("rect")) == (12, 2, 28 * 2 + 28)
    assert "contracted_power = 60" in page


def test_a_bill_from_readings_has_no_chart(cli):
    page = cli("eval gorazdze-2000 factory.toml --format html").stdout
    assert "<svg" not in page
    assert "41 288,64" in page


def test_an_amended_rule_opens_to_the_rule_that_it_amends(cli):
    output = cli("explain pge-2026 fixed-price workshop.toml --line pge-2026.variable.peak --full").stdout
    assert output.count("consumption[peak] = ") == 3
    assert "as above" not in output
