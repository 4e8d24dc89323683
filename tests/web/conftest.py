import math
from contextlib import closing

import pytest

from clearswap.consortium.storage.store import Store
from clearswap.web import waiting
from clearswap.web.app import create_app
from tests.web.clients import Service


@pytest.fixture(autouse=True)
def patient_pages(monkeypatch):
    """A page waits for its jobs however long they take, so a slow machine shows the same."""
    monkeypatch.setattr(waiting, "PAGE_SECONDS", math.inf)


@pytest.fixture(scope="session")
def app_with_routes():
    """An application builds its routes on first use, which takes longer than most tests."""
    return create_app(store=None)


@pytest.fixture
def service(tmp_path, app_with_routes):
    """The web service on a new SQLite database."""
    path = tmp_path / "service.db"
    with closing(Store(str(path))) as store:
        app_with_routes.state = create_app(store).state
        yield Service(store, path, app_with_routes)


@pytest.fixture
def enrolling(service):
    """A consortium whose members are invited, and have not replied."""
    return service.invite()


@pytest.fixture
def started(enrolling):
    """Round 1 is open, with two proposals for each pair of participants. Dogwood has declined."""
    enrolling.start()
    return enrolling


@pytest.fixture
def finished(started):
    """The participants have accepted every proposal."""
    started.accept_all()
    return started
