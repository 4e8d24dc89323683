"""The API's form for uploading a consortium's tables."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from fastapi import UploadFile
from pydantic import BaseModel, Field, create_model

from clearswap.consortium.enrolling.intake import Intake, read_intake
from clearswap.files.tables.instances import read_tables
from clearswap.files.tables.levels import OVERLAP
from clearswap.files.tables.options import Inputs, Kind, Option, ReadOptions, declared_options
from clearswap.files.tables.read_report import issue_warnings
from clearswap.model import InputError, Instance
from clearswap.model.errors import collect_warnings, located, setting
from clearswap.model.levels import parse_level
from clearswap.web.labels import UPLOAD_FIELDS
from clearswap.web.requests import uploaded

_TYPE_AND_DEFAULT: dict[Kind, tuple[object, object]] = {
    Kind.TABLE: (UploadFile | None, None),
    Kind.COLUMN: (str, ""),
    Kind.TEXT: (str, ""),
    Kind.INTEGER: (int | None, None),
    Kind.SWITCH: (bool, False),
}


def _model_field(option: Option) -> tuple[object, object]:
    annotation, default = _TYPE_AND_DEFAULT[option.kind]
    description = option.help + (" Give one entry a line." if option.repeatable else "")
    return annotation, Field(default, description=description)


if TYPE_CHECKING:
    # A type checker cannot see generated fields, so these are the ones that code reads by name.
    class _UploadFields(BaseModel):
        holdings: UploadFile | None
        contacts: UploadFile | None
        competition: str
        competition_file: UploadFile | None
        protocol: str

else:
    _UploadFields = create_model(
        "UploadFields", **{name: _model_field(option) for name, option in UPLOAD_FIELDS.items()}
    )


class Tables(_UploadFields):
    """The files of an instance and how to read them. Fields match the command line's options.

    Where an option is repeatable, its field takes one value a line.
    """

    def read(self) -> tuple[Instance, Intake]:
        """Read the instance, with its contacts and a preview of how the tables were read."""
        inputs = replace(Inputs(**self._filled_in(Inputs)), competition=self._competition())
        options = ReadOptions(**self._filled_in(ReadOptions))
        read = partial(read_tables, inputs=inputs, options=options)
        with collect_warnings():  # The preview shows them.
            tables, intake = read_intake(
                uploaded(self.holdings), uploaded(self.contacts), options, read
            )
            issue_warnings(tables.reports)
        return tables.instance, intake

    def _filled_in(self, group: type[Inputs | ReadOptions]) -> dict[str, Any]:
        """The arguments for `group`, from those of its fields that are not empty."""
        arguments = {}
        for name in declared_options(group):
            option, value = UPLOAD_FIELDS[name], getattr(self, name)
            if option.kind is Kind.TABLE:
                value = uploaded(value)
            elif option.repeatable:
                value = [line for line in value.splitlines() if line.strip()]
            if value not in (None, "", []):
                arguments[name] = value
        return arguments

    def _competition(self) -> object:
        """The uploaded table, or else the text as a level or `overlap`, but never as a path."""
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
