"""Turn a text file's bytes into text."""

import codecs
import re
from dataclasses import dataclass

from clearswap.files.source import Upload
from clearswap.model import InputError
from clearswap.model.errors import setting
from clearswap.model.formatting import quote

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = ("cp1252", "mac_roman", "cp850")
_OTHERS = ["cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "iso8859_2"]
_OTHERS += ["koi8_r", "cp866", "cp932", "euc_jp", "gb18030", "big5", "cp949"]
_TYPOGRAPHY = re.compile("[\u2019\u2018\u201c\u201d\u2013\u2014\u2026\xa0®™©°€£§«»]")
_WESTERN_LETTERS = re.compile("[a-zA-ZÀ-ÖØ-öø-ÿŒœŠšŽžµºª]*")
_FOREIGN_WORD = re.compile(r"(?<![A-Za-z])[A-Za-z]*+[^\x00-\x7f][^\x00-\x40\x5b-\x60\x7b-\x7f]*")
_CONTROLS = re.compile("[\x00-\x08\x0e-\x19]")
_SAMPLE = 2**16


@dataclass(frozen=True)
class Decoded:
    """A file's text, its encoding and, if that was guessed, the doubt about it."""

    text: str
    encoding: str
    warnings: tuple[str, ...] = ()


def decode(upload: Upload, encoding: str | None) -> Decoded:
    """The file's text. A byte-order mark wins over `encoding`."""
    data = upload.data
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    encoding = encoding or _unmarked_utf16(data[:_SAMPLE])
    if encoding is None and b"\0" in data:
        raise _not_text(upload)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is not None or _is_mostly_utf8(data):
            raise _undecodable(upload, error, encoding or "utf-8") from None
        return _guess(upload)
    except (LookupError, ValueError):  # A name with a NUL or a lone surrogate is a ValueError.
        raise InputError(
            f"{quote(encoding)} is not an encoding; give, say, {setting('encoding', 'cp1252')}"
        ) from None
    if "\0" in text:
        raise _not_text(upload)
    return Decoded(text, (encoding or "utf-8").removesuffix("-sig"))


def _unmarked_utf16(sample: bytes) -> str | None:
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 16 and min(even, odd) <= max(even, odd) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_mostly_utf8(data: bytes) -> bool:
    text = data.decode("utf-8", "replace")
    broken = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - broken >= broken


def _guess(upload: Upload) -> Decoded:
    lines = (line[:_SAMPLE] for line in upload.data.splitlines() if not line.isascii())
    sample = b"\n".join(lines)[:_SAMPLE]
    if len(_CONTROLS.findall(sample.decode("latin-1"))) > len(sample) / 50:
        raise _not_text(upload)
    # Statistics are unreliable on a few short names, so the usual Western pages go first.
    encoding = next((name for name in _WESTERN if _reads_as_western(sample, name)), None)
    if encoding is None:
        import charset_normalizer

        best = charset_normalizer.from_bytes(sample, cp_isolation=[*_WESTERN, *_OTHERS]).best()
        encoding = best.encoding if best else _WESTERN[0]
    try:
        text = upload.data.decode(encoding)
    except UnicodeDecodeError as error:
        raise _undecodable(upload, error, "utf-8") from None
    example = _FOREIGN_WORD.search(text)
    doubt = (
        f"{upload.name} is not UTF-8 and was read as {encoding}, which gives "
        f"{quote(example[0] if example else '')}; confirm that with "
        f"{setting('encoding', encoding)}, or name another"
    )
    return Decoded(text, encoding, (doubt,))


def _reads_as_western(sample: bytes, encoding: str) -> bool:
    """Whether every word with a non-ASCII character looks like a word of a Western language."""
    try:
        words = _FOREIGN_WORD.findall(sample.decode(encoding))
    except UnicodeDecodeError:
        return False
    for word in words:
        parts = _TYPOGRAPHY.split(word)
        if len(parts) > 1 and parts[0] and parts[-1] and not re.search("[\u2019\u2013\xa0]", word):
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


def _undecodable(upload: Upload, error: UnicodeDecodeError, encoding: str) -> InputError:
    line = upload.data.count(b"\n", 0, error.start) + 1
    return InputError(
        f"{upload.name}, line {line}: this is not {encoding} text; "
        f"save the file as UTF-8, or name its encoding with {setting('encoding')}"
    )


def _not_text(upload: Upload) -> InputError:
    return InputError(f"{upload.name}: this is not a table; save it as CSV, TSV, xlsx, xls or ods")
