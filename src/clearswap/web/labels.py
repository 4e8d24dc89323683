"""The fields of the upload form, and how messages name them on a page and in the API."""

from dataclasses import replace

from clearswap.files.tables.options import (
    CONTACTS,
    CONTACTS_MEMBER_COLUMN,
    HOLDINGS,
    Inputs,
    Option,
    OptionKind,
    ReadOptions,
    Section,
    declared_options,
)
from clearswap.files.tables.own_list import in_place_of_setting
from clearswap.model.errors import SettingValue
from clearswap.model.formatting import quote
from clearswap.model.traits import CLEAR_EVEN, CLEAR_FAST, LIVE_PROTOCOLS

_PROTOCOL_LABELS = {
    CLEAR_FAST: f"{CLEAR_FAST}, for very large tables",
    CLEAR_EVEN: f"{CLEAR_EVEN}, in which equal rivals take turns",
}
UPLOAD_FIELDS = {
    "holdings": HOLDINGS,
    "contacts": CONTACTS,
    "contacts_member_column": CONTACTS_MEMBER_COLUMN,
    **declared_options(ReadOptions),
    **declared_options(Inputs),
    # One field cannot take both a file and a text, so the competition has two.
    "competition_file": replace(
        declared_options(Inputs)["competition"], help="A table of competition levels."
    ),
    "competition": Option(
        OptionKind.TEXT,
        "Level, above 0 and below 1",
        "One level for all pairs, or `overlap`.",
        section=Section.MAIN,
    ),
    "protocol": Option(
        OptionKind.TEXT,
        "Protocol",
        ", ".join(f"`{name}`" for name in LIVE_PROTOCOLS[:-1]) + f" or `{LIVE_PROTOCOLS[-1]}`.",
        section=Section.MAIN,
        choices={name: _PROTOCOL_LABELS.get(name, name) for name in LIVE_PROTOCOLS},
        blank_label=f"Automatic ({CLEAR_EVEN} if levels tie)",
    ),
}


def as_page_field(name: str, value: SettingValue) -> str:
    """Name a setting as the planner's upload page does, by the first words of its label.

    >>> print(as_page_field("layout", "long"), as_page_field("values", None), sep="; ")
    "long" in the field "Layout"; the field "Values"
    """
    label = UPLOAD_FIELDS[name].short_label
    if value is True:
        return f"a tick at {quote(label)}"
    return _in_field(quote(label), value)


def as_member_hint(name: str, value: SettingValue) -> str:
    """Name a setting in a message about a file that was uploaded without reading options.

    The form for an own list has only the field for the good column. In place of any other setting,
    the hint says how to change the file.
    """
    if name == "good_column":
        return as_page_field(name, value)
    return in_place_of_setting(name)


def as_api_field(name: str, value: SettingValue) -> str:
    """Name a setting as a request to the JSON API does."""
    return _in_field(name, "true" if value is True else value)


def _in_field(field: str, value: SettingValue) -> str:
    if isinstance(value, tuple):
        lines = ", one a line," if len(value) > 1 else ""
        return f"{' and '.join(map(quote, value))}{lines} in the field {field}"
    return f"the field {field}" if value is None else f"{quote(value)} in the field {field}"
