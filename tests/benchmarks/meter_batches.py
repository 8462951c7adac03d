"""Bills a month of 5,000 meters, from one file and from a file for each day."""

import sys

from measuring import COMMAND, in_turns, megabytes_of, seconds_of
from meter_data import COLUMNS, meter_rows, stamps


def sorted_file(folder, count):
    times = stamps(31)
    loads = [meter_rows(times, "@,")[0] for _ in range(50)]
    meter, accounts = folder / f"meters-{count}.csv", folder / f"accounts-{count}.csv"
    with meter.open("w") as file:
        file.write(f"meter_id,{COLUMNS}\n")
        file.writelines(loads[n % len(loads)].replace("@", f"M{n:05}") for n in range(count))
    rows = "".join(f"M{n:05},B22,2001-01-01,2001-01-31,{300 + n % 200} kW\n" for n in range(count))
    accounts.write_text(f"account,group,from,to,contracted_power\n{rows}")
    return meter, [COMMAND, "batch", "gorazdze-2000", accounts, "--meter", meter, "--out", folder / "bills.csv"]


def batch(folder):
    (meter, large), (_, small) = sorted_file(folder, 5000), sorted_file(folder, 500)
    reading = [sys.executable, "-c", "import sys, pyarrow.csv; pyarrow.csv.read_csv(sys.argv[1])", meter]
    own, arrow = in_turns(5, seconds_of(large), seconds_of(reading))
    size = meter.stat().st_size // 10**6
    print(f"batch of {size} MB: {own:.2f} s; read_csv {arrow:.2f} s; {own / arrow:.2f}x its time (at most 3x)")
    many, few = in_turns(2, megabytes_of(large), megabytes_of(small))
    print(f"batch memory: 5,000 meters {many:.0f} MB; 500 meters {few:.0f} MB; {many / few:.2f}x (at most 2x)")


def daily_files(folder, count):
    """The same meters as `sorted_file`, in a file for each day."""
    days = folder / f"days-{count}"
    days.mkdir()
    times = stamps(31)
    for day in range(31):
        loads = [meter_rows(times[96 * day : 96 * (day + 1)], "@,")[0] for _ in range(50)]
        with (days / f"2001-01-{day + 1:02}.csv").open("w") as file:
            file.write(f"meter_id,{COLUMNS}\n")
            file.writelines(loads[n % len(loads)].replace("@", f"M{n:05}") for n in range(count))
    accounts = folder / f"accounts-{count}.csv"
    return [COMMAND, "batch", "gorazdze-2000", accounts, "--meter", days, "--out", folder / "bills.csv"]


def daily(folder):
    (_, one_file), _ = sorted_file(folder, 5000), sorted_file(folder, 500)
    large, small = daily_files(folder, 5000), daily_files(folder, 500)
    jobs = [seconds_of(command) for command in (large, one_file, [*large, "--jobs", "2"])]
    own, in_order, shared = in_turns(3, *jobs)
    print(f"daily files: {own:.2f} s; one sorted file {in_order:.2f} s; {own / in_order:.2f}x (at most 2.5x)")
    print(f"  with --jobs 2: {shared:.2f} s")
    many, few = in_turns(2, megabytes_of(large), megabytes_of(small))
    print(f"daily memory: 5,000 meters {many:.0f} MB; 500 meters {few:.0f} MB; {many / few:.2f}x (at most 2x)")
