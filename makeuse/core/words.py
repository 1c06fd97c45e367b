"""What people mean by a heading, a total's name or a footnote, however they spell it."""

import difflib
import re
import unicodedata

_TOTAL = r"totals?|totaux|totais|totale?s?|sub_?totals?|sous_total|sous_totaux|subtotais"
_ALL = rf"{_TOTAL}|sum|sums|somme|soma|tot|all|ensemble|tous|toutes|todos|todas|overall"
# Words that may stand beside one of those and still leave it the name of a total, not of a firm or a product.
_BESIDE = (
    r"grand|general|geral|row|rows|col|column|columns|ligne|colonne|of|de|des|du|d|do|da|dos|das|les|os|as|the|gross"
    r"|industry|industries|commodity|commodities|products?|produits?|produtos?|atividades?|inputs?|outputs?|entrees"
    r"|sorties|production|producao|uses?|supply|demand|demande|demanda|purchasers|items|groups?|groupes|households"
    r"|families|menages|classes|establishments|expenditures?|spending|depenses|intermediate|final|primary|value|added"
)
_STRICT = re.compile(rf"(({_BESIDE})_)*({_ALL})(_({_ALL}|{_BESIDE}))*|gross_output")
_LOOSE = re.compile(rf"(.*_)?({_TOTAL})(_.*)?")
# A quick sieve that lets every name of a total through.
MAY_BE_TOTAL = r"(?i)tot|sum|som|all|ensemble|tou|tod|gross"

_NOTE = re.compile(
    r"(sources?|notes?|notas?|footnotes?|fontes?|remarques?|renvois|legend|symbols?|symbol legend|units?|n\.?b\.?"
    r"|how to cite)\s*(\(s\)|\d+)?\s*(:|$|[.-]\s)|[*†‡©¹²³]+(\s+\w|\w+\s)|(\(\w\)|\[\w\]|\d[.)])\s+\w+\s|```",
    re.IGNORECASE,
)


def plain(text: str) -> str:
    """A name without its case, accents, spaces and punctuation: `Earnings class ` is `earnings_class`."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", text[:200]) if not unicodedata.combining(c))
    return re.sub(r"[\W_]+", "_", letters.casefold()).strip("_")


def is_total(text: str, loosely: bool = False) -> bool:
    """Loosely, any name with the word in it counts, which is safe only where all the real names are known."""
    name = plain(text)
    return bool(_STRICT.fullmatch(name) or (loosely and _LOOSE.fullmatch(name)))


def is_note(text: str) -> bool:
    return bool(_NOTE.match(text))


def is_comment(text: str) -> bool:
    """`#12` and `#N/A` are not comments."""
    return text == "#" or text.startswith(("# ", "##"))


def is_near(text: str, name: str) -> bool:
    """Whether a plain name looks like a slip of the keys for another."""
    one_key = len(text) == len(name) and text[:1] == name[:1] and sum(map(str.__ne__, text, name)) == 1
    return one_key or sorted(text) == sorted(name) or difflib.SequenceMatcher(None, text, name).ratio() >= 0.8


def quoted(text: str, longest: int = 60) -> str:
    """A user's text for a message: cut short, and unable to steer a terminal."""
    return f"'{printable(text if len(text) <= longest else text[: longest - 3] + '...')}'"


def printable(text: str) -> str:
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def natural_order(group: str) -> tuple[bool, list[float], str]:
    """A sort key that puts groups named by their incomes in the order of those incomes."""
    lowest = re.match(r"under|below|less|<", group, re.IGNORECASE)
    return not lowest, [float(part.replace(",", "")) for part in re.findall(r"\d[\d,]*(?:\.\d+)?", group)], group
