"""The course's tables."""

import pandas as pd

from coursekit._core.arguments import TEXT, accepts
from coursekit._core.messages import suggestion
from coursekit._core.resources import bundled
from coursekit._tables.external import SOURCES, load_external


@accepts(name=TEXT)
def load(name: str) -> pd.DataFrame:
    """Read one of the course's tables.

    Parameters
    ----------
    name
        ``blood_pressure``, ``caravan``, ``card``, ``credit``, ``default``, ``german_credit``,
        ``hitters``, ``hprice1``, ``loanapp``, ``smoke``, ``wage1`` or ``wagepan``. The README in
        the project's ``data`` folder gives each table's source and columns.

        The papers' tables ``horowitz``, ``motorins`` and ``polish_bankruptcy`` are downloaded on
        first use. Offline, the ``ConnectionError`` says where to get the file and where to put it.

    Returns
    -------
    DataFrame
        A fresh copy, yours to change.

    Examples
    --------
    >>> ck.load("credit").shape
    (400, 11)
    """
    files = {path.stem: path for path in sorted(bundled("data").glob("*.csv"))}
    if name in SOURCES:
        return load_external(name)
    if name not in files:
        raise ValueError(
            f"There is no table named {name!r}. {suggestion(name, [*files, *SOURCES])}"
        )
    return pd.read_csv(files[name], keep_default_na=False, na_values=[""])
