"""Helpers for reading requests: form fields, uploaded files and page numbers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Depends, Form, Query, Request
from pydantic import BaseModel, ConfigDict
from starlette.datastructures import UploadFile

from clearswap.files import Upload
from clearswap.model import InputError

ROWS_PER_PAGE = 25
PageNumber = Annotated[int, Query(alias="page", ge=1)]
Seen = Annotated[str | None, Form()]
"""The digest of what a confirmation page showed. See `consortium.confirmation`."""


async def _form_texts(request: Request) -> dict[str, str]:
    form = await request.form()
    return {name: value for name, value in form.items() if isinstance(value, str)}


FormTexts = Annotated[dict[str, str], Depends(_form_texts)]
"""All text fields of a form. Use it where field names vary, or where an empty text matters."""


class StrictModel(BaseModel):
    """A request body that rejects unknown fields, so that a misspelt answer is not ignored."""

    model_config = ConfigDict(extra="forbid")


@dataclass(frozen=True)
class Paginated:
    """One page of a long list."""

    rows: Sequence[Any]
    number: int
    count: int


def paginate(rows: Sequence[Any], number: int) -> Paginated:
    """Return the page with this number, or the last page if there are fewer."""
    count = max(1, math.ceil(len(rows) / ROWS_PER_PAGE))
    start = (min(number, count) - 1) * ROWS_PER_PAGE
    return Paginated(rows[start : start + ROWS_PER_PAGE], min(number, count), count)


def uploaded(file: UploadFile | None) -> Upload | None:
    """Read an uploaded file, or return None if none was chosen.

    A browser sends an empty file without a name for a field that the user left empty.
    """
    if file is None or not (file.filename or file.size):
        return None
    return Upload(file.filename or "the upload", file.file.read())


def required(file: UploadFile | None) -> Upload:
    """Read an uploaded file, and raise an `InputError` if none was chosen."""
    upload = uploaded(file)
    if upload is None:
        raise InputError("no file was chosen; choose one")
    return upload
