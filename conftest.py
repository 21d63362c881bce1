import os

import numpy as np
import pandas as pd
import pytest

import coursekit as ck

# A bar appears only when work is slow, so on a busy machine it would be an output that nbval
# does not expect.
os.environ["COURSEKIT_PROGRESS"] = "0"

# Every test here starts a kernel, a browser or an install, or runs a whole lesson or study.
SLOW_PLACES = (
    "notebooks/",
    "tests/browser/",
    "tests/notebooks/",
    "tests/replication/",
    "tests/test_install.py",
)
# These go first, so that neither process is left to finish one alone.
LONGEST_FILES = ("tests/browser/test_lab.py", "tests/test_install.py")


@pytest.fixture(autouse=True)
def _doctest_names(doctest_namespace):
    doctest_namespace.update(ck=ck, np=np, pd=pd)


def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.startswith(SLOW_PLACES):
            item.add_marker(pytest.mark.slow)
    items.sort(key=lambda item: not item.nodeid.startswith(LONGEST_FILES))
