"""Recognises file formats that we do not read, so that the error can name them and a remedy."""

from __future__ import annotations

import re

from pyomo_ssal.errors import SSALError

_EXPORT = "Export it as MPS from the program that it was written for."
_GLPSOL = "With its model, `glpsol --check -m MODEL -d DATA --wlp FILE.lp` converts it."
_TABLE = "Save it as .xlsx or CSV."
#: Each format's name, the remedy, and a pattern for the start of a line that identifies it.
_SIGNATURES = [
    ("a GAMS model", _EXPORT, r"(?i:solve\s.*\busing\s+r?mi?[nq]?[lc]?p\b)"),
    ("a ZIMPL model", _EXPORT, r"subto\s+\w+\s*:"),
    ("a MiniZinc model", _EXPORT, r"solve\b.*\b(satisfy|m(ax|in)imize)\b|array\s*\[.*\]\s*of\b"),
    ("an AMPL or MathProg model", _GLPSOL, r"var\s+\w+.*;"),
    ("AMPL data", _GLPSOL, r"(param|set)\b[^=;]{0,200}:="),
    ("an OPB file", _EXPORT, r"\* #variable="),
    ("a LINGO model", _EXPORT, r"(?i:m(ax|in)\s*=.*;|@(bin|gin|sum|for)\b)"),
    (
        "in lp_solve's LP format",
        "`lp_solve -parse FILE -wfmps FILE.mps` converts it.",
        r"(/\*.*\*/\s*)?(?i:m(ax|in)(imi[sz]e)?)\s*:[^;:]*;|(int|bin)\s[^;\n]+;",
    ),
    ("in LINDO's format", _EXPORT, r"(?i:end\s+(inte?|gin|free|sub|slb)\s+\w)|\w+\)\s.*[<>=]"),
    ("MiniZinc or OPL data", _EXPORT, r"\w+\s*=\s*(\[|array\dd|[\d.]+\s*;)"),
    ("an AMPL .nl file", _EXPORT, r"\A[gb]\d+ \d+ \d+"),
    ("JSON", "Save its items as a CSV table.", r'\A\s*(\{\s*"|\[\s*[\[{])'),
    ("XML", _EXPORT, r"\A\s*<\?xml"),
]
#: The name of the format and the remedy, by file extension.
_EXTENSIONS = {
    "xls": ("an Excel 97 workbook", _TABLE),
    "xlsb": ("a binary Excel workbook", _TABLE),
    "ods": ("an OpenDocument spreadsheet", _TABLE),
    "numbers": ("a Numbers spreadsheet", _TABLE),
    **dict.fromkeys(["zip", "bz2", "xz", "7z", "zst"], ("an archive", "Unpack it first.")),
}
#: Only this many characters at each end of a text are searched.
_SEARCHED_LENGTH = 20_000


def refuse_foreign_ending(ending: str) -> None:
    """Raise an error if this file extension belongs to a format that we do not read."""
    if ending in _EXTENSIONS:
        raise _refusal(*_EXTENSIONS[ending])


def refuse_foreign_text(text: str) -> None:
    """Raise an error if the text looks like a format that we do not read.

    Do not call this on a text that reads as LP, MPS or a table: a name in it could match one of the
    patterns.
    """
    ends = (
        text
        if len(text) < 2 * _SEARCHED_LENGTH
        else f"{text[:_SEARCHED_LENGTH]}\n{text[-_SEARCHED_LENGTH:]}"
    )
    for name, remedy, signature in _SIGNATURES:
        if re.search(rf"^[ \t]*(?:{signature})", ends, re.MULTILINE):
            raise _refusal(name, remedy) from None


def _refusal(name: str, remedy: str) -> SSALError:
    return SSALError(f"it is {name}, which pyomo-ssal does not read. {remedy}")
