"""Run every benchmark, or those named: python run.py bench [NAME ...]"""

import os
import platform
import sys

import pytest

from tests.benchmarks import (
    adaptive,
    csslr,
    files,
    lessons,
    max_score,
    real_tables,
    resampling,
    shrinkage,
    subsets,
)

MODULES = [subsets, shrinkage, adaptive, max_score, csslr, resampling, real_tables, files, lessons]
BENCHMARKS = {name: run for module in MODULES for name, run in module.BENCHMARKS.items()}

if __name__ == "__main__":
    os.environ["COURSEKIT_PROGRESS"] = "0"
    names = sys.argv[1:] or list(BENCHMARKS)
    if unknown := set(names) - set(BENCHMARKS):
        sys.exit(f"No benchmark named {', '.join(unknown)}. Choose from {', '.join(BENCHMARKS)}.")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in names:
        try:
            for line in BENCHMARKS[name]():
                print(f"{name}: {line}", flush=True)
        except pytest.skip.Exception as reason:
            print(f"{name}: skipped; it {reason}", flush=True)
