import pytest


@pytest.fixture(autouse=True)
def own_token(tmp_path, monkeypatch):
    monkeypatch.setenv("HOPCACHE_TOKEN_FILE", str(tmp_path / "token"))
