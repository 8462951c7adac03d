"""Bills a year of one meter, beside NREL's PySAM."""

from datetime import datetime
from functools import partial

from measuring import in_turns, milliseconds_of
from meter_data import COLUMNS, meter_rows, stamps

import tariffdsl


def utility_rate_model():
    """B22 as nearly as Utilityrate5 can say it: seasonal time-of-use prices, a demand charge and a fixed charge."""
    from PySAM import Utilityrate5

    model = Utilityrate5.new()
    peaks = [{*range(7, 13), *(range(19, 22) if 3 <= month <= 8 else range(16, 21))} for month in range(12)]
    flat = [[1] * 24] * 12
    model.assign(
        {
            "Lifetime": {"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0},
            "SystemOutput": {"gen": [0] * 35040, "degradation": [0]},
            "Load": {"load_escalation": [0]},
            "ElectricityRates": {
                "en_electricity_rates": 1,
                "rate_escalation": [0],
                "ur_metering_option": 0,
                "ur_monthly_fixed_charge": 1172.2,
                "ur_ec_sched_weekday": [[2 if hour in hours else 1 for hour in range(24)] for hours in peaks],
                "ur_ec_sched_weekend": flat,
                "ur_ec_tou_mat": [[1, 1, 1e38, 0, 0.3111, 0], [2, 1, 1e38, 0, 0.3211, 0]],
                "ur_dc_enable": 1,
                "ur_dc_sched_weekday": flat,
                "ur_dc_sched_weekend": flat,
                "ur_dc_tou_mat": [[1, 1, 1e38, 0]],
                "ur_dc_flat_mat": [row for month in range(12) for row in ([month, 1, 400, 0], [month, 2, 1e38, 8.7])],
            },
        }
    )
    return model


def monthly_bills(folder):
    times, meters, loads = stamps(365), [], []
    for _ in range(30):
        text, active = meter_rows(times)
        (folder / "year.csv").write_text(f"{COLUMNS}\n{text}")
        meters.append(tariffdsl.read_meter(folder / "year.csv"))
        loads.append((active / 250).tolist())
    tariff, model = tariffdsl.load("gorazdze-2000"), utility_rate_model()
    account = {"group": "B22", "from": "2001-01-01", "to": "2001-12-31", "contracted_power": "400 kW"}

    def ours(meter):
        return sum(bill.gross for bill in tariff.monthly_bills(account | {"meter": meter}))

    def ours_with_lines(meter):
        return [bill.lines for bill in tariff.monthly_bills(account | {"meter": meter})]

    def theirs(load):
        model.Load.load = load
        model.execute(0)
        return model.Outputs.utility_bill_wo_sys_year1

    own, worded, sam = in_turns(
        15, milliseconds_of(ours, meters), milliseconds_of(ours_with_lines, meters), milliseconds_of(theirs, loads)
    )
    print(f"monthly_bills: {own:.2f} ms; PySAM {sam:.2f} ms; {sam / own:.1f}x faster (must be 7x)")
    print(f"  reading every line as decimals too: {worded:.2f} ms; {sam / worded:.1f}x faster")


def polish_spreadsheet(text):
    rows = (line.split(",") for line in text.splitlines())
    lines = (
        f"{datetime.fromisoformat(start):%d.%m.%Y %H:%M};{';'.join(rest).replace('.', ',')}" for start, *rest in rows
    )
    header = "Początek;Energia czynna [kWh];Bierna indukcyjna [kvarh];Bierna pojemnościowa [kvarh]"
    return "\r\n".join([header, *lines, ""]).encode("cp1250")


def whole_job(folder):
    """From a file to twelve bills."""
    import pandas

    times = stamps(365)
    tariff, model = tariffdsl.load("gorazdze-2000"), utility_rate_model()
    account = {"group": "B22", "from": "2001-01-01", "to": "2001-12-31", "contracted_power": "400 kW"}

    def plain(path):
        table = pandas.read_csv(path)
        return table, pandas.to_datetime(table["start"], format="ISO8601", utc=True)

    def polish(path):
        table = pandas.read_csv(path, sep=";", decimal=",", encoding="cp1250")
        return table, pandas.to_datetime(table["Początek"], format="%d.%m.%Y %H:%M")

    def ours(path):
        return [bill.lines for bill in tariff.monthly_bills(account | {"meter": path})]

    def theirs(read, path):
        model.Load.load = (read(path)[0].iloc[:, 1] * 4).tolist()
        model.execute(0)
        return model.Outputs.utility_bill_wo_sys_year1

    texts = [meter_rows(times)[0] for _ in range(5)]
    forms = {
        "plain CSV": (plain, lambda text: f"{COLUMNS}\n{text}".encode()),
        "Polish CSV": (polish, polish_spreadsheet),
    }
    for name, (read, written) in forms.items():
        paths = [folder / f"{number}.csv" for number in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_bytes(written(text))
        own, other = in_turns(11, milliseconds_of(ours, paths), milliseconds_of(partial(theirs, read), paths))
        print(
            f"whole job, {name}: {own:.1f} ms; pandas and PySAM {other:.1f} ms; {other / own:.1f}x faster (must be 2x)"
        )
