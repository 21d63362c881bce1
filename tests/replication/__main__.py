"""Rebuild a paper's tables, and print them as Markdown beside the published figures."""

import argparse
import time
from contextlib import ExitStack
from importlib import import_module

import joblib

PAPERS = ["acp", "max_score", "csslr", "foster_stine"]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python run.py replicate", description=__doc__)
    parser.add_argument("paper", choices=PAPERS)
    parser.add_argument("--runs", type=int, help="by default, as many as in the paper")
    parser.add_argument(
        "--jobs", type=int, default=-1, help="worker processes; by default all cores"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    parser.add_argument("--small", action="store_true", help="foster_stine with few columns")
    arguments = parser.parse_args()
    paper, start = import_module(f"tests.replication.{arguments.paper}"), time.perf_counter()
    runs = arguments.runs or paper.RUNS
    if arguments.small and not hasattr(paper, "SMALL"):
        parser.error("--small is for foster_stine. Use --runs to shorten the others.")
    size = {"size": paper.SMALL} if arguments.small else {}
    with ExitStack() as stack:
        if arguments.scheduler:
            stack.enter_context(import_module("distributed").Client(arguments.scheduler))
            stack.enter_context(joblib.parallel_config("dask"))
        for table in paper.tables(runs, arguments.jobs, **size):
            print(table, end="\n\n", flush=True)
    print(f"{runs:,} runs a cell took {(time.perf_counter() - start) / 60:.1f} minutes.")
