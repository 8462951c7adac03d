"""Tariffs on one invoice: nothing is billed twice, and no balance is drawn for nothing."""

import shutil

import pytest

import tariffdsl
from tests.support import ROOT, amounts, load, period, refusal

JUNE = period("2026-06-01", "2026-06-30")
HOME = JUNE | {"group": "G11", "phases": 1, "annual_consumption": 2000, "energy": 300}
SOLAR = HOME | {"prosumer": "net_metering", "generator_power": 5, "export": 250}
SHOP = JUNE | {"group": "C11", "contracted_power": 14, "annual_consumption": 20000, "energy": 1500}
PLAIN_SELLER = """
    tariff "Plain seller"
    use "common/vat.tar"
    group any with all_day
    input energy: kWh by zone
    charge energy "Energia" for each zone  § 1
      energy[zone] at 0,50 zł/kWh
"""


def contract(write, rules, used="fixed-price"):
    return write("contract.tar", f'tariff "Contract"\nuse "{used}"\n{rules}\n')


@pytest.mark.parametrize(
    ("one", "other", "service"),
    [
        ("fixed-price", "regulated-price", "sale"),
        ("dynamic-price", "kghm-2019", "sale"),
        ("euro-park-2018", "fixed-price", "sale"),
        ("tauron", "tauron-2026", "distribution"),
        ("pge", "energa", "distribution"),
        ("enea", "stoen", "distribution"),
    ],
)
def test_a_second_tariff_for_one_service_is_refused(one, other, service):
    message = refusal(tariffdsl.load, one, other)
    assert f"{one} and {other} both bill {service}" in message
    assert "tariffdsl compare" in message


def test_a_contract_bills_what_the_tariff_that_it_uses_does(write):
    assert "both bill sale" in refusal(tariffdsl.load, contract(write, ""), "regulated-price")


def test_so_it_does_with_its_own_charge_in_place_of_ours(write):
    rules = 'remove charge energy\ncharge mine "E"  § 1\n  sum(sold_energy) at 1 zł/kWh'
    assert "both bill sale" in refusal(tariffdsl.load, contract(write, rules), "regulated-price")


def test_a_contract_that_no_longer_sells_energy_may_stand_beside_a_seller(write):
    tariff = tariffdsl.load(contract(write, "remove charge energy"), "regulated-price")
    bill = tariff.bill(JUNE | {"group": "G11", "energy": 100, "seller": "tauron", "trade_fee": 10, "price": 1})
    assert amounts(bill) == ["10.00", "50.20"]


def test_a_seller_that_does_not_say_what_it_bills_is_warned_of(write):
    inputs = HOME | {"seller": "pge"}
    (warning,) = tariffdsl.load("pge", "regulated-price", write("s.tar", PLAIN_SELLER)).bill(inputs).warnings
    assert "The charge energy of s is like energy of regulated-price" in warning
    write("s.tar", PLAIN_SELLER + "    own bills surcharge\n")
    assert tariffdsl.load("pge", "regulated-price", "s.tar").bill(inputs).warnings == ()


@pytest.mark.parametrize("system", ["net_metering", "net_billing"])
def test_a_seller_with_no_prosumer_rules_is_refused_for_a_prosumer(system):
    inputs = SHOP | {"prosumer": system, "generator_power": 20, "export": 2000}
    assert "kghm-2019 has no rules for prosumer" in refusal(load("pge", "kghm-2019").bill, inputs)


def test_a_prosumer_is_one_under_every_tariff():
    inputs = HOME | {"price": 1, "export": 250, "generator_power": 5, "pge": {"prosumer": "net_metering"}}
    assert "fixed-price must have the same prosumer" in refusal(load("pge", "fixed-price").bill, inputs)


def test_a_users_own_seller_may_not_sell_what_the_store_gave(write):
    tariff = tariffdsl.load("pge", write("s.tar", PLAIN_SELLER))
    assert "store is drawn, as prosumer asks, but the charge energy of s (s.tar:5)" in refusal(tariff.bill, SOLAR)
    assert tariff.bill(HOME).warnings == ()


