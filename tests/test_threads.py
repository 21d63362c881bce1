import threading

import pytest

import coursekit as ck
from coursekit._core import threads
from coursekit._core.threads import in_threads, thread_count


@pytest.fixture
def load(monkeypatch, tmp_path):
    """An idle machine of 16 cores, of which 8 are ours."""
    for name in ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(threads, "_own_cores", lambda: 8)
    monkeypatch.setattr(threads.os, "cpu_count", lambda: 16)
    monkeypatch.setattr(threads, "_LOAD", tmp_path / "loadavg")
    return tmp_path / "loadavg"


@pytest.mark.parametrize("name", ["OMP_NUM_THREADS", "NUMBA_NUM_THREADS"])
@pytest.mark.parametrize(("value", "count"), [("3", 3), ("4,2", 4), ("99", 8), ("0", 8), ("x", 8)])
def test_a_hub_can_cap_the_threads(load, monkeypatch, name, value, count):
    monkeypatch.setenv(name, value)
    assert thread_count() == count


@pytest.mark.parametrize(
    ("text", "count"),
    [("0.1 0 0 1/90", 8), ("13.0 9 9 14/90", 3), ("40 9 9 41/90", 1), ("40 9 9 1/90", 8), ("", 8)],
)
def test_only_idle_cores_are_taken(load, text, count):
    load.write_text(text)
    assert thread_count() == count


def test_nested_work_gets_one_thread(load):
    assert ck.replicate(lambda rng: thread_count(), 2)["value"].tolist() == [1, 1]
    assert in_threads(lambda _: thread_count(), range(3)) == [1, 1, 1]
    assert thread_count() == 8


def test_pieces_run_side_by_side_and_come_back_in_order(load):
    meeting = threading.Barrier(4, timeout=60)
    assert in_threads(lambda i: (meeting.wait(), i)[1], range(4)) == [0, 1, 2, 3]


def test_an_error_in_a_piece_reaches_the_caller(load):
    with pytest.raises(ZeroDivisionError):
        in_threads(lambda i: 1 / i, [2, 1, 0])
