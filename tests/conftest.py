import gc
import os
import shutil

import pytest
from hypothesis import HealthCheck, settings
from playwright.sync_api import sync_playwright

from clearswap.consortium.storage.store import Store
from clearswap.protocols import engine
from tests.consortium.support import postgresql_database
from tests.support import HOLDINGS, LEVELS, need

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("CLEARSWAP_TEST_EXAMPLES", 150)),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Keep the garbage collector from walking through all imported modules again and again."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(autouse=True)
def no_mail_server(monkeypatch):
    """A developer's own mail server is never reached."""
    monkeypatch.delenv("CLEARSWAP_SMTP", raising=False)


@pytest.fixture(autouse=True)
def on_the_kernel(monkeypatch):
    """Tests are small, and would otherwise run in plain Python."""
    monkeypatch.setattr(engine, "PYTHON_STEPS", -1)


@pytest.fixture
def desk(tmp_path, monkeypatch):
    """A working folder with the three-member example in it."""
    (tmp_path / "holdings.csv").write_text(HOLDINGS)
    (tmp_path / "levels.csv").write_text(LEVELS)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.delenv("CLEARSWAP_DB", raising=False)
    return tmp_path


@pytest.fixture(params=["sqlite", "postgresql"])
def db(request, tmp_path):
    """The URL of a new, empty database of each kind."""
    if request.param == "sqlite":
        yield f"sqlite:///{tmp_path}/test.db"
        return
    with postgresql_database() as url:
        yield url


@pytest.fixture
def store(db):
    opened = Store(db)
    yield opened
    opened.close()


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    need(path, "chromium on PATH")
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path, args=["--disable-quic"])
        yield chromium
        chromium.close()