def test_a_third_tariff_may_bill_all_the_kwh_with_a_warning(write):
    levy = write("levy.tar", PLAIN_SELLER.replace("charge energy", "charge levy"))
    bill = tariffdsl.load("pge", "fixed-price", levy).bill(SOLAR | {"price": 1})
    assert (amounts(bill, "energy"), amounts(bill, "levy")) == (["100.00"], ["150.00"])
    assert any("the charge levy of levy" in warning for warning in bill.warnings)


@pytest.mark.parametrize("seller", ["other", "energa"])
@pytest.mark.parametrize(
    "rules",
    [
        'amend charge energy "E" for each zone  § 1\n  consumption[zone] at price[zone]',
        'amend charge energy "E" for each zone\n  when sold_energy[zone] > 0 kWh\n  consumption[zone] at price[zone]',
        "amend let sold_energy[zone] = consumption[zone]",
        "amend let sold_energy[zone] from 2026-06-01 = consumption[zone]",
        'remove charge energy\ncharge mine "E"  § 1\n  sum(energy) at 1 zł/kWh',
    ],
)
def test_nor_may_an_amended_seller(rules, seller, write):
    inputs = SOLAR | {"price": 1, "seller": seller, "raw_energy": 400}
    assert "store is drawn" in refusal(tariffdsl.load("pge", contract(write, rules)).bill, inputs)


def test_an_amendment_that_sells_the_rest_is_billed(write):
    rules = 'amend charge energy "E" for each zone  § 1\n  sold_energy[zone] at price[zone] * 90 %'
    bill = tariffdsl.load("pge", contract(write, rules)).bill(SOLAR | {"price": 1})
    assert (amounts(bill, "energy"), bill.warnings) == (["90.00"], ())


def test_an_amended_distributor_must_take_the_store_off_unless_it_says_otherwise(write):
    rules = 'amend charge quality "Q"  § 1\n  billed_energy at 0,10 zł/kWh'
    assert "the charge quality" in refusal(tariffdsl.load(contract(write, rules, "pge")).bill, SOLAR)
    meant = contract(write, f"{rules}\namend bills distribution through variable", "pge")
    assert amounts(tariffdsl.load(meant).bill(SOLAR), "quality") == ["30.00"]


def test_a_draw_that_no_charge_reads_is_warned_of(write):
    inputs = JUNE | {"group": "G11", "energy": 100, "price": 1, "prosumer": "net_billing", "export": 0, "deposit": 50}
    bill = tariffdsl.load(contract(write, "remove charge deposit_used")).bill(inputs)
    assert bill.warnings == (
        "deposit is drawn, but no charge reads it, so what was drawn lowers nothing on this bill.",
    )


def test_a_missing_group_is_named_before_an_unknown_input():
    assert 'tauron has no group "C21"' in refusal(load("tauron").bill, SHOP | {"group": "C21", "capacity_energy": 5})


def test_a_groups_table_for_one_tariff_adds_to_the_shared_one():
    tables = {"fixed-price": {"trade_fee": 10}, "G11": {"fixed-price": {"price": 1}}}
    assert amounts(load("fixed-price").bill(JUNE | {"group": "G11", "energy": 100} | tables)) == ["100.00", "10.00"]


def test_a_misspelt_service_is_warned_of(write):
    (warning,) = tariffdsl.load("pge", write("s.tar", PLAIN_SELLER + "    bills sales\n")).bill(HOME).warnings
    assert "write distribution or sale" in warning


def test_a_contract_can_stop_billing_a_service(write):
    rules = 'amend charge energy "Dopłata"\n  sum(energy) at 0,02 zł/kWh'
    assert "remove bills sale" in refusal(tariffdsl.load, contract(write, rules), "regulated-price")
    tariff = tariffdsl.load(contract(write, f"{rules}\nremove bills sale\nown bills surcharge"), "regulated-price")
    bill = tariff.bill(JUNE | {"group": "G11", "energy": 100, "seller": "tauron", "price": 1})
    assert (amounts(bill), bill.warnings) == (["2.00", "50.20"], ())


