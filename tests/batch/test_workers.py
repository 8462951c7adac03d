"""A batch gives the same bytes in one process, in several and on a cluster; and leaves nothing, however it ends."""

import multiprocessing
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

import pyarrow.csv
import pyarrow.parquet
import pytest
from distributed import Client, LocalCluster

import tariffdsl
from tariffdsl.batch.executors.processes import processes
from tariffdsl.batch.shuffle import file_splits, spill, stream
from tariffdsl.cli import batch
from tests.meter_files import tauron
from tests.support import EXAMPLES, load, period, plain_csv, refusal, starts

pytestmark = pytest.mark.slow

DAYS = [f"2025-10-{day}" for day in range(24, 29)]
METERS = [f"M{number}" for number in range(12)]
HEADER = "meter_id,start,energy_kwh\n"
RUN = "batch own.tar in/a.csv --meter days --out out/bills.{0} --lines out/lines.{0}"
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """Its workers start in a folder of their own, as on another machine."""
    home = tmp_path_factory.mktemp("cluster")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(home)
        started = LocalCluster(
            host="127.0.0.1", n_workers=2, threads_per_worker=2, dashboard_address="127.0.0.1:0", local_directory=home
        )
    with started, Client(started, set_as_default=False) as client:
        yield client


@pytest.fixture
def month(write, monkeypatch, tmp_path):
    """A file for each day, across a clock change, with one of each kind of trouble."""
    for day in DAYS:
        rows = [
            f"{name},{start:%Y-%m-%d %H:%M},{number}.{start.hour * 37 % 100}\n"
            for number, name in enumerate([*METERS, "nobody's"])
            for start in starts(day)
        ]
        if day == DAYS[3]:
            rows[30], rows[60], rows[80] = "", rows[60].replace(".", ","), rows[80].replace(".", "x")
        write(f"days/{day}.csv", HEADER + "".join(rows))
    pyarrow.parquet.write_table(pyarrow.csv.read_csv(f"days/{DAYS[0]}.csv"), f"days/{DAYS[0]}.parquet")
    Path(f"days/{DAYS[0]}.csv").unlink()
    write("days/T.csv", tauron(DAYS[0])), write("days/H.csv", "<html>"), write("in/own.csv", tauron(DAYS[0]))
    rows = [f"{name},C22a,{DAYS[0]},{DAYS[-1]}," for name in [*reversed(METERS), "absent"]]
    rows += [
        f"{name},C11,{DAYS[0]},{DAYS[0]},{file}"
        for name, file in zip("THOL", ["", "", "own.csv", "lost.csv"], strict=True)
    ]
    write("in/a.csv", "\n".join(["account,group,from,to,meter", *rows, rows[0]]))
    write("shared/extra.tar", 'charge extra "Dopłata"  § 1\n  1 zł\n')
    write("own.tar", 'use "kghm-2019.tar"\nuse "shared/extra.tar"\n')
    for name in ("out", "tmp"):
        (tmp_path / name).mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "tmp"))
    monkeypatch.setenv("TMPDIR", str(tmp_path / "tmp"))
    monkeypatch.setattr(stream, "HELD_ROWS", 400)
    monkeypatch.setattr(file_splits, "BLOCK_BYTES", 3000)


def all_that_it_gives(cli, line, status=1):
    said = cli(line, status).output
    assert list(Path("tmp").iterdir()) == []
    return said, {path.name: path.read_bytes() for path in Path("out").iterdir()}


def test_daily_files_give_the_bills_and_refusals_of_eval(month, cli, snapshot):
    said, files = all_that_it_gives(cli, RUN.format("csv"))
    assert said == snapshot
    gross = {line.split(",")[0]: line.split(",")[5] for line in files["bills.csv"].decode().splitlines()}
    for name in ("M0", "M11"):
        meter = {"file": sorted(Path("days").glob("2025*")), "id": name}
        expected = tariffdsl.load("own.tar").bill({"group": "C22a", "meter": meter} | period(DAYS[0], DAYS[-1]))
        assert gross[name] == str(expected.gross)


def test_it_is_the_same_in_memory_and_when_sorted_in_two_rounds(month, cli, monkeypatch, cluster):
    expected = all_that_it_gives(cli, RUN.format("csv"))
    monkeypatch.setattr(spill, "MOST_FOLDERS", 3)
    assert all_that_it_gives(cli, f"{RUN.format('csv')} --cluster {cluster.scheduler.address}") == expected
    assert all_that_it_gives(cli, RUN.format("csv")) == expected
    monkeypatch.setattr(stream, "HELD_ROWS", 10**6)
    assert all_that_it_gives(cli, RUN.format("csv") + " --scratch nowhere") == expected


def test_files_with_different_steps_are_not_read_as_one_table(cli, write):
    for day, minutes in zip(DAYS, (15, 60), strict=False):
        write(f"days/{day}.csv", HEADER + "".join(f"A,{start.isoformat()},1\n" for start in starts(day, None, minutes)))
    write("a.csv", f"account,group,from,to\nA,C11,{DAYS[0]},{DAYS[1]}")
    cli("batch kghm-2019 a.csv --meter days --out o.csv")
    expected = load("kghm-2019").bill({"group": "C11", "energy": 120} | period(*DAYS[:2]))
    assert f",{expected.net}," in Path("o.csv").read_text()


