"""The upload form as a page has it: with choices for the levels, kept files and columns to pick."""

import io
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

from fastapi import Depends, Request, UploadFile
from pydantic import ValidationError
from starlette.datastructures import FormData

from clearswap.consortium.storage import uploads
from clearswap.consortium.storage.uploads import Batch
from clearswap.files.formats.document import Document
from clearswap.files.formats.grid import column_letters
from clearswap.files.rows import cell, filled
from clearswap.files.tables.levels import OVERLAP
from clearswap.files.tables.options import Kind
from clearswap.files.tables.sheets import named_for, unclaimed_sheets
from clearswap.model import InputError
from clearswap.model.formatting import quote
from clearswap.web.access import PagePlanner
from clearswap.web.enrolling.uploads import NewConsortium, Tables
from clearswap.web.labels import UPLOAD_FIELDS
from clearswap.web.requests import uploaded

_Form = TypeVar("_Form", bound=Tables)
_FILE_FIELDS = {name for name, option in UPLOAD_FIELDS.items() if option.kind is Kind.TABLE}
_FIELD_OF_CHOICE = {"same": "competition", "file": "competition_file", "markets": "markets"}
_ROWS_SHOWN, _COLUMNS_SHOWN = 5, 50


async def _raw_form(request: Request) -> FormData:
    return await request.form()


def _sent(planner: PagePlanner, form: Annotated[FormData, Depends(_raw_form)]) -> Batch:
    """The form's fields, with the files of the batch that it was shown with."""
    earlier = str(form.get("batch", ""))
    kept = uploads.find(planner.store, batch=earlier) if earlier.isalnum() else Batch()
    files = {name: file for name, file in kept.files.items() if f"drop.{name}" not in form}
    texts = {}
    for name, value in form.items():
        if name in _FILE_FIELDS:
            if not isinstance(value, str) and (upload := uploaded(value)):
                files[name] = upload
        elif isinstance(value, str) and name in ("levels", *NewConsortium.model_fields):
            texts[name] = value
    return Batch(texts, files, kept.id)


Sent = Annotated[Batch, Depends(_sent)]


def as_fields(model: type[_Form], batch: Batch) -> _Form:
    """Turn the page's form into a request to the API, with only the chosen way to give levels."""
    fields: dict[str, Any] = {name: text for name, text in batch.texts.items() if text}
    for name, file in batch.files.items():
        fields[name] = UploadFile(io.BytesIO(file.data), filename=file.name, size=len(file.data))
    if choice := fields.pop("levels", None):
        needed = _FIELD_OF_CHOICE.get(choice)
        if needed and needed not in fields:
            raise InputError("the competition levels are missing; fill in the field by your choice")
        for unused in set(_FIELD_OF_CHOICE.values()) - {needed}:
            fields.pop(unused, None)
        if choice == OVERLAP:
            fields["competition"] = OVERLAP
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"{quote(fault['loc'][0])}: {fault['msg']}; correct it") from None


@dataclass(frozen=True)
class Sample:
    """The top of the table of holdings."""

    sheets: list[str]
    letters: list[str]
    rows: list[list[str]]
    titles: list[str]
    """The cells of the first of the widest rows, which is most likely the header."""


def sample_of(batch: Batch) -> Sample | None:
    """The first rows of the uploaded holdings, or None if there are none that can be read."""
    if "holdings" not in batch.files:
        return None
    try:
        document = Document(batch.files["holdings"], batch.texts.get("encoding") or None)
        sheets = [
            sheet for sheet in batch.texts.get("sheet", "").splitlines() if sheet in document.sheets
        ]
        sheets += named_for(document, "holdings") + unclaimed_sheets(document) + document.sheets
        head = [row for _, row in (document.only_table or document.table(sheets[0])).head()]
    except (InputError, IndexError):
        return None
    if not head:
        return None
    columns = range(min(max(map(len, head)), _COLUMNS_SHOWN))
    header = max(head, key=lambda row: len(filled(row)))
    return Sample(
        sheets=document.visible_sheets,
        letters=list(map(column_letters, columns)),
        rows=[[cell(row, column) for column in columns] for row in head[:_ROWS_SHOWN]],
        titles=[title for column in columns if (title := cell(header, column))],
    )
