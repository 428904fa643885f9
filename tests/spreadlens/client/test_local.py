import httpx
import pytest

from spreadlens.client import Client, UnreachableError, local_service


def test_it_keeps_its_folder_ends_with_the_block_and_ignores_a_users_own_packages(tmp_path, monkeypatch):
    for name in ("cli", "workers", "schemas"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "__init__.py").write_text("raise SystemExit('the wrong package')")
    monkeypatch.chdir(tmp_path)
    with local_service("kept") as url, Client(url) as client:
        assert client.upload("rates", b"date,x_3m\n2020-01-03,1\n").rows == 1
    assert (tmp_path / "kept" / "spreadlens.db").exists()
    with pytest.raises(httpx.ConnectError):
        httpx.get(url, trust_env=False)


def test_a_folder_that_cannot_be_made_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(UnreachableError, match="Cannot create"), local_service(tmp_path / "file" / "data"):
        pass