@pytest.mark.parametrize("format", ["csv", "parquet", "xlsx"])
def test_the_bytes_are_the_same_however_it_is_run(format, month, cli, cluster):
    expected = all_that_it_gives(cli, RUN.format(format))
    assert all_that_it_gives(cli, f"{RUN.format(format)} --cluster {cluster.scheduler.address}") == expected
    if format == "csv":
        assert all_that_it_gives(cli, f"{RUN.format(format)} --jobs 2") == expected


def test_balances_carry_through_an_accounts_rows_and_from_an_earlier_run(cli, write, cluster, tmp_path):
    header = "account,group,from,to,phases,billing_cycle,annual_consumption,prosumer,export_price,price,meter\n"
    terms = f"1,1,2000,net_billing,monthly,0.5 zł/kWh,{EXAMPLES / 'solar.csv'}"
    for name, months in {"first": ["07-31", "06-30"], "second": ["09-30", "08-31"]}.items():
        rows = [f"{account},G11,2026-{end[:2]}-01,2026-{end},{terms}\n" for end in months for account in "ABC"]
        write(f"{name}.csv", header + "".join(rows))
    cli("batch tauron fixed-price first.csv --out before.csv")
    cli("batch tauron fixed-price second.csv --after before.csv --out alone.csv")
    cli(f"batch tauron fixed-price second.csv --after before.csv --out far.csv --cluster {cluster.scheduler.address}")
    assert "balances.deposit" in Path("alone.csv").read_text("utf-8")
    assert Path("far.csv").read_bytes() == Path("alone.csv").read_bytes()


def test_a_cluster_bills_cohorts(cli, cluster, write):
    rows = "".join(f"K{number},G11,2000-11-01,2000-11-30,{number - 1}\n" for number in range(20))
    write("alike.csv", f"account,group,from,to,energy\n{rows}")
    run = "batch gorazdze-2000 alike.csv"
    cli(f"{run} --out alone.csv --lines alone-lines.csv", 1)
    cli(f"{run} --out far.csv --lines far-lines.csv --cluster {cluster.scheduler.address}", 1)
    assert Path("alone.csv").read_text("utf-8").count("G11") == 19
    assert Path("far.csv").read_bytes() == Path("alone.csv").read_bytes()
    assert Path("far-lines.csv").read_bytes() == Path("alone-lines.csv").read_bytes()


def test_the_progress_is_each_row_once(month, cli, cluster, monkeypatch):
    steps, run_batch = [], batch.run_batch
    monkeypatch.setattr(batch, "run_batch", lambda job, out, lines, _: run_batch(job, out, lines, steps.append))
    for how in ("", f"--cluster {cluster.scheduler.address}"):
        steps.clear()
        cli(f"{RUN.format('csv')} {how}", 1)
        assert sum(steps) == 18


def test_a_file_that_stops_the_run_is_the_same_error_and_leaves_nothing(month, cli, cluster, write):
    write("days/2025-10-26 notes.csv", "<html>"), write("days/z.csv", "")
    expected = all_that_it_gives(cli, RUN.format("csv"))
    assert expected[0].startswith("error: days/2025-10-26 notes.csv: this is a web page")
    assert expected[1] == {}
    assert all_that_it_gives(cli, f"{RUN.format('csv')} --cluster {cluster.scheduler.address}") == expected


def on_first_worker(cluster, action, *arguments):
    address = min(cluster.nthreads())
    cluster.run(action, *arguments, workers=[address])
    return address


