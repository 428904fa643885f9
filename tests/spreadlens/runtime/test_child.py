import os

import pytest

from spreadlens.errors import InputError
from spreadlens.runtime.child import Child, ChildDiedError, ChildFaultError
from spreadlens.runtime.faults import fault


@pytest.fixture
def start():
    children = []
    yield lambda: children.append(Child()) or children[-1]
    for child in children:
        child.kill()


def test_errors_cross_back_and_the_child_lives_on(start):
    child = start()
    with pytest.raises(InputError, match="'soon' is not a tenor"):
        child.call("spreadlens.markets.tenors:parse_tenor", "soon")
    with pytest.raises(ChildFaultError, match="ValueError"):
        child.call("math:sqrt", -1)
    assert child.call("builtins:print", "a stray line") is None
    assert child.call("math:sqrt", 4) == 2


def test_a_crash_is_told_apart_from_an_error(start):
    child = start()
    with pytest.raises(ChildDiedError):
        child.call("os:_exit", 3)
    assert not child.alive


def test_it_gives_way_to_its_parent(start):
    assert start().call("os:nice", 0) >= min(os.nice(0) + 1, 19)


def test_it_is_given_no_way_into_the_database(start, monkeypatch):
    for name in ("SPREADLENS_DATABASE_URL", "PGPASSWORD"):
        monkeypatch.setenv(name, "secret")
        assert start().call("os:getenv", name) is None


def test_a_folder_of_the_users_is_never_imported_in_our_place(start, tmp_path, monkeypatch):
    (tmp_path / "workers").mkdir()
    (tmp_path / "workers" / "__init__.py").write_text("__doc__ = 'the user'")
    monkeypatch.chdir(tmp_path)
    assert start().call("pkgutil:resolve_name", "spreadlens.workers:__doc__").startswith("Runs jobs")


def test_a_fault_is_one_line_with_no_secret():
    line = fault(
        OSError("no route to redis://:p@ss@host/0 for slk_abc123 with password=hunter2\nsecond line")
    )
    assert line == "OSError: no route to redis://:***@host/0 for slk_*** with password=***"
