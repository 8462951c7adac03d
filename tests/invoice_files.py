"""Makes small invoices in KSeF's XML."""

from decimal import Decimal
from xml.sax.saxutils import escape

from tests.support import grosz

FA2 = "http://crd.gov.pl/wzor/2023/06/29/12648/"
FA3 = "http://crd.gov.pl/wzor/2025/06/25/13775/"
MARCH = ("2026-03-01", "2026-03-31")
CHARGES = "Opis/Strefa|j. m.|Ilość|Ilość m-cy|Cena netto (zł)|Wartość netto (zł)"
READINGS = "Licznik/Strefa|Wskazanie poprzednie|Wskazanie bieżące|Mnożna|Ilość|Straty"
POINT_A = "590000000000000011"
POINT_B = "590000000000000022"


def fields(**values):
    return "".join(f"<{name}>{escape(str(value))}</{name}>" for name, value in values.items() if value is not None)


def row(name, unit=None, quantity=None, price=None, net=None, **more):
    return f"<FaWiersz>{fields(P_7=name, P_8A=unit, P_8B=quantity, P_9A=price, P_11=net, **more)}</FaWiersz>"


def _cells(tag, text):
    return "".join(fields(**{tag: cell}) for cell in text.split("|"))


def table(title, columns, *rows, total=None):
    header = "".join(f"<Kol>{fields(NKom=name)}</Kol>" for name in columns.split("|"))
    body = "".join(f"<Wiersz>{_cells('WKom', each)}</Wiersz>" for each in rows)
    summary = f"<Suma>{_cells('SKom', total)}</Suma>" if total else ""
    return f"<Tabela>{fields(Opis=title)}<TNaglowek>{header}</TNaglowek>{body}{summary}</Tabela>"


def block(facts, *tables):
    pairs = "".join(f"<MetaDane>{fields(ZKlucz=key, ZWartosc=value)}</MetaDane>" for key, value in facts.items())
    return f"<BlokDanych>{pairs}{''.join(tables)}</BlokDanych>"


def note(key, value, number=None):
    return f"<DodatkowyOpis>{fields(NrWiersza=number, Klucz=key, Wartosc=value)}</DodatkowyOpis>"


def settlement(charges=(), deductions=(), **totals):
    items = [("Obciazenia", charges), ("Odliczenia", deductions)]
    body = "".join(
        f"<{tag}>{fields(Kwota=amount, Powod=why)}</{tag}>" for tag, own in items for why, amount in dict(own).items()
    )
    return f"<Rozliczenie>{body}{fields(**totals)}</Rozliczenie>"


def invoice(*body, net="100.00", blocks=(), period=MARCH, kind="VAT", schema=FA3, seller="Prąd S.A.", **heading):
    """VAT is 23 % of `net`, unless `heading` has other totals."""
    vat = grosz(Decimal(net) * Decimal("0.23"))
    heading = {"KodWaluty": "PLN", "P_13_1": net, "P_14_1": vat, "P_15": Decimal(net) + vat} | heading
    days = f"<OkresFa>{fields(P_6_Od=period[0], P_6_Do=period[1])}</OkresFa>" if period else ""
    attachment = f"<Zalacznik>{''.join(blocks)}</Zalacznik>" if blocks else ""
    return (
        f'<Faktura xmlns="{schema}"><Podmiot1><DaneIdentyfikacyjne>{fields(Nazwa=seller)}</DaneIdentyfikacyjne>'
        f"</Podmiot1><Fa>{fields(**heading, RodzajFaktury=kind)}{days}{''.join(body)}</Fa>{attachment}</Faktura>"
    )


def workshop(peak_rate="0.5094", peak_amount="203.76", distribution="730.84", net="1504.84"):
    """March in Energa's C12a with 25 kW, with each amount worked out from the tariff's rates."""
    return invoice(
        row("Razem sprzedaż", net="774.00"),
        row("Razem dystrybucja", net=distribution),
        settlement(deductions={"Wartość prognozowana": "500.00"}),
        net=net,
        seller="ENERGA-OBRÓT S.A.",
        blocks=[
            block(
                {"Kod PPE": POINT_A, "Grupa taryfowa": "C12a", "Moc umowna [kW]": "25"},
                table(
                    "Odczyty",
                    READINGS,
                    "Licznik energii czynnej",
                    "szczytowa|100|110|40|400|0",
                    "pozaszczytowa|200|220|40|800|0",
                ),
                table(
                    "Sprzedaż",
                    CHARGES,
                    "Energia czynna",
                    "szczytowa|kWh|400|-|0.6200|248.00",
                    "pozaszczytowa|kWh|800|-|0.6200|496.00",
                    "Opłata handlowa|zł/mc|-|1|30.00|30.00",
                    total="Suma|||||774.00",
                ),
                table(
                    "Dystrybucja",
                    CHARGES + "|Współczynnik",
                    "Opłata sieciowa stała|zł/kW/mc|25|1|8.08|202.00|",
                    "Opłata sieciowa zmienna",
                    f"szczytowa|kWh|400||{peak_rate}|{peak_amount}|",
                    "pozaszczytowa|kWh|800||0.1482|118.56|",
                    "Abonament|mc||1|0.74|0.74|",
                    "Opłata jakościowa|kWh|1200||0.0332|39.84|",
                    "Opłata OZE|zł/MWh|1200||7.30|8.76|",
                    "Opłata kogeneracyjna|MWh|1.2||3.00|3.60|",
                    "Opłata mocowa|kWh|700||0.2194|153.58|1",
                ),
            )
        ],
    )
