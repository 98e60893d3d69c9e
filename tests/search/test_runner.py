"""The job runner copes with executors, lost tasks, the time limit and Ctrl-C."""

import _thread
import itertools
import os
import threading
from concurrent.futures import Future, ThreadPoolExecutor

import psutil
import pytest
from distributed import Client, LocalCluster
from instances import thesis
from support import correlated, knapsack, ssal, texts

from pyomo_ssal.core.clock import current_task
from pyomo_ssal.search import progress, runner
from pyomo_ssal.search.meet_in_the_middle import plan


def model():
    return thesis(33, 200, 0.5, seed=0)


@pytest.fixture(scope="module")
def expected():
    report = ssal(model(), threads=1)
    assert report.optimum
    return texts(report)


class Intercepting:
    """Passes tasks on to an executor, unless `intercept` answers for them."""

    def __init__(self, executor, intercept):
        self.executor, self.intercept, self.tasks = executor, intercept, 0

    def submit(self, *call):
        self.tasks += 1
        return self.intercept(self.tasks) or self.executor.submit(*call)


def failed():
    future = Future()
    future.set_exception(OSError("worker lost"))
    return future


def cancelled():
    future = Future()
    future.cancel()
    return future


@pytest.mark.parametrize("loss", [failed, cancelled])
def test_a_lost_task_is_run_again(loss, expected):
    with ThreadPoolExecutor(2) as pool:
        executor = Intercepting(pool, lambda task: loss() if task in (1, 4, 7) else None)
        assert texts(ssal(model(), executor=executor)) == expected
    assert executor.tasks > 7


@pytest.mark.parametrize("fault", [failed, lambda: 1 / 0])
def test_the_proof_is_given_up_when_tasks_stay_lost(fault):
    with ThreadPoolExecutor(2) as pool:
        executor = Intercepting(pool, lambda task: fault() if task > 3 else None)
        report = ssal(model(), executor=executor, points="ssl")
    assert report.optimum is None
    assert report.search.startswith("given up")
    assert "objective" not in {cut.proof for cut in report.cuts}


def test_a_task_that_never_returns_ends_at_the_time_limit():
    report = ssal(model(), executor=Intercepting(None, lambda _: Future()), time_limit=1.5)
    assert (report.stop_reason, report.optimum, report.cuts) == ("time_limit", None, [])


def test_a_dask_cluster_with_a_worker_killed_in_mid_run(expected):
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, Client(cluster) as client:
        victim = min(client.run(os.getpid).values())
        executor = Intercepting(
            client.get_executor(),
            lambda task: psutil.Process(victim).kill() if task == 8 else None,
        )
        assert texts(ssal(model(), executor=executor, time_limit=200)) == expected
    assert executor.tasks > 8


def test_a_search_that_runs_slower_than_estimated_is_dropped(monkeypatch, small_budget):
    for constant in "_BUILD_SECONDS", "_NODE_SECONDS", "_SCAN_SECONDS":
        monkeypatch.setattr(plan, constant, getattr(plan, constant) / 1e5)
    report = ssal(thesis(52, 100, 0.75, seed=0), points="ssl")
    assert report.stop_reason != "time_limit"
    assert report.seconds_needed > 60


@pytest.mark.usefixtures("ctrl_c_works")
@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_the_search_and_leaves_the_model_as_it_was(threads, monkeypatch):
    reports, record = itertools.count(), runner.JobRunner._record

    def interrupting(*arguments, **keywords):
        if next(reports) == 2:
            _thread.interrupt_main()
            while current_task().cancellation is None:
                threading.Event().wait(0.01)
        record(*arguments, **keywords)

    monkeypatch.setattr(runner.JobRunner, "_record", interrupting)
    interrupted, threads_before = model(), threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        ssal(interrupted, threads=threads)
    assert next(reports) == 3
    assert not hasattr(interrupted, "ssal_cuts")
    assert threading.active_count() <= threads_before


def test_tee_shows_a_progress_bar(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_WARM_UP_SECONDS", 0)
    ssal(knapsack(*correlated(60, 5)), tee=True)
    printed = capsys.readouterr()
    assert "searching" in printed.err
    assert "bound from the LP" in printed.out
