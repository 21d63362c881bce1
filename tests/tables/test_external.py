"""The papers' tables. Downloads are tried only against a server on loopback."""

import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pandas as pd
import pooch
import pytest

import coursekit as ck
from coursekit._tables import external as sources
from tests.support import external

CONTENT = b"a,b\n1,2\n"


@pytest.fixture
def server(tmp_path, monkeypatch):
    (tmp_path / "toy.csv").write_bytes(CONTENT)
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path))
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    source = sources.Source("toy.csv", hashlib.sha256(CONTENT).hexdigest(), pd.read_csv)
    monkeypatch.setitem(sources.SOURCES, "toy", source)
    monkeypatch.setattr(sources, "HOST", f"http://127.0.0.1:{server.server_port}/")
    monkeypatch.setattr(pooch, "os_cache", lambda name: tmp_path / "cache")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv(sources.FOLDER_VARIABLE, raising=False)
    yield server
    server.shutdown()
    server.server_close()


def test_a_table_is_downloaded_once(server, tmp_path):
    assert ck.load("toy")["b"][0] == 2
    (tmp_path / "toy.csv").unlink()
    assert ck.load("toy")["b"][0] == 2


def test_a_damaged_file_is_neither_used_nor_kept(server, tmp_path, monkeypatch):
    (tmp_path / "toy.csv").write_bytes(b"a,b\n1,3\n")
    with pytest.raises(ConnectionError, match="arrived damaged"):
        ck.load("toy")
    assert not list((tmp_path / "cache").iterdir())
    monkeypatch.setenv(sources.FOLDER_VARIABLE, str(tmp_path))
    with pytest.raises(ValueError, match="SHA-256 differs"):
        ck.load("toy")


def test_offline_it_says_where_to_get_the_file_and_where_to_put_it(server, tmp_path, monkeypatch):
    server.shutdown()
    server.server_close()
    with pytest.raises(ConnectionError, match=r"Get http://127.*toy.csv and put it in .*cache"):
        ck.load("toy")
    monkeypatch.setenv(sources.FOLDER_VARIABLE, str(tmp_path))
    assert len(ck.load("toy")) == 1


@pytest.mark.parametrize(
    ("name", "shape", "column", "total"),
    [
        ("horowitz", (842, 5), "Y", 707),
        ("motorins", (2182, 7), "Claims", 113_171),
        ("polish_bankruptcy", (5910, 65), "class", 410),
    ],
)
def test_the_real_files_are_read_whole(name, shape, column, total):
    external(sources.SOURCES[name].address.rpartition("/")[2])
    table = ck.load(name)
    assert (table.shape, table[column].sum()) == (shape, total)
