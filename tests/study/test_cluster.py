"""A real Dask scheduler with two worker processes, all on the loopback interface."""

import itertools
import json
import os
import socket
import subprocess
import sys
import time
from concurrent.futures import Future, ThreadPoolExecutor
from unittest.mock import Mock

import pytest

import paretoshop as ps
from paretoshop.cluster import pools
from paretoshop.cluster.pools import Remote

from support.cli import paretoshop
from support.shops import known_fronts
from support.studies import eventually, held_process, is_gone, numbers

distributed = pytest.importorskip("distributed")
LOOPBACK_ONLY = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes, self.workers = folder, [], {}

    def start_scheduler(self):
        file = self.folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", str(file))
        eventually(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def with_two_workers(self):
        while len(self.workers) < 2:
            worker = self._start("worker", self.address, "--no-nanny", "--nthreads", "1")
            self.workers[worker.pid] = worker
        with distributed.Client(self.address, set_as_default=False) as client:
            eventually(lambda: len(client.nthreads()) == 2)
        return self.address

    def kill_worker(self, pid):
        worker = self.workers.pop(pid)
        worker.kill()
        worker.wait()

    def _start(self, *arguments, **variables):
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK_ONLY]
        environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(self.folder)} | variables
        self.processes.append(subprocess.Popen(command, cwd=self.folder, env=environment))
        return self.processes[-1]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    try:
        cluster.start_scheduler()
        yield cluster
    finally:
        for process in cluster.processes:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_a_study_loses_nothing_with_a_worker(cluster, plan, undisturbed, tmp_path):
    (plan.parent / "hold").touch()
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(ps.study, plan, tmp_path, scheduler=cluster.with_two_workers())
        child = held_process(plan.parent)
        cluster.kill_worker(child.ppid())
        assert numbers(running.result(180)) == numbers(undisturbed)
    eventually(lambda: is_gone(child), 20)


def test_islands_pass_routes_to_each_other(cluster):
    shop = ps.generate("sites", jobs=4, operations=2)
    result = ps.solve(
        shop, method="nsga2", evaluations=20_000, workers=2, scheduler=cluster.with_two_workers()
    )
    assert result.stats["rounds"] == 4 and ps.check(shop, result).ok
    assert set(result.points[0].schedule.routes.values()) == {"F1", "F2"}


def test_islands_lose_nothing_with_a_worker_and_repeat_exactly(cluster, tmp_path):
    def sample(search):
        while search.running:
            search.evaluate(search.mutate(search.population(500)))
        try:
            (tmp_path / "hold").rename(tmp_path / "mine")
        except FileNotFoundError:
            return
        (tmp_path / "mine").write_text(str(os.getpid()))
        (tmp_path / "mine").rename(tmp_path / "held")
        time.sleep(600)

    def solve():
        return ps.solve("kacem-8x8", method=sample, evaluations=30_001, workers=2, scheduler=address)

    address = cluster.with_two_workers()
    calm = solve()
    (tmp_path / "hold").touch()
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(solve)
        cluster.kill_worker(held_process(tmp_path).pid)
        shaken = running.result(180)
    assert shaken.values.tolist() == calm.values.tolist()
    assert (shaken.stats["evaluations"], shaken.stats["rounds"]) == (30_001, 6)


@pytest.mark.parametrize(
    ("method", "case"), [("milp", "kacem-4x5"), ("auto", "kacem-4x5"), ("cpsat", "kacem-4x5")]
)
def test_boxes_on_the_workers_prove_the_front(method, case, cluster, monkeypatch):
    [(shop, objectives, front)] = known_fronts(case)
    address, calls, call = cluster.with_two_workers(), itertools.count(1), Remote.call

    def call_and_kill(*arguments):
        if next(calls) == 3:
            cluster.kill_worker(next(iter(cluster.workers)))
        return call(*arguments)

    if method == "cpsat":
        monkeypatch.setattr(Remote, "call", call_and_kill)
    result = ps.solve(shop, objectives, method=method, time_limit=150, scheduler=address)
    assert result.status == "complete"
    assert result.values.ravel().tolist() == pytest.approx([value for point in front for value in point])
    assert len(cluster.workers) == (1 if method == "cpsat" else 2)