@pytest.mark.parametrize(
    ("used", "rules", "words"),
    [
        ("fixed-price", 'remove charge energy\ncharge flat "Ryczałt"\n  100 zł', "may still bill sale"),
        ("tauron", 'charge mine "Energia"\n  sum(consumption) at 1 zł/kWh', "may be billed twice"),
    ],
)
def test_a_contract_that_may_sell_energy_too_is_warned_of(used, rules, words, write):
    inputs = HOME if used == "tauron" else JUNE | {"group": "G11", "energy": 1, "price": 1}
    bill = tariffdsl.load(contract(write, rules, used), "regulated-price").bill(inputs | {"seller": "tauron"})
    assert words in bill.warnings[0]


@pytest.mark.parametrize(
    ("rules", "sold"),
    [
        (
            'amend charge energy "E"\n  sum(consumption) at 1 zł/kWh\ncredit back "B"\n  sum(from_store) at 1 zł/kWh',
            ["300.00", "-200.00"],
        ),
        ('amend charge energy "E"\n  period.months at 100 zł/month', ["100.00"]),
    ],
)
def test_a_contract_may_take_the_store_off_in_its_own_way(rules, sold, write):
    bill = tariffdsl.load("pge", contract(write, rules)).bill(SOLAR | {"price": 1})
    assert ([str(line.amount) for line in bill.sections[1].lines], bill.warnings) == (sold, ())


@pytest.mark.parametrize(("word", "count"), [("", 1), ("own ", 0)])
def test_an_added_charge_that_ignores_the_store_is_warned_of(word, count, write):
    rules = f'remove charge quality\n{word}charge local "L"\n  billed_energy at 0,01 zł/kWh'
    warnings = tariffdsl.load(contract(write, rules, "pge")).bill(SOLAR).warnings
    assert ["the charge local of contract" in warning for warning in warnings] == [True] * count


@pytest.mark.parametrize(
    "added", ['charge upper "U"\n  sum(sold_energy) at 1 zł/kWh', 'credit upper "U"\n  billed(energy) / 10']
)
def test_a_deposit_that_leaves_out_a_contracts_charge_is_warned_of(added, write):
    inputs = JUNE | {"group": "G11", "energy": 100, "price": 1, "prosumer": "net_billing", "export": 0, "deposit": 500}
    assert "What deposit pays leaves out upper" in tariffdsl.load(contract(write, added)).bill(inputs).warnings[0]
    paying = "amend let payable_from_deposit = billed(energy, upper) + vat_on(energy, upper)"
    bill = tariffdsl.load(contract(write, f"{added}\n{paying}")).bill(inputs)
    assert (bill.due, bill.warnings) == (0, ())


def test_tariffs_that_disagree_on_a_shared_store_are_warned_of(write):
    bill = tariffdsl.load("pge", contract(write, "amend let stored_share = 1")).bill(SOLAR | {"price": 1})
    assert "gives 200 kWh in pge, which is taken, but 250 kWh in contract" in bill.warnings[0]
    apart = load("pge", "fixed-price").bill(SOLAR | {"price": 1, "fixed-price": {"generator_power": 15}})
    assert "but 175 kWh in fixed-price" in apart.warnings[0]


def test_an_edited_copy_of_the_store_is_refused_beside_the_bundled_one(write, tmp_path):
    shutil.copytree(ROOT / "rules", "lib")
    file = tmp_path / "lib" / "common" / "net-metering.tar"
    file.write_text(file.read_text("utf-8").replace("[zone] * stored_share", "[zone] * 0.9"), "utf-8")
    assert "both would count" in refusal(tariffdsl.load("lib/pge.tar", "fixed-price").bill, SOLAR | {"price": 1})


def test_one_file_of_a_bundled_name_makes_no_library(write):
    write("common/vat.tar", "vat added at 8 %")
    assert tariffdsl.load(write("sub/s.tar", PLAIN_SELLER)).bill(JUNE | {"group": "G11", "energy": 200}).gross == 123
