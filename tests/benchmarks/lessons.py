"""How long a lesson takes to run, and a widget to redraw."""

import statistics
import time

import nbformat
from nbclient import NotebookClient

from tests.lesson_runner import move_everything, run_lesson
from tests.support import LESSONS


def lessons():
    for path in LESSONS:
        start = time.perf_counter()
        NotebookClient(nbformat.read(path, as_version=4)).execute()
        yield f"{path.stem}: {time.perf_counter() - start:.1f} s in a fresh kernel"


def widgets():
    everything = []
    for path in LESSONS:
        moves = [move for widget in run_lesson(path).widgets for move in move_everything(widget)]
        name, value, slowest = max(moves, key=lambda move: move[2])
        times = [move[2] for move in moves]
        everything += times
        yield (
            f"{path.stem}: median {statistics.median(times):.2f} s, slowest {slowest:.2f} s "
            f"({name} = {value})"
        )
    yield (
        f"all {len(everything)} redraws: median {statistics.median(everything):.2f} s, slowest "
        f"{max(everything):.2f} s"
    )


BENCHMARKS = {"lessons": lessons, "widgets": widgets}
