"""What a workbook says outside the values of its cells: in number formats, parts of a text, text boxes and headers."""

import html
import re
from typing import NamedTuple
from xml.etree import ElementTree

from makeuse.files import unit_words

_RUN = re.compile(rb"<(?:\w+:)?r>(.*?)</(?:\w+:)?r>|(<(?:\w+:)?t[ >][^<]*)", re.DOTALL)
_TEXT = re.compile(rb"<(?:\w+:)?t(?: [^<>]*)?>([^<]*)")
_STRUCK = re.compile(rb"<(?:\w+:)?strike\b(?![^<>]*val=.(?:0|false))")
_RAISED = re.compile(rb"<(?:\w+:)?vertAlign\b[^<>]*superscript")
_FIGURE = re.compile(r"[-+\u2212($€£\s]*\d[\d\s,.']*[-)%]?|[xX]")
_PAGE_TEXT = re.compile(rb"<(?:\w+:)?(?:odd|even|first)(?:Header|Footer)\b[^<>]*>([^<]+)")
_PAGE_CODE = re.compile(r'&"[^"]*"|&K[0-9A-Fa-f+-]{6}|&\d{1,3}|&\[\w+\]|&[A-Z]')
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].|([$€£¥ ])')
_LETTERS = {"k": "thousands", "m": "millions", "mm": "millions", "b": "billions"}


class MarkedText(NamedTuple):
    """`figure` is the number without its raised and struck-out parts. It is None for other text with a struck part."""

    figure: str | None


def may_be_marked(xml: bytes) -> bool:
    return b"superscript" in xml or b"strike" in xml


def marked_text(xml: bytes) -> MarkedText | None:
    """Of one string's XML. Other texts keep their raised parts, as m3 must."""
    if not may_be_marked(xml):
        return None
    kept, struck, raised = b"", False, False
    for run in map(b"".join, _RUN.findall(xml)):
        text = b"".join(_TEXT.findall(run))
        if text.strip() and _STRUCK.search(run):
            struck = True
        elif text.strip() and _RAISED.search(run):
            raised = True
        else:
            kept += text
    rest = html.unescape(kept.decode(errors="replace")).strip()
    figure = rest if (struck or raised) and _FIGURE.fullmatch(rest) else None
    return MarkedText(figure) if figure or struck else None


class ShownAs(NamedTuple):
    """A number format shows a figure times `factor`, with `words` beside it."""

    words: str
    factor: float


def shown_as(code: str) -> ShownAs:
    """Each comma after the digits divides the figure by 1000, and a % sign multiplies it by 100."""
    code = code.split(";")[0][:200]
    words, digits = " ".join("".join(map("".join, _LITERAL.findall(code))).split()).strip("() "), _LITERAL.sub("", code)
    if "%" in digits:
        return ShownAs("%", 100.0)
    commas = re.search(r"[0#?](,+)(?![,0#?])", digits)
    return ShownAs(words, 1000.0 ** -len(commas[1]) if commas else 1.0)


def format_unit(code: str) -> str | None:
    """The unit that a number format writes beside a figure: `millions` for 0.0" M".

    Commas after the digits divide the figure for display, so the multiple in 0.0,," M" says nothing of what is stored.
    """
    text, factor = shown_as(code)
    if factor != 1:
        return unit_words.currency_in(text)
    text = " ".join(_LETTERS.get(word.casefold(), word) for word in re.sub(r"^([$€£¥])", r"\1 ", text).split())
    tests = (unit_words.scale_in, unit_words.currency_in, unit_words.physical_unit, unit_words.is_percent)
    return text if any(test(text) for test in tests) else None


def page_texts(xml: bytes) -> list[str]:
    """The left, centre and right parts of the headers and footers that are printed on each page."""
    texts = (html.unescape(found.decode(errors="replace")) for found in _PAGE_TEXT.findall(xml))
    parts = (part for text in texts for part in re.split("&[LCR]", text.replace("&&", "+")))
    return [text for part in parts if (text := " ".join(_PAGE_CODE.sub("", part).split()))]


def box_texts(drawing: bytes) -> list[str]:
    """The paragraphs of a sheet's text boxes and shapes."""
    paragraphs = ElementTree.fromstring(drawing).iterfind(".//{*}txBody/{*}p")
    texts = ("".join(run.text or "" for run in paragraph.iterfind(".//{*}t")) for paragraph in paragraphs)
    return [" ".join(text.split()) for text in texts if text.strip()]
