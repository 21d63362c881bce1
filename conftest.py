import os

import numpy as np
import pandas as pd
import pytest

import coursekit as ck

# A bar appears only when work is slow, so on a busy machine it would be an output that nbval
# does not expect.
os.environ["COURSEKIT_PROGRESS"] = "0"


@pytest.fixture(autouse=True)
def _doctest_names(doctest_namespace):
    doctest_namespace.update(ck=ck, np=np, pd=pd)
