"""The cache of compiled code, on a copy of the package in a process of its own."""

import json
import shutil
import sys

import pytest

from tests.support import ROOT, run

SCRIPT = """
import json, resource, signal, sys
import clearswap as cs
from clearswap.lab import Cell, batches
from clearswap.protocols import engine
from clearswap.protocols.kernel.round import schedule

if "full-disk" in sys.argv:  # The index fits, and the machine code does not.
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
if "draw" in sys.argv:
    function, result = batches.draw, int(Cell(2, 9, 0.5, 1).draw(0, range(1))[0].sum())
else:
    engine.PYTHON_STEPS = -1
    function, result = schedule, len(cs.plan(cs.Instance.from_matrix([[1, 0], [0, 1]], 0.5)).swaps)
print(json.dumps([result, "loaded" if function.stats.cache_hits else "compiled"]))
"""


class Installation:
    def __init__(self, folder):
        self.site, self.cache = folder / "site", folder / "cache"
        shutil.copytree(ROOT / "src", self.site, ignore=shutil.ignore_patterns("__pycache__"))

    def run(self, *words):
        environment = {"PYTHONPATH": str(self.site), "NUMBA_CACHE_DIR": str(self.cache)}
        result = run([sys.executable, "-B", "-c", SCRIPT, *words], **environment)
        assert result.stderr == ""
        return json.loads(result.stdout)

    def edit(self, name, old, new):
        path = self.site / "clearswap" / name
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))

    def break_a_helper(self):
        self.edit("protocols/kernel/bits.py", "return count", "return 0")


@pytest.fixture
def installed(tmp_path):
    return Installation(tmp_path)


def test_a_change_in_a_helper_takes_effect_even_if_the_disk_is_full(installed):
    assert installed.run() == [1, "compiled"]
    assert installed.run() == [1, "loaded"]
    installed.break_a_helper()
    assert installed.run("full-disk") == [0, "compiled"]
    # The new index now names the old machine code, which must not run.
    assert installed.run() == [0, "compiled"]
    assert installed.run() == [0, "loaded"]


def test_a_change_in_a_helper_outside_the_kernel_takes_effect(installed):
    installed.run("draw")
    installed.edit("model/arrays.py", "/ 2.0**53", "* 0.0")
    assert installed.run("draw") == [2 * (2**9 - 1), "compiled"]


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_an_emptied_file_costs_one_recompile(installed, pattern):
    expected, _ = installed.run("draw")
    [path] = installed.cache.rglob(pattern)
    path.write_bytes(b"")
    assert installed.run("draw") == [expected, "compiled"]
    assert installed.run("draw") == [expected, "loaded"]