class TestACluster:
    @pytest.fixture
    def run(self, month, cli, cluster):
        cluster.wait_for_workers(2)
        return partial(all_that_it_gives, cli, f"{RUN.format('csv')} --cluster {cluster.scheduler.address}")

    def test_a_worker_of_another_version_is_refused_by_name(self, run, cluster):
        def set_version(version):
            sys.modules.get("tariffdsl", __import__("tariffdsl")).__version__ = version

        address = on_first_worker(cluster, set_version, "0.0.1")
        said, files = run()
        on_first_worker(cluster, set_version, tariffdsl.__version__)
        assert f"({address}): it has tariffdsl 0.0.1" in said
        assert files == {}

    @pytest.mark.parametrize("role", ["worker", "scheduler"])
    def test_another_python_is_refused_before_any_code_is_sent(self, role, run, cluster, monkeypatch):
        versions = cluster.get_versions()
        address = min(versions["workers"]) if role == "worker" else cluster.scheduler.address
        machine = versions["workers"][address] if role == "worker" else versions["scheduler"]
        machine["host"]["python"] = "3.9.1.final.0"
        monkeypatch.setattr(Client, "get_versions", lambda _: versions)
        monkeypatch.delattr(Client, "run")
        monkeypatch.delattr(Client, "submit")
        said, files = run()
        assert f"{role} {address}: it runs Python 3.9, and this is Python 3.{sys.version_info.minor};" in said
        assert files == {}

    @pytest.mark.parametrize("name", [f"{DAYS[1]}.csv", "own.csv", "in-use"])
    def test_a_worker_that_cannot_see_a_file_is_refused_by_name(self, name, run, cluster):
        def hide(name):
            from tariffdsl.batch.executors import remote_task

            size_of = remote_task.real_size_of = getattr(remote_task, "real_size_of", remote_task.size_of)
            remote_task.size_of = lambda path: None if path.name == name else size_of(path)

        cluster.run(hide, name)
        said, files = run()
        cluster.run(hide, "")
        assert said.startswith("error: worker ")
        assert "): it cannot see " in said
        assert name in said
        assert files == {}

    def test_the_rule_files_travel_with_the_work(self, run, cli, monkeypatch):
        expected, run_batch = all_that_it_gives(cli, RUN.format("csv")), batch.run_batch

        def without_rule_files(*arguments):
            shutil.rmtree("shared")
            Path("own.tar").unlink()
            return run_batch(*arguments)

        monkeypatch.setattr(batch, "run_batch", without_rule_files)
        assert run() == expected

    @posix_only
    @pytest.mark.parametrize("step", ["spill.spill", "spill.chunks_in"])
    def test_a_killed_worker_loses_and_doubles_nothing(self, step, run, cli, cluster, tmp_path):
        def die_once_after(step, mark):
            from tariffdsl.batch.shuffle import spill

            name = step.partition(".")[2]
            real = getattr(spill, name)

            def dying(*arguments):
                found = real(*arguments)
                with suppress(FileExistsError):
                    mark.touch(exist_ok=False)
                    os.kill(os.getpid(), signal.SIGKILL)
                return found

            setattr(spill, name, dying)

        expected = all_that_it_gives(cli, RUN.format("csv"))
        cluster.run(die_once_after, step, tmp_path / "died")
        assert run() == expected
        assert (tmp_path / "died").exists()

    def test_an_address_where_nothing_answers(self, month, cli, monkeypatch):
        monkeypatch.setattr("tariffdsl.batch.executors.cluster._CONNECT_SECONDS", 1)
        with socket.socket() as held:
            held.bind(("127.0.0.1", 0))
            address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
            said, files = all_that_it_gives(cli, f"{RUN.format('csv')} --cluster {address}")
        assert said.startswith(f"error: {address}: no Dask scheduler answers")
        assert files == {}

    def test_without_the_extra_it_says_how_to_install_it(self, month, cli, monkeypatch):
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert 'pip install ".[cluster]"' in cli(f"{RUN.format('csv')} --cluster tcp://127.0.0.1:1", 1).stderr


@posix_only
class TestProcesses:
    def test_a_killed_one_is_replaced(self):
        others = set(multiprocessing.active_children())
        with processes(2) as workers:
            for child in set(multiprocessing.active_children()) - others:
                child.kill()
            assert list(workers.results_of(partial(abs, -number) for number in range(20))) == list(range(20))

    def test_a_task_that_kills_every_worker_is_refused(self, monkeypatch):
        monkeypatch.setattr("tariffdsl.batch.executors.processes.MOST_DEATHS", 1)
        with processes(1) as workers:
            assert "workers died on one task" in refusal(list, workers.results_of([partial(os._exit, 1)]))

    def wait_until(self, condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.05)

    @pytest.mark.parametrize("stop", ["SIGINT", "SIGTERM", "SIGKILL"])
    def test_however_it_is_stopped_no_sorted_data_stays(self, stop, month, write):
        write("in/a.csv", f"account,group,from,to,meter\nM0,C11,{DAYS[0]},{DAYS[0]},\nP,C11,{DAYS[0]},{DAYS[0]},pipe")
        os.mkfifo("in/pipe")
        Path("days/H.csv").unlink()
        command = [sys.executable, "-m", "tariffdsl", *RUN.format("csv").split(), "--jobs", "2"]
        run = subprocess.Popen(command, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
        # Opening the pipe waits until a worker is billing from it.
        with Path("in/pipe").open("w"):
            assert list(Path("tmp").rglob("*.arrow"))
            run.send_signal(getattr(signal, stop))
            assert run.wait() != 0
            self.wait_until(lambda: not list(Path("tmp").iterdir()))
        assert [path.name for path in Path("out").iterdir() if stop != "SIGKILL" or path.suffix != ".part"] == []

    def test_a_full_disk_while_sorting_leaves_nothing(self, month, write):
        import resource

        Path("days/H.csv").unlink()
        write("days/more.csv", plain_csv(starts(DAYS[0], "2025-12-31")))
        write("in/a.csv", f"account,group,from,to\nmore,C11,{DAYS[0]},{DAYS[0]}")
        run = subprocess.run(
            [sys.executable, "-m", "tariffdsl", *RUN.format("csv").split(), "--jobs", "2"],
            capture_output=True,
            text=True,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)),
        )
        assert run.returncode == 1
        assert "meter data cannot be sorted here: File too large; name another folder with --scratch" in run.stderr
        assert [*Path("tmp").iterdir(), *Path("out").iterdir()] == []
