"""The form for uploading tables: the API's fields, and how the page's form is turned into them."""

import io
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from fastapi import Depends, Request, UploadFile
from pydantic import BaseModel, Field, ValidationError, create_model
from starlette.datastructures import FormData

from clearswap.consortium.confirmation import digest
from clearswap.consortium.drafts import Intake, read_intake, revision_facts
from clearswap.consortium.service import opened
from clearswap.consortium.storage import uploads
from clearswap.consortium.storage.store import Store
from clearswap.consortium.storage.uploads import Batch
from clearswap.files.amounts import looks_like_amount
from clearswap.files.formats.document import Document
from clearswap.files.formats.table import column_letters
from clearswap.files.rows import cell, filled_columns
from clearswap.files.tables.holdings.questions import summarise_columns
from clearswap.files.tables.instances import read_tables
from clearswap.files.tables.levels import OVERLAP
from clearswap.files.tables.options import Inputs, Option, OptionKind, ReadOptions, declared_options
from clearswap.files.tables.read_report import issue_warnings
from clearswap.files.tables.sheets import sheets_named_for, unclaimed_sheets
from clearswap.files.titles import SIZE, VALUE, title_contains
from clearswap.model import InputError, Instance
from clearswap.model.errors import collect_warnings, located, setting
from clearswap.model.formatting import quote
from clearswap.model.levels import parse_level
from clearswap.web.auth import PagePlanner
from clearswap.web.labels import UPLOAD_FIELDS
from clearswap.web.requests import uploaded

_TYPE_AND_DEFAULT: dict[OptionKind, tuple[object, object]] = {
    OptionKind.TABLE: (UploadFile | None, None),
    OptionKind.COLUMN: (str, ""),
    OptionKind.TEXT: (str, ""),
    OptionKind.INTEGER: (int | None, None),
    OptionKind.SWITCH: (bool, False),
}
_FILE_FIELDS = {name for name, option in UPLOAD_FIELDS.items() if option.kind is OptionKind.TABLE}
_FIELD_OF_CHOICE = {"same": "competition", "file": "competition_file", "markets": "markets"}
_AMOUNT_FIELDS = "value_column", "size_column", "values", "sizes"
_ROWS_SHOWN, _COLUMNS_SHOWN = 5, 50


def _model_field(option: Option) -> tuple[object, object]:
    if option.kind is OptionKind.TABLE and option.repeatable:
        return list[UploadFile], Field([], description=f"{option.help} You can give several files.")
    annotation, default = _TYPE_AND_DEFAULT[option.kind]
    description = option.help + (" Give one entry a line." if option.repeatable else "")
    return annotation, Field(default, description=description)


if TYPE_CHECKING:
    # A type checker cannot see generated fields, so these are the ones that code reads by name.
    class _UploadFields(BaseModel):
        holdings: UploadFile | None
        contacts: UploadFile | None
        contacts_member_column: str
        competition: str
        competition_file: UploadFile | None
        protocol: str

else:
    _UploadFields = create_model(
        "UploadFields", **{name: _model_field(option) for name, option in UPLOAD_FIELDS.items()}
    )


class Tables(_UploadFields):
    """The files of an instance and how to read them. Fields match the command line's options.

    Where an option is repeatable, its field takes one value a line, or several files.
    """

    def read(self) -> tuple[Instance, Intake]:
        """Read the instance, with its contacts and a preview of how the tables were read."""
        inputs = replace(Inputs(**self._filled_in(Inputs)), competition=self._competition())
        options = ReadOptions(**self._filled_in(ReadOptions))
        read = partial(read_tables, inputs=inputs, options=options)
        with collect_warnings():  # The preview shows them.
            files = uploaded(self.holdings), uploaded(self.contacts)
            tables, intake = read_intake(*files, options, read, self.contacts_member_column or None)
            issue_warnings(tables.reports)
        return tables.instance, intake

    def _filled_in(self, group: type[Inputs | ReadOptions]) -> dict[str, Any]:
        """Return the keyword arguments for `group` from the fields that are not empty."""
        arguments = {}
        for name in declared_options(group):
            option, value = UPLOAD_FIELDS[name], getattr(self, name)
            if option.kind is OptionKind.TABLE and option.repeatable:
                value = list(filter(None, map(uploaded, value)))
            elif option.kind is OptionKind.TABLE:
                value = uploaded(value)
            elif option.repeatable:
                value = [line for line in value.splitlines() if line.strip()]
            if value not in (None, "", []):
                arguments[name] = value
        return arguments

    def _competition(self) -> object:
        """Return the uploaded table of levels, one level, or `overlap`.

        The text is never taken as a path, because that would let a request read the server's files.
        """
        table, text = uploaded(self.competition_file), self.competition.strip().lower()
        if text and table:
            raise InputError("the competition is given both as a file and as text; give only one")
        if not text:
            return table
        with located(setting("competition")):
            return OVERLAP if text == OVERLAP else parse_level(text)


