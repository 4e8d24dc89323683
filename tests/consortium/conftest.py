import pytest

from tests.consortium.postoffice import post_office


@pytest.fixture
def inbox(monkeypatch):
    with post_office(monkeypatch) as messages:
        yield messages
