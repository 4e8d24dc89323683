"""A workbook that clearswap wrote reads the same after LibreOffice has saved it again."""

import shutil
import subprocess

import clearswap as cs
from clearswap.files.writers.answer_form import write_answer_form
from clearswap.files.writers.swap_rows import SwapRows
from tests.support import AWKWARD_NAMES, need

LIKE_ESCAPES = ["upscaler_x4_v2", "a_x41_", "a_xfff_b", "_x1_x2_", "_x005F_", "a_x12345_"]


def test_an_answer_workbook_keeps_every_name(tmp_path):
    need(shutil.which("soffice"), "LibreOffice")
    goods = [*AWKWARD_NAMES, *LIKE_ESCAPES]
    holdings = {"Alder": goods, "Birch": [f"good {number}" for number in range(len(goods))]}
    plan = cs.plan(cs.Instance.from_holdings(holdings, 0.1))
    with (tmp_path / "answers.xlsx").open("wb") as stream:
        write_answer_form(SwapRows.of(plan), stream)
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    convert = "--headless", "--convert-to", "xlsx", "--outdir", "saved", "answers.xlsx"
    subprocess.run(["soffice", profile, *convert], cwd=tmp_path, check=True, capture_output=True)
    saved = cs.read_swaps(tmp_path / "saved" / "answers.xlsx", plan.instance)
    assert len(plan.swaps) == len(goods)
    assert list(saved.swaps) == list(plan.swaps)
