"""Work in other processes gives what serial work gives, whatever happens to the workers."""

import json
import multiprocessing
import os
import signal
import socket
import sys
import threading
from pathlib import Path

import pytest

import certkit
from certkit import workers
from certkit.checker.errors import InputError
from certkit.cli.exits import run
from certkit.workers import WorkerLost, map_in_order
from tests.studies import study

PLANT = {"A": [[1, 0.05], [0.49, 0.98]], "B": [[0], [0.05]], "modes": [{"A": [[0, 0], [0.4, 0]]}, {"B": [[0], [0.06]]}]}


def local_cluster(size):
    distributed = pytest.importorskip("distributed")
    return distributed.LocalCluster(
        n_workers=size,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )


def square_and_pid(x):
    return x * x, os.getpid()


def refuse_three(x):
    if x == 3:
        raise InputError("run3.csv: row 7 is not a number")
    return x


def die_once(item):
    """Kills its process the first time that it meets the number 2."""
    x, marker = item
    if x == 2 and not marker.exists():
        marker.touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return x


def die_at_two(x):
    if x == 2:
        os.kill(os.getpid(), signal.SIGKILL)
    return x


def finish_out_of_turn(item):
    """The first item reads from a FIFO that the last one writes, so it must finish after the second."""
    x, fifo = item
    if x == 0:
        fifo.read_text()
    elif x == 2:
        fifo.write_text("go")
    return x


@pytest.fixture(scope="module")
def cluster():
    with local_cluster(2) as cluster:
        yield cluster


@pytest.fixture(params=["processes", study("cluster")])
def where(request):
    if request.param == "processes":
        return {"jobs": 2}
    return {"scheduler": request.getfixturevalue("cluster").scheduler_address}


def test_the_default_is_serial_and_lazy():
    seen = []
    results = map_in_order(lambda x: seen.append(x) or -x, [1, 2, 3])
    assert (next(results), seen) == (-1, [1])
    assert list(results) == [-2, -3]


def test_results_come_in_order_from_other_processes(where):
    squares, pids = zip(*map_in_order(square_and_pid, [*range(150), 3, 3], **where))
    assert squares == (*(x * x for x in range(150)), 9, 9)
    assert os.getpid() not in pids


def test_a_slow_item_keeps_its_place(tmp_path):
    os.mkfifo(tmp_path / "fifo")
    assert list(map_in_order(finish_out_of_turn, [(x, tmp_path / "fifo") for x in range(3)], jobs=2)) == [0, 1, 2]


def test_an_input_error_arrives_as_itself_in_its_turn(where):
    results = map_in_order(refuse_three, range(6), **where)
    assert [next(results) for _ in range(3)] == [0, 1, 2]
    with pytest.raises(InputError, match=r"^run3\.csv: row 7 is not a number$") as caught:
        next(results)
    assert type(caught.value) is InputError


def test_a_killed_worker_loses_and_doubles_nothing(where, tmp_path):
    marker = tmp_path / "killed"
    assert list(map_in_order(die_once, [(x, marker) for x in range(12)], **where)) == list(range(12))
    assert marker.exists()


def test_an_item_that_always_kills_is_an_error_in_its_turn():
    before = set(multiprocessing.active_children())
    results = map_in_order(die_at_two, range(5), jobs=2)
    assert [next(results), next(results)] == [0, 1]
    with pytest.raises(WorkerLost, match="signal 9"):
        next(results)
    assert set(multiprocessing.active_children()) <= before


def test_stopping_early_ends_busy_workers(tmp_path):
    os.mkfifo(tmp_path / "fifo")
    before = set(multiprocessing.active_children())
    results = map_in_order(finish_out_of_turn, [(1, None), (0, tmp_path / "fifo")], jobs=2)
    assert next(results) == 1
    assert set(multiprocessing.active_children()) - before
    results.close()
    assert set(multiprocessing.active_children()) <= before


