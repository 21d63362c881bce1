"""Fitting the folds side by side, with the same digits on any number of cores."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from coursekit._core import threads
from coursekit._core.progress import Progress
from coursekit._selection.shrinkage.task import Task

Split = TypeVar("Split")
Outcome = TypeVar("Outcome")

_MOST_CELLS = 100_000_000  # in all the threads, each of which has its own copy of the columns


def one_blas_thread() -> AbstractContextManager[object]:
    """BLAS's own threads would crowd ours, and their number could change the last digits."""
    return _libraries().limit(limits=1, user_api="blas")


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


def fit_each(
    task: Task, fit: Callable[[Split], Outcome], splits: Sequence[Split], in_threads: bool
) -> list[Outcome]:
    """A fit may be long, so those under way are told to stop when this thread is stopped."""
    room = _MOST_CELLS // task.design.X.size
    count = min(threads.thread_count(), len(splits), room) if in_threads else 1
    outcomes = []
    with Progress(task.title) as progress, ExitStack() as stack:
        each: Callable[..., Any] = map
        if count > 1:
            workers = ThreadPoolExecutor(count)
            stack.callback(workers.shutdown, cancel_futures=True)
            stack.callback(task.sample.stop.set)
            each = workers.map
        for outcome in each(fit, splits):
            outcomes.append(outcome)
            progress.show(len(outcomes) / len(splits))
    return outcomes
