"""What the upload form calls its fields, on the page and in messages."""

from clearswap.model.cures import Value
from clearswap.model.errors import quote

LABELS = {
    "holdings": "Holdings: who holds what (CSV, xlsx, xls or ods)",
    "contacts": "Contacts: who answers for each member",
    "competition": "Level, above 0 and below 1",
    "competition_file": "File of levels",
    "markets": "File of markets",
    "barred": "Barred pairs",
    "values": "Values: a table of good and value",
    "value_column": "Value column, in the holdings",
    "default_value": "Value of other goods",
    "protocol": "Protocol",
    "default_competition": "Level of missing pairs",
    "tie_seed": "Seed for tied pairs",
    "sheet": "Sheet of holdings, or several",
    "competition_sheet": "Sheet of levels",
    "layout": "Layout",
    "member_column": "Member column",
    "good_column": "Good column, or several",
    "mark_column": "Column that says if a row is held",
    "ignore_column": "Columns to ignore",
    "yes_mark": "Texts that mean held",
    "no_mark": "Texts that mean not held",
    "fill_down": "A blank member is the one above",
    "strict": "Stop at any doubt",
    "split": "Text between goods in a cell",
    "encoding": "Encoding",
    "case_sensitive": "Keep names apart that differ only in case",
    "skip_incomplete": "Leave out rows without a member",
}
_WITHOUT_A_FIELD = {
    "encoding": "the file saved as xlsx",
    "ignore_column": "the file without that column",
    "yes_mark": "the word yes",
    "no_mark": "the word no",
}


def as_page_field(name: str, value: Value) -> str:
    """A setting on the planner's page, by the first words of its label.

    >>> print(as_page_field("layout", "long"), as_page_field("values", None), sep="; ")
    "long" in the field "Layout"; the field "Values"
    """
    label = LABELS[name].partition(":")[0].partition(",")[0]
    if value is True:
        return f"a tick at {quote(label)}"
    return _in_field(quote(label), value)


def as_members_cure(name: str, value: Value) -> str:
    """A setting in a message about a member's own file. Her form has only one of them."""
    if name == "good_column":
        return as_page_field(name, value)
    return _WITHOUT_A_FIELD.get(name, "a corrected file")


def as_api_field(name: str, value: Value) -> str:
    """A setting in a request to the JSON API."""
    return _in_field(name, "true" if value is True else value)


def _in_field(field: str, value: Value) -> str:
    if isinstance(value, tuple):
        lines = ", one a line," if len(value) > 1 else ""
        return f"{' and '.join(map(quote, value))}{lines} in the field {field}"
    return f"the field {field}" if value is None else f"{quote(value)} in the field {field}"