def test_a_changed_file_is_read_again(cluster, tmp_path):
    path = tmp_path / "run.csv"
    path.write_text("old")
    held = map_in_order(Path.read_text, [path, path, path], scheduler=cluster.scheduler_address)
    assert next(held) == "old"  # The cluster still holds this call's tasks.
    path.write_text("new")
    assert list(map_in_order(Path.read_text, [path], scheduler=cluster.scheduler_address)) == ["new"]
    held.close()


def test_a_worker_of_another_version_is_refused(cluster, monkeypatch):
    monkeypatch.setattr(workers, "__version__", "0.0.0")
    with pytest.raises(InputError, match="install the same"):
        list(map_in_order(abs, [1], scheduler=cluster.scheduler_address))


@pytest.mark.parametrize(
    "options", [{"jobs": 0}, {"jobs": 1.5}, {"jobs": True}, {"scheduler": " "}, {"jobs": 2, "scheduler": "127.0.0.1:1"}]
)
def test_bad_options_are_refused_at_once(options):
    with pytest.raises(InputError, match="jobs|scheduler"):
        map_in_order(abs, [1], **options)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match="extra `dask`"):
        list(map_in_order(abs, [1], scheduler="tcp://127.0.0.1:1"))


def test_an_unreachable_scheduler_is_an_input_error(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="cannot reach"):
            list(map_in_order(abs, [1], scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}"))


@pytest.fixture
def empty_cluster():
    with local_cluster(0) as cluster:
        yield cluster


def test_a_cluster_without_workers_is_given_up(empty_cluster, monkeypatch):
    monkeypatch.setattr(workers, "NO_WORKER_SECONDS", 0.2)
    with pytest.raises(InputError, match="no worker"):
        list(map_in_order(abs, [1], scheduler=empty_cluster.scheduler_address))


def test_a_scheduler_that_goes_away_is_an_input_error(empty_cluster, monkeypatch):
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 1)
    results = map_in_order(abs, [1], scheduler=empty_cluster.scheduler_address)
    closing = threading.Timer(0.5, empty_cluster.close)
    closing.start()
    with pytest.raises(InputError, match="^scheduler: "):
        list(results)
    closing.join()


@pytest.fixture(scope="module")
def logged(tmp_path_factory):
    """A problem with eight logs, and its certificate from one process."""

    folder, truth = tmp_path_factory.mktemp("rig"), certkit.load({"model": PLANT, "noise": {"variance": [0.1, 0.1]}})
    for seed in range(8):
        certkit.simulate(truth, steps=250, seed=seed).save(folder / f"run{seed}.csv")
    path = folder / "rig.json"
    path.write_text(json.dumps({"model": PLANT, "noise": {"bound": 1}, "data": {"files": ["run*.csv"]}}))
    return path, certkit.certify(path).certificate


@pytest.mark.study
def test_the_sums_equal_the_serial_ones_though_a_worker_is_killed(logged, where, request):
    (path, serial), killed = logged, []
    others = {child.pid for child in multiprocessing.active_children()}

    def kill_a_worker(stage, done, total):
        if done and not killed:
            if "jobs" in where:
                pids = {child.pid for child in multiprocessing.active_children()} - others
            else:
                pids = {nanny.pid for nanny in request.getfixturevalue("cluster").workers.values()}
            killed.append(min(pids))
            os.kill(killed[0], signal.SIGKILL)

    assert certkit.certify(path, progress=kill_a_worker, **where).certificate == serial
    assert killed
    assert (serial["verdict"], serial["data"]["samples"]) == ("certified", "2000")


def test_the_commands_run_on_a_cluster_from_another_folder(logged, cluster, monkeypatch, capsys):
    monkeypatch.chdir(logged[0].parent)
    there = ["--scheduler", cluster.scheduler_address, "--json"]
    assert run(["check", "rig.json", "--baseline", "stored", "--update", *there]) == 0
    assert json.loads(Path("stored/rig.cert.json").read_text())["data"] == logged[1]["data"]
    capsys.readouterr()
    assert run(["verify", "stored/rig.cert.json", "--problem", "rig.json", *there]) == 0
    assert json.loads(capsys.readouterr().out)["replayed"]
