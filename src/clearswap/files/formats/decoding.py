"""Decode the bytes of a text file, guessing the encoding if it is neither given nor UTF-8."""

import codecs
import re
from dataclasses import dataclass

from clearswap.files.source import Upload
from clearswap.model import InputError
from clearswap.model.errors import setting
from clearswap.model.formatting import quote

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN_ENCODINGS = ("cp1252", "mac_roman", "cp850")
_OTHER_ENCODINGS = [
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1255",
    "cp1256",
    "cp1257",
    "iso8859_2",
]
_OTHER_ENCODINGS += ["koi8_r", "cp866", "cp932", "euc_jp", "gb18030", "big5", "cp949"]
_TYPOGRAPHY = re.compile("[\u2019\u2018\u201c\u201d\u2013\u2014\u2026\xa0®™©°€£§«»]")
_WESTERN_LETTERS = re.compile("[a-zA-ZÀ-ÖØ-öø-ÿŒœŠšŽžµºª]*")
_NON_ASCII_WORD = re.compile(r"(?<![A-Za-z])[A-Za-z]*+[^\x00-\x7f][^\x00-\x40\x5b-\x60\x7b-\x7f]*")
_CONTROL_CHARACTER = re.compile("[\x00-\x08\x0e-\x19]")
_SAMPLE_BYTES = 2**16


@dataclass(frozen=True)
class Decoded:
    """A file's text and encoding, with a warning if the encoding had to be guessed."""

    text: str
    encoding: str
    warnings: tuple[str, ...] = ()


def decode(upload: Upload, encoding: str | None) -> Decoded:
    """Decode a file. A byte-order mark in the file takes precedence over `encoding`."""
    data = upload.data
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), encoding)
    encoding = encoding or _detect_utf16(data[:_SAMPLE_BYTES])
    if encoding is None and b"\0" in data:
        raise _not_text_error(upload)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is not None or _is_mostly_utf8(data):
            raise _undecodable_error(upload, error, encoding or "utf-8") from None
        return _decode_by_guessing(upload)
    except (LookupError, ValueError):
        # The name of an encoding raises ValueError if it contains a NUL or a lone surrogate.
        raise InputError(
            f"{quote(encoding)} is not an encoding; "
            f"give one such as {setting('encoding', 'cp1252')}"
        ) from None
    if "\0" in text:
        raise _not_text_error(upload)
    return Decoded(text, (encoding or "utf-8").removesuffix("-sig"))


def _detect_utf16(sample: bytes) -> str | None:
    """Recognise UTF-16 without a byte-order mark by its zero bytes, or return None."""
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 16 and min(even, odd) <= max(even, odd) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_mostly_utf8(data: bytes) -> bool:
    """Return whether the data looks like damaged UTF-8 rather than like another encoding."""
    text = data.decode("utf-8", "replace")
    broken = text.count("\ufffd")
    non_ascii = len(text) - len(text.encode("ascii", "ignore"))
    valid_non_ascii = non_ascii - broken
    return valid_non_ascii >= broken


def _decode_by_guessing(upload: Upload) -> Decoded:
    lines = (line[:_SAMPLE_BYTES] for line in upload.data.splitlines() if not line.isascii())
    sample = b"\n".join(lines)[:_SAMPLE_BYTES]
    if len(_CONTROL_CHARACTER.findall(sample.decode("latin-1"))) > len(sample) / 50:
        raise _not_text_error(upload)
    # Statistical detection is unreliable on a few short names, so the common Western encodings
    # are tried first.
    encoding = next((name for name in _WESTERN_ENCODINGS if _reads_as_western(sample, name)), None)
    if encoding is None:
        import charset_normalizer

        best = charset_normalizer.from_bytes(
            sample, cp_isolation=[*_WESTERN_ENCODINGS, *_OTHER_ENCODINGS]
        ).best()
        encoding = best.encoding if best else _WESTERN_ENCODINGS[0]
    try:
        text = upload.data.decode(encoding)
    except UnicodeDecodeError as error:
        raise _undecodable_error(upload, error, "utf-8") from None
    example = _NON_ASCII_WORD.search(text)
    warning = (
        f"{upload.name} is not UTF-8 and was read as {encoding}, which gives "
        f"{quote(example[0] if example else '')}; confirm that with "
        f"{setting('encoding', encoding)}, or name another encoding"
    )
    return Decoded(text, encoding, (warning,))


def _reads_as_western(sample: bytes, encoding: str) -> bool:
    """Return whether every non-ASCII word looks like a Western word in this encoding."""
    try:
        words = _NON_ASCII_WORD.findall(sample.decode(encoding))
    except UnicodeDecodeError:
        return False
    for word in words:
        parts = _TYPOGRAPHY.split(word)
        # Only an apostrophe, a dash or a no-break space is plausible in the middle of a word.
        has_symbol_inside = len(parts) > 1 and parts[0] and parts[-1]
        if has_symbol_inside and not re.search("[\u2019\u2013\xa0]", word):
            return False
        for part in parts:
            accented = sum(not letter.isascii() for letter in part)
            odd_case = part[1:] != part[1:].lower() and not part.replace("ß", "").isupper()
            capital_inside = any(not c.isascii() and c.isupper() for c in part[1:])
            if not _WESTERN_LETTERS.fullmatch(part) or accented > max(2, len(part) / 2):
                return False
            if odd_case and capital_inside:
                return False
    return True


def _undecodable_error(upload: Upload, error: UnicodeDecodeError, encoding: str) -> InputError:
    line = upload.data.count(b"\n", 0, error.start) + 1
    return InputError(
        f"{upload.name}, line {line}: this is not {encoding} text; "
        f"save the file as UTF-8, or name its encoding with {setting('encoding')}"
    )


def _not_text_error(upload: Upload) -> InputError:
    return InputError(f"{upload.name}: this is not a table; save it as CSV, TSV, xlsx, xls or ods")
