"""The parts of requests that routes share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Depends, Query, Request
from pydantic import BaseModel, ConfigDict
from starlette.datastructures import UploadFile

from clearswap.files import Upload
from clearswap.model import InputError

ROWS_PER_PAGE = 25
PageNumber = Annotated[int, Query(alias="page", ge=1)]


async def _form_texts(request: Request) -> dict[str, str]:
    form = await request.form()
    return {name: value for name, value in form.items() if isinstance(value, str)}


FormTexts = Annotated[dict[str, str], Depends(_form_texts)]
"""A form's fields but its files, for names that vary and for empty texts that matter."""


class StrictModel(BaseModel):
    """A misspelt field is an error, since ignoring it could pass for an answer."""

    model_config = ConfigDict(extra="forbid")


@dataclass(frozen=True)
class Paginated:
    """One page of a long list."""

    rows: Sequence[Any]
    number: int
    count: int


def paginate(rows: Sequence[Any], number: int) -> Paginated:
    """The page with this number or, past the end, the last."""
    count = max(1, math.ceil(len(rows) / ROWS_PER_PAGE))
    start = (min(number, count) - 1) * ROWS_PER_PAGE
    return Paginated(rows[start : start + ROWS_PER_PAGE], min(number, count), count)


def uploaded(file: UploadFile | None) -> Upload | None:
    """A browser sends a nameless, empty file for a field that was left alone."""
    if file is None or not (file.filename or file.size):
        return None
    return Upload(file.filename or "the upload", file.file.read())


def required(file: UploadFile | None) -> Upload:
    """The upload in a field that must have one."""
    upload = uploaded(file)
    if upload is None:
        raise InputError("no file was chosen; choose one")
    return upload
