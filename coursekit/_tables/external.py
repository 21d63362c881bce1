"""The papers' tables, which are not ours to hand out and so are fetched once."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import pandas as pd

HOST = "https://raw.githubusercontent.com/"
FOLDER_VARIABLE = "COURSEKIT_EXTERNAL_DATA"


def _read_horowitz(path: Path) -> pd.DataFrame:
    from scipy.io import loadmat

    columns = ["Y", "DCOST", "CARS", "DOVTT", "DIVTT"]
    return pd.DataFrame(loadmat(path)["data"], columns=columns).astype({"Y": int})


def _read_polish(path: Path) -> pd.DataFrame:
    from scipy.io.arff import loadarff

    return pd.DataFrame(loadarff(path)[0]).astype({"class": int})


class Source(NamedTuple):
    address: str  # after HOST
    sha256: str
    read: Callable[[Path], pd.DataFrame]


SOURCES = {
    "horowitz": Source(
        "LeyuChen/Best-Subset-Binary-Prediction/68de60d0ffaf598e2bba64841096e91a17e0e564/"
        "horowitz_data.mat",
        "8797b830d7c826e45a79728ef327221475a25a3b7aa527648dddf8681f503c32",
        _read_horowitz,
    ),
    "motorins": Source(
        "DeutscheAktuarvereinigung/WorkingGroup_eXplainableAI_Notebooks/"
        "b1c56d0111efc12fe2c63805fc2d555e4da1916e/Reimplementations/Regression/SHAP/"
        "SwedishMotorInsurance.csv",
        "4c363f86f8e40db41dabc2a9494dc1291acea0e81cec9eb859d3a95917fd5633",
        pd.read_csv,
    ),
    "polish_bankruptcy": Source(
        "a-brice/bankruptcy-data-exp/a541ea46fc6da6d32d4f039abc8b34c3c9f46467/"
        "data/extension/arff/5year.arff",
        "07f105e24b5d4ce643929192ac7bb04f7c2def2d0f41930d15e8825489bc87cd",
        _read_polish,
    ),
}


def load_external(name: str) -> pd.DataFrame:
    import pooch

    source, cache = SOURCES[name], Path(pooch.os_cache("coursekit"))
    url, file_name = HOST + source.address, source.address.rpartition("/")[2]
    for folder in (os.environ.get(FOLDER_VARIABLE) or str(cache), str(cache)):
        if (path := Path(folder) / file_name).is_file():
            if pooch.file_hash(str(path)) != source.sha256:
                raise ValueError(
                    f"{path} is not the published file: its SHA-256 differs. Move it away, or "
                    f"replace it with {url}"
                )
            return source.read(path)
    try:
        downloader = pooch.HTTPDownloader(timeout=15)
        path = Path(pooch.retrieve(url, source.sha256, file_name, cache, downloader=downloader))
    except (OSError, ValueError) as error:
        cause = "arrived damaged" if "hash" in str(error) else "could not be downloaded"
        raise ConnectionError(
            f"The table {name!r} {cause}. Get {url} and put it in {cache}, or in a folder named "
            f"by the environment variable {FOLDER_VARIABLE}."
        ) from None
    return source.read(path)
