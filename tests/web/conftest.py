import math
from contextlib import closing

import pytest

from clearswap.consortium.storage.store import Store
from clearswap.web import waiting
from tests.web.clients import Service


@pytest.fixture(autouse=True)
def patient_pages(monkeypatch):
    """A page waits for its jobs however long they take, so a slow machine shows the same."""
    monkeypatch.setattr(waiting, "PAGE_SECONDS", math.inf)


@pytest.fixture
def service(tmp_path):
    """The web service on a new SQLite database."""
    path = tmp_path / "service.db"
    with closing(Store(str(path))) as store:
        yield Service(store, path)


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
