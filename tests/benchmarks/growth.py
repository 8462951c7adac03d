"""Shows how time and memory grow with the size of a file."""

from measuring import COMMAND, RULES, usage_of
from meter_data import COLUMNS, meter_rows, stamps


def growth(folder):
    """A usual file and one ten times its size."""
    rules = (RULES / "euro-park-2018.tar").read_text(encoding="utf-8")
    for size in (1, 10):
        (folder / "meter.csv").write_text(f"{COLUMNS}\n{meter_rows(stamps(365 * size))[0]}")
        charges = (
            f'let rate_{n} = {n},5 zł/kWh\ncharge c{n} "C" § {n}\n  sum(energy) at rate_{n} * 2 + 1 gr/kWh\n'
            for n in range(400 * size)
        )
        (folder / "large.tar").write_text(rules + "".join(charges), encoding="utf-8")
        for command, file in (("meter", "meter.csv"), ("check", "large.tar")):
            seconds, megabytes = usage_of([COMMAND, command, folder / file])
            print(f"{command}, {(folder / file).stat().st_size // 1000} kB: {seconds:.1f} s, {megabytes:.0f} MB")
