"""Helpers for tests of a live exchange."""

import io

import clearswap as cs
from clearswap.consortium import planner_view
from tests.support import upload

ALDER, BIRCH, CEDAR = range(3)
YES, NO, SILENT = cs.Answer.ACCEPT, cs.Answer.REJECT, cs.Answer.SILENT


def record(consortium):
    stream = io.BytesIO()
    planner_view.export(consortium).write(".json", stream)
    return upload(stream.getvalue())
