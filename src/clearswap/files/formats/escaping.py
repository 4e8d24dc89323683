"""Keep names from running as formulas when a spreadsheet opens our CSV."""

import re

_FORMULA_LIKE = re.compile("'*[-=+@\uff0d\uff1d\uff0b\uff20]")
_NEEDS_QUOTES = re.compile('[",;|\t\r\n]')


def csv_field(text: str) -> str:
    """A CSV field for `text`, with an apostrophe before anything that looks like a formula.

    >>> print(csv_field("=1+1"), csv_field("Acme, Inc."), csv_field("'t Hooft"))
    '=1+1 "Acme, Inc." 't Hooft
    """
    if _FORMULA_LIKE.match(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def unescape(text: str) -> str:
    """Take off the apostrophe that `csv_field` puts on."""
    return text[1:] if text.startswith("'") and _FORMULA_LIKE.match(text) else text
