"""Check the free text that users enter, before it is stored."""

import re

from clearswap.model import InputError
from clearswap.model.limits import MAX_NAME_LENGTH
from clearswap.model.names import tidy

_NOT_TEXT = re.compile("[\x00\ud800-\udfff]")


def clean_line(text: str, what: str) -> str:
    """Check and tidy one line, which may be empty. `what` names the text in error messages."""
    return clean_text(tidy(text), what, MAX_NAME_LENGTH)


def clean_text(text: str, what: str, longest: int) -> str:
    """Check a text and give it Unix line endings. A text of only white space becomes empty."""
    text = text.replace("\r\n", "\n")
    if len(text) > longest:
        raise InputError(f"{what}: this is over {longest:,} characters long; shorten it")
    if _NOT_TEXT.search(text):
        raise InputError(f"{what}: this holds a character that is not text; remove it")
    return text if text.strip() else ""
