"""Reads the text of a file, whatever its compression, encoding and line endings."""

from __future__ import annotations

import codecs
import gzip
import re
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from pyomo_ssal.errors import SSALError

#: The most that a file may hold, after unpacking.
MOST_BYTES = 100 * 2**20
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
#: The legacy code pages to try, with the likeliest first. The last one accepts any bytes.
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp850", "cp932", "gbk", "cp949", "mac-roman")
LINE = re.compile(r".*\n|.+")


class LineError(SSALError):
    """An error in one line of a file. The cause continues the sentence "line 7 ..."."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line} {cause}.")
        self.line, self.cause = line, cause


def numbered_lines(text: str, first: int = 1) -> Iterator[tuple[int, str]]:
    """Yield the lines that are not blank. A list of them could take 30 times the text's memory."""
    for number, match in enumerate(LINE.finditer(text), start=first):
        if line := match[0].rstrip():
            yield number, line


def read_text(path: Path) -> str:
    return read_with_code_page(path)[0]


def read_with_code_page(path: Path, expected: Sequence[str] = ()) -> tuple[str, str | None]:
    """Return the text, and the legacy code page if one had to be guessed.

    The guess prefers a code page in which the text holds all the `expected` words.
    """
    try:
        text, code_page = _decode(_read_bytes(path), expected)
    except EOFError:
        raise SSALError(f"{path} is truncated: its gzip stream ends early.") from None
    except (gzip.BadGzipFile, zlib.error) as error:
        raise SSALError(f"{path} is a damaged gzip file ({error}).") from None
    except UnicodeError as error:
        raise SSALError(f"{path} is truncated or damaged: {error}.") from None
    except OSError as error:
        raise SSALError(f"Cannot read {path}: {error.strerror}.") from None
    if "\0" in text:
        raise SSALError(f"{path} is not a text file. Save it as plain text, CSV or .xlsx.")
    # Byte-order marks turn up inside files that were joined; Ctrl-Z ends old DOS files.
    text = text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if not text.strip():
        raise SSALError(f"{path} is empty.")
    return text, code_page


def _read_bytes(path: Path) -> bytes:
    too_large = SSALError(f"{path} holds more than the limit of {MOST_BYTES >> 20} MiB.")
    if path.is_dir():  # Windows would report this as a lack of permission.
        raise SSALError(f"Cannot read {path}: Is a directory.")
    if path.stat().st_size > MOST_BYTES:
        raise too_large
    with path.open("rb") as file:
        content = file.read(MOST_BYTES + 1)
    if content.startswith(b"\x1f\x8b"):
        with gzip.open(path) as stream:
            # Seeking unpacks without keeping anything.
            if stream.seek(MOST_BYTES + 1) > MOST_BYTES:
                raise too_large
            stream.seek(0)
            return stream.read()
    if len(content) > MOST_BYTES:
        raise too_large
    return content


def _decode(content: bytes, expected: Sequence[str]) -> tuple[str, str | None]:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return content.decode(encoding), None
    # In UTF-16 without a mark, every other byte of plain text is zero.
    start = content[:200]
    for zeros, encoding in (start[1::2], "utf-16-le"), (start[::2], "utf-16-be"):
        if zeros.count(0) > 0.8 * len(zeros):
            return content.decode(encoding), None
    if _is_mostly_utf_8(content):
        # Spelling out a stray byte keeps the names that it is in apart.
        return content.decode("utf-8", "backslashreplace"), None
    return _decode_legacy(content, [word.casefold() for word in expected if not word.isascii()])


def _is_mostly_utf_8(content: bytes) -> bool:
    """Whether the bytes that are not UTF-8 are few, beside those of UTF-8 that are not ASCII."""
    valid = len(content.decode("utf-8", "ignore").encode())
    stray = len(content) - valid
    beyond_ascii = valid - len(content.decode("ascii", "ignore"))
    return 4 * stray <= beyond_ascii


def _decode_legacy(content: bytes, expected: list[str]) -> tuple[str, str]:
    for code_page in _CODE_PAGES:
        with suppress(UnicodeDecodeError):
            text = content.decode(code_page)
            if all(word in text.casefold() for word in expected):
                return text, code_page
    return _decode_legacy(content, [])