class NewConsortium(Tables):
    """A new consortium's tables and settings."""

    name: str
    round_hours: float | None = Field(None, description="How long each round stays open.")
    start: bool = Field(False, description="Enrol everyone and open round 1 at once.")
    organiser: str = ""
    organiser_contact: str = ""
    terms: str = Field("", description="Plain text, which joining accepts.")
    own_lists: bool = Field(False, description="Members may change their lists while enrolling.")
    escrow: bool = Field(
        False, description="You check both places of a pair before they are shown."
    )
    delivery_date: str = Field("", description="For the agreements, as YYYY-MM-DD.")


_Form = TypeVar("_Form", bound=Tables)
_TEXT_FIELDS = {"levels", *NewConsortium.model_fields}


def field_of(key: str) -> str:
    """Return the field of one of a batch's files. Further files have keys like `received.1`."""
    return key.partition(".")[0]


async def _raw_form(request: Request) -> FormData:
    return await request.form()


def _submitted_batch(planner: PagePlanner, form: Annotated[FormData, Depends(_raw_form)]) -> Batch:
    """Read the form. Files kept from an earlier attempt are used unless replaced or dropped."""
    earlier = str(form.get("batch", ""))
    kept = uploads.find(planner.store, batch=earlier) if earlier.isalnum() else Batch()
    files = {name: file for name, file in kept.files.items() if f"drop.{name}" not in form}
    texts = {}
    for name in form:
        if name in _FILE_FIELDS:
            parts = (part for part in form.getlist(name) if not isinstance(part, str))
            if chosen := list(filter(None, map(uploaded, parts))):
                files = {key: file for key, file in files.items() if field_of(key) != name}
                files |= {f"{name}.{n}" if n else name: file for n, file in enumerate(chosen)}
        elif isinstance(value := form[name], str) and name in _TEXT_FIELDS:
            texts[name] = value
    return Batch(texts, files, kept.id)


SubmittedBatch = Annotated[Batch, Depends(_submitted_batch)]


def as_fields(model: type[_Form], batch: Batch) -> _Form:
    """Turn the page's form into an API request. Only the chosen source of levels is kept."""
    fields: dict[str, Any] = {name: text for name, text in batch.texts.items() if text}
    for key, file in sorted(batch.files.items()):
        part = UploadFile(io.BytesIO(file.data), filename=file.name, size=len(file.data))
        name = field_of(key)
        fields[name] = [*fields.get(name, []), part] if UPLOAD_FIELDS[name].repeatable else part
    if choice := fields.pop("levels", None):
        needed = _FIELD_OF_CHOICE.get(choice)
        if needed and needed not in fields:
            raise InputError(
                "the competition levels are missing; fill in the field under your choice"
            )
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
    """The first rows of the uploaded holdings, shown so that the planner can pick columns."""

    sheets: list[str]
    letters: list[str]
    rows: list[list[str]]
    distinct: dict[str, int]
    """How many different entries a column has, by its letter."""
    titles: list[str]
    """The cells of the first of the widest rows, which is most likely the header."""
    unused_amounts: list[str]
    """The titles of the columns that look like values or sizes, if the form gives neither."""


@dataclass(frozen=True)
class KeptUpload:
    """The form with which a draft was uploaded, for reading its files with other columns."""

    batch: Batch
    sample: Sample | None
    seen: str


def kept_upload(store: Store, key: int) -> KeptUpload:
    """Return the consortium's upload. It is empty unless it was made on the page."""
    batch = uploads.find(store, consortium=key)
    with opened(store, key) as consortium:
        return KeptUpload(batch, sample_of(batch), digest(revision_facts(consortium)))


def sample_of(batch: Batch) -> Sample | None:
    """The first rows of the uploaded holdings, or None if there are none that can be read."""
    if "holdings" not in batch.files:
        return None
    try:
        document = Document(batch.files["holdings"], batch.texts.get("encoding") or None)
        sheets = [
            sheet for sheet in batch.texts.get("sheet", "").splitlines() if sheet in document.sheets
        ]
        sheets += (
            sheets_named_for(document, "holdings") + unclaimed_sheets(document) + document.sheets
        )
        table = document.only_table or document.table(sheets[0])
        head = [row for _, row in table.head()]
    except (InputError, IndexError):
        return None
    if not head:
        return None
    columns = range(min(max(map(len, head)), _COLUMNS_SHOWN))
    header = max(head, key=lambda row: len(filled_columns(row)))
    amounts = [
        cell(header, column)
        for column in columns
        if title_contains(cell(header, column), VALUE | SIZE)
        and any(looks_like_amount(cell(row, column)) for row in head if row is not header)
    ]
    named = (text for name, text in batch.texts.items() if name.endswith("_column"))
    chosen = {line for text in named for line in text.splitlines()}
    has_amounts = any(batch.texts.get(name) or name in batch.files for name in _AMOUNT_FIELDS)
    return Sample(
        sheets=document.visible_sheets,
        letters=list(map(column_letters, columns)),
        rows=[[cell(row, column) for column in columns] for row in head[:_ROWS_SHOWN]],
        distinct={column.letters: column.distinct for column in summarise_columns(table)},
        titles=[title for column in columns if (title := cell(header, column))],
        unused_amounts=[] if has_amounts else [title for title in amounts if title not in chosen],
    )
