"""No guess of the reader changes what an earlier release read rightly, or any result unnoticed."""

import pytest

from tests.files import corpus
from tests.support import FIXTURES

RELEASES = sorted((FIXTURES / "corpus").glob("*.txt"))


def recorded(path):
    return {int(seed): result for seed, result in map(str.split, path.read_text().splitlines())}


@pytest.fixture(scope="module")
def today():
    return {seed: corpus.result(seed) for seed in corpus.SEEDS}


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_what_a_release_read_rightly_is_still_read_rightly(release, today):
    right = [seed for seed, result in recorded(release).items() if result == "right"]
    assert len(right) > len(today) / 2
    assert [seed for seed in right if today[seed] != "right"] == []


def test_every_result_is_that_of_the_latest_release(today):
    assert today == recorded(RELEASES[-1])
