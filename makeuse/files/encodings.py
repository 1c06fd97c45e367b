"""Bytes to text, whichever way the file was saved."""

import codecs
import re

from makeuse.files.limits import refusal

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What text in another code page looks like when it is read as Western: rare signs, or long runs of accents.
_NOT_WESTERN = re.compile(
    r"[\ufffd\u201a\u0192\u02c6\u02dc\u0160\u0161\u017d\u017e\u0178¤¦¨¬¯\xb8ÐÞðþ]|[¡-ÿ]{2}[À-ÿ][¡-ÿ]|[a-z][À-Ö£¥][a-z]"
    r"|[^\W\d][¹³¿¡±¶¼½¾\u2020\u2021\u2030][a-z]"
)
_WESTERN_UTF8 = re.compile(rb"([\xc2\xc3\xc5][\x80-\xbf]|\xe2[\x80-\xbf]{2})")
ASSUMED = "Windows-1252"


def decode(data: bytes, file: str, encoding: str = "auto") -> tuple[str, bool]:
    """The text, with plain line ends, and whether its code page had to be assumed."""
    assumed = False
    wide = _wide_encoding(data)
    try:
        text = data.decode(wide or "utf-8")
    except UnicodeDecodeError:
        if wide:
            raise refusal(file, f"The file begins as {wide.upper()} text but is damaged. Save it again.") from None
        _refuse_binary(file, b"\0" in data)
        text, assumed = _legacy(data.removeprefix(codecs.BOM_UTF8), file, encoding), encoding == "auto"
    # Old programs end a file with Ctrl-Z, and joined files have byte-order marks inside.
    text = text.rstrip("\x1a").replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    _refuse_binary(file, "\0" in text)
    if assumed and (odd := _NOT_WESTERN.search(text)):
        raise refusal(
            file,
            "The file is neither Unicode nor, it seems, Western Windows text. Save it as UTF-8."
            + ("" if file.endswith(".toml") else ' Or name its code page under [reading], as in encoding = "cp1250".'),
            text.count("\n", 0, odd.start()) + 1,
        )
    return text, assumed


def is_encoding(name: str) -> bool:
    """Whether a name is that of a code page in which plain letters stay what they are."""
    try:
        return name == "auto" or b"a,1\\u\xff".decode(name, "replace").startswith("a,1\\u")
    except (LookupError, ValueError):
        return False


def _wide_encoding(data: bytes) -> str | None:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    even, odd = data[0:400:2], data[1:400:2]
    for zeros, letters, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and letters.count(0) <= len(letters) / 10:
            return name
    return None


def _refuse_binary(file: str, binary: bool) -> None:
    if binary:
        raise refusal(file, "This is not a text file, a workbook or Parquet, or it is damaged. Save it again.")


def _legacy(data: bytes, file: str, encoding: str) -> str:
    if encoding != "auto":
        try:
            return data.decode(encoding)
        except UnicodeDecodeError as error:
            message = f"The text is not {encoding}, as `encoding` under [reading] says. Save the file as UTF-8."
            raise refusal(file, message, data.count(b"\n", 0, error.start) + 1) from None

    # A ledger that two programs have added to may be partly UTF-8.
    pieces = _WESTERN_UTF8.split(data)
    return "".join(piece.decode("utf-8" if i % 2 else "cp1252", "replace") for i, piece in enumerate(pieces))
