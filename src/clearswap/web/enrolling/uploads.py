"""The form in which the planner uploads her tables."""

from dataclasses import fields
from functools import partial

from fastapi import UploadFile
from pydantic import BaseModel, Field

from clearswap.consortium.enrolling.intake import Intake, read_intake
from clearswap.files import ReadOptions
from clearswap.files.tables.account import report
from clearswap.files.tables.instances import read_tables
from clearswap.files.tables.levels import OVERLAP
from clearswap.files.tables.options import SEVERAL
from clearswap.model import InputError, Instance
from clearswap.model.cures import setting
from clearswap.model.errors import collect_warnings, located
from clearswap.model.levels import parse_level
from clearswap.web.requests import uploaded


class Tables(BaseModel):
    """The files of an instance and how to read them. Fields match the command line's options.

    Where an option is repeatable, its field takes one value a line.
    """

    holdings: UploadFile | None = Field(
        None, description="Without it, `contacts` names the members."
    )
    contacts: UploadFile | None = None
    competition: str = Field("", description="One level for all pairs, or `overlap`.")
    competition_file: UploadFile | None = None
    markets: UploadFile | None = None
    barred: UploadFile | None = None
    values: UploadFile | None = None
    value_column: str = ""
    default_value: str = ""
    protocol: str = Field("", description="`clear`, `clear-fast` or `max-swaps`.")
    default_competition: str = ""
    tie_seed: int | None = None
    competition_sheet: str = ""
    sheet: str = ""
    layout: str = ""
    member_column: str = ""
    good_column: str = ""
    mark_column: str = ""
    ignore_column: str = ""
    yes_mark: str = ""
    no_mark: str = ""
    split: str = ""
    fill_down: bool = False
    encoding: str = ""
    case_sensitive: bool = False
    skip_incomplete: bool = False
    strict: bool = False

    def read(self) -> tuple[Instance, Intake]:
        """The instance, and what came with it."""
        levels = uploaded(self.competition_file)
        # Typed text is a level or the word, never a path on the server.
        typed = self.competition.strip().lower()
        if typed and levels:
            raise InputError("the competition is given both as a file and as text; give only one")
        with located(setting("competition")):
            uniform = parse_level(typed) if typed not in ("", OVERLAP) else None
        given = {field.name: getattr(self, field.name) for field in fields(ReadOptions)}
        for name in SEVERAL:
            given[name] = [line for line in given[name].splitlines() if line.strip()]
        options = ReadOptions(**{key: value for key, value in given.items() if value})
        read = partial(
            read_tables,
            competition=levels or uniform or (OVERLAP if typed else None),
            markets=uploaded(self.markets),
            default_competition=self.default_competition or None,
            barred=uploaded(self.barred),
            values=uploaded(self.values),
            default_value=self.default_value or None,
            tie_seed=self.tie_seed,
            competition_sheet=self.competition_sheet or None,
            options=options,
        )
        with collect_warnings():  # The preview shows them.
            tables, intake = read_intake(
                uploaded(self.holdings), uploaded(self.contacts), options, read
            )
            report(tables.accounts)
        return tables.instance, intake


class NewConsortium(Tables):
    """A new consortium's tables and settings."""

    name: str
    round_hours: float | None = Field(None, description="How long each round stays open.")
    start: bool = Field(False, description="Enrol everyone and open round 1 at once.")
    organiser: str = ""
    organiser_contact: str = ""
    terms: str = Field("", description="Plain text, which joining accepts.")
    own_lists: bool = Field(False, description="Members may change their lists while enrolling.")
