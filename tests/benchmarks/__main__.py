"""Run every benchmark, or those named: python run.py bench [NAME ...]"""

import os
import platform
import sys

from tests.benchmarks import adaptive, lessons, shrinkage, subsets

BENCHMARKS = {
    **subsets.BENCHMARKS,
    **shrinkage.BENCHMARKS,
    **adaptive.BENCHMARKS,
    **lessons.BENCHMARKS,
}

if __name__ == "__main__":
    os.environ["COURSEKIT_PROGRESS"] = "0"
    names = sys.argv[1:] or list(BENCHMARKS)
    if unknown := set(names) - set(BENCHMARKS):
        sys.exit(f"No benchmark named {', '.join(unknown)}. Choose from {', '.join(BENCHMARKS)}.")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in names:
        for line in BENCHMARKS[name]():
            print(f"{name}: {line}", flush=True)
