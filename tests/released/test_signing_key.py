"""Each installation gets a signing key of its own, and keeps it."""

import pytest

from tests.consortium.support import postgresql_database
from tests.released.support import load_dump, service_on
from tests.support import EXAMPLES, FIXTURES, command, run


@pytest.fixture
def other_db(db, tmp_path):
    """A second empty database of the same kind."""
    if db.startswith("sqlite"):
        yield f"sqlite:///{tmp_path}/other.db"
        return
    with postgresql_database() as url:
        yield url


def key_of(db):
    with service_on(db) as service:
        return service.verifier_key()


def install(db):
    """Use a new process, as a generator with a fixed seed repeats itself only across processes."""
    holdings = EXAMPLES / "labs" / "holdings.csv"
    run(command("consortium", "create", "New", holdings, "--competition", 0.1, "--db", db))


def test_new_databases_get_different_keys(db, other_db):
    install(db)
    install(other_db)
    assert key_of(db) != key_of(other_db)


def test_upgrades_of_the_same_old_database_get_different_keys(db, other_db):
    load_dump(db, FIXTURES / "v1")
    load_dump(other_db, FIXTURES / "v1")
    assert key_of(db) != key_of(other_db)


def test_an_upgraded_database_keeps_its_key(db):
    load_dump(db, FIXTURES / "v1")
    first_key = key_of(db)
    assert key_of(db) == first_key
