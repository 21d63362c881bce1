"""A mark depends on the notebook, and not on the timing or the accidents of the machine."""

import queue
import sys
import time

import pytest

from coursekit._classroom.grading.execution import Outcome, Trust, execute
from coursekit._classroom.grading.plan import Step
from coursekit._classroom.grading.supervision import Limits

pytestmark = pytest.mark.slow

ANSWER = Step("student", "total = 3", "cell 2")
CHECK = Step("check", "assert total == 3", "q1", 1)
PASSED = Outcome({"q1": ""}, {"q1": 1})


def run(*steps, **limits):
    return execute(list(steps), Trust(["total"]), {}, Limits(**limits))


def test_a_result_that_is_heard_late_still_counts(monkeypatch):
    """Left to itself, nbval ends the kernel as soon as it has reported the last cell."""
    put = queue.Queue.put

    def put_late(self, item):
        time.sleep(0.4)
        put(self, item)

    monkeypatch.setattr(queue.Queue, "put", put_late)
    assert run(ANSWER, CHECK) == PASSED


def test_memory_is_blamed_on_the_cell_that_took_it(tmp_path, monkeypatch):
    get = queue.Queue.get

    def get_late(self, timeout):
        """The grader oversleeps until the large cell is done."""
        return get(self, timeout=timeout if (tmp_path / "taken").exists() else 60)

    monkeypatch.setattr(queue.Queue, "get", get_late)
    large = Step("student", "heap = b'x' * 800_000_000", "cell 1")
    wait = f"import time; open({str(tmp_path / 'taken')!r}, 'w').close(); time.sleep(0.5)"
    steps = large, Step("check", wait, "q0"), ANSWER, Step("check", wait, "q00"), CHECK
    outcome = run(*steps, megabytes=700)
    assert outcome.problems == ["cell 1 used over the memory limit of 700 MB"]
    assert not any(outcome.checks.values())


def test_a_kernel_that_dies_only_once_costs_nothing(tmp_path):
    once = f"import os\nif not os.path.exists(p := {str(tmp_path / 'died')!r}):\n"
    dying = Step("student", once + "    os.mkdir(p); os._exit(1)\ntotal = 3", "cell 2")
    assert run(dying, CHECK) == PASSED
    assert (tmp_path / "died").exists()


def test_output_that_is_held_up_still_counts():
    """After five seconds without output, nbval would give the kernel up."""
    hold_up = (
        "import time; kernel = get_ipython().kernel; say = kernel._publish_status\n"
        "def say_late(*words, **options):\n"
        "    kernel._publish_status = say; time.sleep(6); say(*words, **options)\n"
        "kernel._publish_status = say_late"
    )
    steps = Step("student", hold_up, "cell 1"), ANSWER, CHECK
    assert run(*steps) == PASSED


def fail_to_start(times, folder, monkeypatch):
    """As when another program takes a port between its choice and the kernel's start."""
    (folder / "sitecustomize.py").write_text(
        "import os, sys\n"
        "if 'ipykernel_launcher' in sys.orig_argv:\n"
        f"    for attempt in range({times}):\n"
        f"        if not os.path.exists(path := {str(folder / 'failed')!r} + str(attempt)):\n"
        "            os.mkdir(path); os._exit(1)\n"
    )
    monkeypatch.setenv("PYTHONPATH", str(folder))


def test_a_kernel_that_fails_to_start_is_started_again(tmp_path, monkeypatch):
    fail_to_start(1, tmp_path, monkeypatch)
    assert run(ANSWER, CHECK) == PASSED
    assert (tmp_path / "failed0").exists()


def test_a_kernel_that_never_starts_is_an_error_and_not_a_zero(tmp_path, monkeypatch):
    fail_to_start(99, tmp_path, monkeypatch)
    with pytest.raises(OSError, match="could not be started"):
        run(ANSWER, CHECK)


@pytest.mark.skipif(sys.platform != "linux", reason="it forks")
def test_shared_memory_counts_once_and_a_workers_own_counts_in_full():
    workers = (
        "import multiprocessing, time\ntable = b'x' * 150_000_000\n"
        "def work(size):\n    own = b'y' * size\n    time.sleep({1})\n"
        "with multiprocessing.get_context('fork').Pool(5) as pool:\n    pool.map(work, [{0}] * 5)"
    ).format
    idle = Step("student", workers(0, 0.5), "cell 1")
    greedy = Step("student", workers(120_000_000, 30), "cell 3")
    outcome = run(idle, ANSWER, CHECK, greedy, megabytes=600)
    assert outcome.problems == ["cell 3 used over the memory limit of 600 MB"]
    assert outcome.earned == {"q1": 1}
