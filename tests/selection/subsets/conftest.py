import pytest

from coursekit._selection.subsets import exact, planning


@pytest.fixture(params=["as usual", "trees"])
def route(request, monkeypatch):
    """Small problems are simply listed. "trees" sends them the way of hard ones, in tiny steps."""
    if request.param == "trees":
        monkeypatch.setattr(planning, "PER_FAMILY", 1)
        monkeypatch.setattr(exact, "_TRIAL", 20)
        monkeypatch.setattr(exact, "_BURST", 2000)
        monkeypatch.setattr(exact, "scout_gaussian", lambda *_: iter(()))
    return request.param
