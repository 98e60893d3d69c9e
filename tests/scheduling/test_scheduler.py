"""Turns, shares, pauses and races, with workers whose work is counted and not timed."""

import threading

import pytest

from pyomo_ssal.core.clock import current_task
from pyomo_ssal.scheduling import cores
from pyomo_ssal.scheduling.scheduler import Scheduler, Worker, race


def step():
    """A second of work, and the end of a turn."""
    current_task().charge(1.0)
    current_task().pause_until(lambda: True)


def noting(name, turns, steps=10**9):
    def work():
        for _ in range(steps):
            turns.append(name)
            step()
        return name

    return work


def run(workers, until, cores=1):
    scheduler = Scheduler(lambda: cores)
    for worker in workers:
        scheduler.add(worker)
    try:
        scheduler.run(until=lambda: until() or scheduler.is_idle)
    finally:
        scheduler.stop("the test has ended")
    assert not any(worker.thread.is_alive() for worker in workers if worker.thread)


def test_the_time_is_divided_by_the_shares():
    turns = []
    workers = [Worker("", noting(share, turns), lambda share=share: share) for share in (1, 3, 0)]
    run(workers, until=lambda: len(turns) >= 200)
    assert [turns[:200].count(share) for share in (1, 3, 0)] == pytest.approx([50, 150, 0], abs=1)


def test_a_paused_worker_goes_on_where_it_was():
    turns = []
    other = Worker("", noting("other", turns, 3), lambda: len(turns) >= 2)
    paused = Worker("", noting("paused", turns, 4), lambda: len(turns) < 2 or other.is_done)
    run([paused, other], until=lambda: False)
    assert turns == ["paused"] * 2 + ["other"] * 3 + ["paused"] * 2


@pytest.mark.parametrize(("cores", "group", "most"), [(1, None, 1), (2, None, 2), (3, "one", 1)])
def test_no_more_run_at_once_than_there_are_cores(cores, group, most):
    running, counts = set(), []

    def work():
        for _ in range(10):
            running.add(threading.get_ident())
            threading.Event().wait(0.002)
            counts.append(len(running))
            running.discard(threading.get_ident())
            step()

    run([Worker("", work, group=group) for _ in range(4)], until=lambda: False, cores=cores)
    assert (len(counts), max(counts)) == (40, most)


def test_a_workers_error_reaches_the_caller_and_stops_the_others():
    with pytest.raises(ZeroDivisionError):
        run([Worker("", noting("", [])), Worker("", lambda: 1 / 0)], until=lambda: False)


def test_the_first_racer_with_a_result_wins():
    def dropping_out():
        raise LookupError

    works = [dropping_out, lambda: None, noting("slow", []), noting("quick", [], 3)]
    assert race([Worker("", work) for work in works], 1, drop_out=LookupError) == "quick"
    with pytest.raises(LookupError):
        race([Worker("", work) for work in works[:2]], 1, drop_out=LookupError)


def test_loading_is_not_charged():
    task = current_task()
    before = task.count()
    with task.loading():
        sum(range(3_000_000))
    uncharged = task.count() - before
    sum(range(3_000_000))
    assert 10 * uncharged < task.count() - before


@pytest.mark.parametrize(
    ("files", "usable"),
    [
        ({"cpu.max": "200000 100000\n"}, 2),
        ({"cpu.max": "50000 100000\n"}, 1),
        ({"cpu.max": "max 100000\n"}, 8),
        ({"cpu/cpu.cfs_quota_us": "300000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 3),
        ({"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, 8),
        ({}, 8),
    ],
)
def test_a_containers_quota_counts_as_its_cores(files, usable, tmp_path, monkeypatch):
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(cores, "_CGROUPS", tmp_path)
    monkeypatch.setattr(cores.os, "sched_getaffinity", lambda _: range(8), raising=False)
    assert cores.usable_cores() == usable
