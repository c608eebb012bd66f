import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

import trendcycle as tc
from trendcycle.studies import tasks as task_module
from trendcycle.studies.runner import Runner
from trendcycle.studies.tasks import Task, identity

from support.fits import small_model, us_data
from support.tasks import draw, tasks, with_a_pause

pytestmark = pytest.mark.skipif(os.name != "posix", reason="kills process groups")
ENVIRONMENT = {**os.environ, "PYTHONPATH": str(Path(__file__).parents[2])}


def run(work, **options):
    return [
        arrays and arrays["x"].tolist()
        for arrays in Runner(**{"progress": False, **options}).run(work, "Test")
    ]


def ran(log):
    """(task, process) of each start, in order of time."""
    names = sorted((path.name.split("-") for path in log.iterdir()), key=lambda parts: int(parts[2]))
    return [(int(number), int(process)) for number, process, _ in names]


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)


def start(stack, *words, **options):
    process = subprocess.Popen(
        [sys.executable, *map(str, words)],
        env=ENVIRONMENT,
        start_new_session=True,
        stderr=subprocess.DEVNULL,
        **options,
    )
    stack.callback(process.wait)
    stack.callback(lambda: process.poll() is None and os.killpg(process.pid, signal.SIGKILL))
    return process


@pytest.fixture
def log(tmp_path):
    (tmp_path / "log").mkdir()
    return tmp_path / "log"


def test_results_depend_on_the_seed_and_the_task_but_not_on_order_or_executor(capsys):
    expected = run(tasks(range(4)), cores=1)
    assert len({tuple(x) for x in expected}) == 4
    assert run(tasks([3, 1]), cores=1) == [expected[3], expected[1]]
    assert run(tasks([0]), seed=1) != expected[:1]
    with ThreadPoolExecutor(2) as threads:
        assert run(tasks(range(4)), scheduler=threads) == expected
    results = Runner(cores=2).run(tasks(range(4)), "Test")
    assert [(r["x"].tolist(), r["threads"]) for r in results] == [(x, 1) for x in expected]
    assert "min left" in capsys.readouterr().err


@pytest.mark.slow
def test_a_task_that_fails_or_crashes_is_reported_and_the_rest_carry_on():
    runner = Runner(cores=2, progress=False)
    results = runner.run(tasks(["crash", "raise", 1]), "Test")
    assert results[:2] == [None, None]
    assert results[2]["x"].tolist() == run(tasks([1]))[0]
    assert sorted(runner.failures) == [
        "task crash failed: its worker process died",
        "task raise failed: ArithmeticError: no good",
    ]


def test_identity_follows_declaration_data_and_settings_but_not_labels():
    spec, data = small_model(), us_data()
    revised = data.copy()
    revised.iloc[5, 0] += 1e-9

    def of(label="a", spec=spec, data=data, draws=1):
        return identity(Task(label, draw, {"spec": spec, "data": data, "draws": draws}))

    assert of() == of("b") == of(spec=small_model().named("other")) == of(data=data.copy())
    changed = [
        of(spec=spec.fix("*.drift", 1)),
        of(data=revised),
        of(data=data.shift(1, freq="Q")),
        of(draws=2),
    ]
    assert len({of(), *changed}) == 5


def test_stored_results_are_reused_unless_stale_or_damaged(tmp_path, log, monkeypatch):
    work, store = tasks([0], log=str(log)), tmp_path / "store"
    first = run(work, store=store)
    assert (run(work, store=store), len(ran(log))) == (first, 1)
    (path,) = store.iterdir()
    path.write_bytes(path.read_bytes()[:100])
    assert (run(work, store=store), len(ran(log))) == (first, 2)
    run(work, store=store, seed=1)
    monkeypatch.setattr(task_module, "version", lambda library: "next")
    assert (run(work, store=store), len(ran(log))) == (first, 4)


@pytest.mark.slow
def test_a_killed_run_resumes(tmp_path, log):
    store, gate = tmp_path / "store", tmp_path / "gate"
    program = (
        "import sys; from trendcycle.studies.runner import Runner; from support.tasks import with_a_pause;"
        "Runner(store=sys.argv[1], cores=2).run(with_a_pause(*sys.argv[2:]), 'Test')"
    )
    with ExitStack() as stack:
        start(stack, "-c", program, store, log, gate)
        wait_until(lambda: len(list(store.glob("*.npz"))) == 3 and len(ran(log)) == 5)
    gate.touch()
    resumed = run(with_a_pause(log, gate), store=store, cores=1)
    assert [number for number, _ in ran(log)[5:]] == [3, 4]
    assert resumed == run(with_a_pause(log, gate), cores=1)


@pytest.mark.slow
def test_a_dask_cluster_survives_the_loss_of_a_worker(tmp_path, log):
    from distributed import Client

    gate, address_file = tmp_path / "gate", tmp_path / "scheduler.json"
    local = [
        "--host",
        "127.0.0.1",
        "--dashboard-address",
        "127.0.0.1:0",
        "--no-dashboard",
        "--scheduler-file",
        address_file,
    ]
    with ExitStack() as stack:
        start(stack, "-m", "dask", "scheduler", "--port", 0, *local)
        workers = [
            start(stack, "-m", "dask", "worker", "--nthreads", 1, "--no-nanny", *local, cwd=tmp_path)
            for _ in range(2)
        ]
        with Client(scheduler_file=str(address_file), set_as_default=False, timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
            address = client.scheduler.address
        with ThreadPoolExecutor(1) as background:
            try:
                study = background.submit(
                    run, with_a_pause(log, gate), scheduler=address, store=tmp_path / "store"
                )
                wait_until(lambda: any(number >= 3 for number, _ in ran(log)))
                stuck, victim = next(pair for pair in ran(log) if pair[0] >= 3)
                next(worker for worker in workers if worker.pid == victim).kill()
            finally:
                gate.touch()
            results = study.result(120)
        assert len({process for number, process in ran(log) if number == stuck}) == 2
        assert results == run(with_a_pause(log, gate), cores=1)

        spec, options = (
            tc.Model({"cpi": tc.Trend() + tc.Noise()}),
            {"draws": 50, "tune": 50, "progress": False},
        )
        remote, here = (
            tc.sensitivity(spec, us_data(), scheduler=where, **options) for where in (address, None)
        )
        np.testing.assert_array_equal(remote.dataset["parameter_q50"], here.dataset["parameter_q50"])