def test_a_workers_refusal_reaches_the_user(cluster):
    patiently = ["--time-limit", 300, "--scheduler", cluster.with_two_workers()]
    status, _, error = paretoshop("solve", "kacem-4x5", "--method", "eomo", *patiently)
    assert status == 2
    assert "permutation" in error


@pytest.mark.parametrize(
    ("source", "fault"),
    [("__version__ = '0.0.1'", "has paretoshop 0.0.1"), ("import absent", "cannot load it .No module named")],
)
def test_a_worker_without_our_version_is_named_and_gets_no_task(source, fault, cluster, plan, tmp_path):
    (tmp_path / "paretoshop.py").write_text(source)
    address = cluster.with_two_workers()
    worker = cluster._start("worker", address, "--no-nanny", "--nthreads", "1", PYTHONPATH=str(tmp_path))
    cluster.workers[worker.pid] = worker
    with distributed.Client(address, set_as_default=False) as client:
        eventually(lambda: len(client.nthreads()) == 3)
        [name] = [name for name, pid in client.run(os.getpid).items() if pid == worker.pid]
    with pytest.raises(ps.InputError, match=f"but the worker {name} {fault}"):
        ps.solve("kacem-4x5", method="nsga2", scheduler=address)
    with pytest.raises(ps.InputError, match=f"but the worker {name} {fault}"):
        ps.study(plan, tmp_path / "out", scheduler=address)
    assert worker.poll() is None
    cluster.kill_worker(worker.pid)


def test_a_scheduler_without_workers(cluster, monkeypatch):
    for pid in list(cluster.workers):
        cluster.kill_worker(pid)
    with distributed.Client(cluster.address, set_as_default=False) as client:
        eventually(lambda: not client.nthreads())
    monkeypatch.setattr(pools, "WORKER_SECONDS", 0.2)
    with pytest.raises(ps.InputError, match="has no workers"):
        ps.solve("kacem-4x5", method="nsga2", scheduler=cluster.address)


@pytest.mark.parametrize(("status", "loss"), [("closed", "the connection"), ("running", "several workers")])
def test_a_cluster_that_fails_for_good_leaves_the_front_so_far(status, loss, monkeypatch):
    client, calls = Mock(status="running", nthreads=lambda: {"worker": 1}), itertools.count()

    client.run.return_value, client.run_on_scheduler.return_value = {}, ps.__version__

    def submit(function, *arguments):
        future = Future()
        if next(calls) == 0:
            future.set_result(function(*arguments))
        else:
            client.status = status
            future.set_exception(distributed.KilledWorker("task", Mock(), 3))
        return future

    client.get_executor.return_value.submit = submit
    monkeypatch.setattr(pools, "_connect", lambda address: client)
    result = ps.solve("kacem-4x5", method="nsga2", evaluations=10_000, scheduler="stand-in")
    assert result.points and result.stats["evaluations"] == 5000
    assert result.notes[0].startswith(f"The search ended early: it lost {loss}")
    client.status = "running"
    with pytest.raises(ps.InputError, match=f"lost {loss}"):
        ps.solve("kacem-4x5", method="nsga2", evaluations=10_000, scheduler="stand-in")


def test_an_address_that_nobody_answers_at(plan, tmp_path, monkeypatch):
    monkeypatch.setattr(pools, "CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        status, _, error = paretoshop("study", plan, "--out", tmp_path, "--scheduler", address)
    assert status == 2
    assert f"no Dask scheduler answers at {address}" in error


@pytest.mark.parametrize("address", ["", "8786", "no address"])
def test_what_is_no_address_is_never_dialled(address, monkeypatch):
    monkeypatch.setattr(distributed, "Client", lambda *_, **__: pytest.fail("dialled"))
    with pytest.raises(ps.InputError, match="expected an address"):
        ps.solve("kacem-4x5", method="nsga2", scheduler=address)
