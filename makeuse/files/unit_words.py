"""Recognise scales, currencies, periods, valuations and physical units, in English, French, Spanish and Portuguese."""

import re
import unicodedata

_CODES = "usd|cad|eur|gbp|aud|nzd|brl|mxn|clp|cop|ars|chf|jpy|cny|inr|sek|nok|dkk|pln|czk|huf|hrk|zar|xof|xaf"
_SIGN = rf"(?:[$€£¥]|{_CODES})"
_MONEY = rf"(?:(?:r|c|ca|us)?{_SIGN}|dollars?|dolar(?:es)?|euros?|pounds|pesos|reais|francs|yen)"
# A currency within folded text. A multiple may be joined to it, as in `$m` and `meur`.
ANY_MONEY = rf"(?:\b(?:r|c|ca|us))?[$€£¥]|(?:\b|(?<=\b[km]))(?:{_CODES})\b|\b{_MONEY}\b"
_SCALES = (
    (1e9, r"\b(billions?|milliards?|bilh(ao|oes)|mil(es)? (de )?(millones|milhoes)|thousands? (of )?millions?|bn)\b"),
    (1e6, rf"\b(millions?|millon(es)?|milh(ao|oes)|mio|mln|mn)\b|{_SIGN} ?mm?\b|\bmm? ?{_SIGN}(?![a-z])"),
    (1e7, r"\bcrores?\b"),
    (1e5, r"\b(lakhs?|in lacs)\b"),
    (1e3, rf"\b(thousands?|milliers?|milhar(es)?|miles|mil|ths)\b|{_SIGN} ?k\b|\bk ?{_SIGN}(?![a-z])"),
    (1e2, r"\b(hundreds|centaines|cientos|centenas)\b"),
    (1e-2, r"(^|\(|\b(in|en|em) )(cents|centimes|centavos)\b"),
)
# $000, '000, 000s, x 1,000 and their like.
_ZEROS = re.compile(
    rf"(?:^|[(\[\u00d7']|\bx|{_SIGN}|\b(?:in|en|em) ) ?1?[ ,.']?(000(?:[ ,.']?000){{0,2}})(?![.,]?\d)"
    r"|\b(000)s\b"
)
# An amount, as in `plants under $1,000` or `a loan of 5 million`, states no scale. A year may stand before one.
_AMOUNTS = re.compile(
    r"\b(under|over|than|above|below|least|(plus|moins|menos|mas|mais) de) \S*\d\S*( mil\w*| thousand| billion)?"
    r"|(?<![\d.,])(?!1 |(19|20)\d\d )\d+([.,]\d+)? (million|thousand|billion|milliard|millones|milhoes|miles|mil)s?\b"
    r"|(?<![\d.,])(?!(19|20)\d\d )\d+([.,]\d+)? (lakh|crore)s?\b"
)
_IN_PLAIN_MONEY = re.compile(
    rf"(^|[(\[]|, |: |\b(in|en|em) )((current|plain|whole|actual|canadian|us|\d{{4}}) )*{_MONEY}"
    r"( (courants|canadiens|corrientes|correntes))?([)\].,;]|$| (of|de|per|par|por)\b)"
)
_IN_ONES = re.compile(r"(^|\(|\b(in|en|em) )(units|ones|unites|unidades)(\)|$)")
_CURRENCY_NAMES = {
    "USD": r"\bus ?\$|\$ ?us\b|\b(us|u\.s\.|american) dollars?|dollars? (us|americains?)\b|dolares (estadoun|americ)",
    "CAD": r"\bca?\$|\$ ?can?\b|canadian dollars?|dollars? canadiens?",
    "BRL": r"\br\$|\breais\b",
    "EUR": r"€|\beuros?\b",
    "GBP": r"£|\bsterling\b",
    "JPY": r"\byen\b",
}
_PERIODS = {
    "day": r"daily|quotidien(ne)?s?|journali(er|ere)s?",
    "week": r"weekly|hebdo(madaire)?s?|semana(l|les|is)",
    "fortnight": r"fortnightly|bi-?weekly|quin[cz]ena(l|les|is)",
    "month": r"monthly|mensuel(le)?s?|mensual(es)?|mensa(l|is)",
    "quarter": r"quarterly|trimestriel(le)?s?|trimestra(l|les|is)",
    "half-year": r"half-?yearly|semi-?annual|semestriel(le)?s?|semestra(l|les|is)",
    "year": r"yearly|annual(ly|i[sz]ed)?|annuel(le)?s?|anua(l|les|is)",
}
_PERIOD_NOUNS = {
    "day": r"days?|jours?|dias?",
    "week": r"weeks?|wk|semaines?|semanas?",
    "fortnight": r"fortnight|quinzaine|quin[cz]ena",
    "month": r"months?|mth|mois|mes|meses",
    "quarter": r"quarters?|qtr|trimestres?",
    "half-year": r"half[ -]year|semestres?",
    "year": r"years?|yr|annum|ans?|annees?|anos?",
}
_PART_OF_YEAR = re.compile(
    r"(?<![a-z])q[1-4]\b|\b\d{4} ?-?[tmh]\d\d?\b|\b[t][1-4] \d{4}|\b(first|second|third|fourth|last) (quarter|half)\b"
    r"|\b([1-9]|1[013-9]|three|six|nine) (months|mois|meses)\b|\b(\d\w{0,2}|premier|primer|primeiro) (tri|se)mestre"
    r"|\b([hs][12]|[12]h|[1-4]q)[ ,-]*(19|20)\d\d\b|\b\d{4}[ -]?[hs][12]\b|\bytd\b|\byear[ -]to[ -]date\b"
    r"|\b(1st|2nd|3rd|4th) (quarter|half)\b|\bquarter (end(ed|ing)|[1-4])\b"
)
_MONTHS = (
    "jan(uary|vier|eiro)?|ene(ro)?",
    "feb(ruary|rero)?|fev(r|rier|ereiro)?",
    "mar(ch|s|zo|co)?",
    "apr(il)?|avr(il)?|abr(il)?",
    "mayo?|maio?",
    "jun(e|io|ho)?|juin",
    "jul(y|io|ho)?|juil(let)?",
    "aug(ust)?|aout|ago(sto)?",
    "sept?(ember|embre|iembre)?|set(embro)?",
    "oct(ober|obre|ubre)?|out(ubro)?",
    "nov(ember|embre|iembre|embro)?",
    "dec(ember|embre)?|dic(iembre)?|dez(embro)?",
)
MONTH = "|".join(_MONTHS)
_MONTH_RANGE = re.compile(
    rf"\b(?P<first>{MONTH})\b[\d ,.]*(?:de \d+ )?(?:-|\u2013|to|through|a|au|al|ate)[\d ]*(?:de )?\b(?P<last>{MONTH})\b"
)
_CHANGES = re.compile(
    r"(?<!no )\b(changes?|growth|differences?|increases?) (from|on|over|since|against) (the |a )?(previous|last|prior"
    r"|preceding|year|\d{4})|\byear[ -](on|over)[ -]year\b|\byoy\b|\b(annual changes?|growth rates?)\b"
    r"|\bvaria(tion|cion|cao) (annuelle|(inter)?anual|par rapport|respecto|em relacao)"
)
_VALUATIONS = {
    "purchasers'": r"(purchasers?|buyers?)'?s?'?[ _]prices?|prix d.(acquisition|achat)"
    r"|(^|\(|, |\b(at|in) )(\d{4} )?(retail|consumer|shop) prices\b(?! ind)|\bau prix de detail"
    r"|pre[cç]i?os? (de|del|do|ao) (comprador|adquisicion|aquisicao|consumidor)",
    "producers'": r"(producers?'?s?'?|basic)[ _](prices?|values?)|prix (de base|a la production|(du|des) producteurs?)"
    r"|preci?os? (basicos?|(de|del|do|ao) produc?tor)|factor cost",
}
_VALUATION_NAMES = {
    "purchasers'": r"purchasers?'?s?|pur|acquisition|achat|comprador(es)?|consumidor",
    "producers'": r"producers?'?s?|pro|basic|bp|base|basicos?|producteurs?|produc?tor(es)?",
}
_VOLUMES = re.compile(
    r"\b(constant|chained|real)\b[ (\d)]*(prices?|dollars?|euros?|terms|volumes?)|chain(ed)?[ -](linked|volume)"
    r"|previous year'?s?'? prices|(prix|dollars|euros) (constants|enchaines)|prix de l.annee precedente|\ben volume\b"
    r"|(preci?os|pesos) (constantes|del? ano anterior|do ano anterior)|encadenad|^(constant|chained|real|volume)s?$"
    r"|\bvolume (terms|measures?)\b|\b(in|en|em) volumen?s?\b(?! \w)"
)
_PERCENT = re.compile(
    r"(?<![\d ]) ?\(%\)|^%|\b(in|en|em) %|(?<!\d )\b(per ?cent(age)?s?|pourcentages?|por[cs]enta[jg]e[ms]?|pct)\b"
)
_PREFIXES = {"k": 1e3, "M": 1e6, "G": 1e9, "T": 1e12, "P": 1e15}
# Each symbol's quantity, and its size in that quantity's base unit. Case matters: Mt is not mt.
_SYMBOLS = {
    **{"g": ("mass", 1e-6), "kg": ("mass", 1e-3), "t": ("mass", 1.0), "Mg": ("mass", 1.0), "Gg": ("mass", 1e3)},
    **{"kt": ("mass", 1e3), "Mt": ("mass", 1e6), "Tg": ("mass", 1e6), "Gt": ("mass", 1e9)},
    **{f"{prefix}J": ("energy", size) for prefix, size in _PREFIXES.items()},
    **{f"{prefix}Wh": ("energy", 3600 * size) for prefix, size in _PREFIXES.items()},
    **{"l": ("volume", 1e-3), "L": ("volume", 1e-3), "m3": ("volume", 1.0), "ML": ("volume", 1e3)},
    **{"m2": ("area", 1.0), "ha": ("area", 1e4), "km2": ("area", 1e6)},
}
_UNIT_NAMES = {
    r"kg|kilos?|kilogram(me|a|o)?s?|quilos?": "kg",
    r"tonnes?|toneladas?|metric tons?": "t",
    r"kilotonnes?|kilotoneladas?": "kt",
    r"megatonnes?|megatoneladas?": "Mt",
    r"litres?|liters?|litros?": "l",
    r"hectare(a)?s?": "ha",
}
_COUNTED = r"(of |de |d')?(jobs?|persons?|people|emplois?|personnes?|empleos?|personas?|empregos?|pessoas?)"


def folded(text: str) -> str:
    """Without case and accents, but with the punctuation and signs that `plain` drops."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", text[:500]) if not unicodedata.combining(c))
    return " ".join(letters.casefold().replace("\u2019", "'").replace("_", " ").split())


def scale_in(text: str) -> float | None:
    """The multiple that a text states: 1000 for `$000`, `en milliers` or `R$ mil`."""
    text = _AMOUNTS.sub(" ", folded(text))
    if size := next((size for size, pattern in _SCALES if re.search(pattern, text)), None):
        return size
    if zeros := _ZEROS.search(text):
        return float(10 ** (zeros[1] or zeros[2]).count("0"))
    return 1.0 if _IN_ONES.search(text) else None


def is_plain_money(text: str) -> bool:
    """Whether a text gives a currency as the unit, with no multiple: `in dollars`, `($)`."""
    return scale_in(text) is None and bool(_IN_PLAIN_MONEY.search(folded(text)))


def currency_in(text: str) -> str | None:
    """The currency's ISO code. A bare dollar sign names none."""
    text = folded(text)
    if code := re.search(rf"\b[km]?({_CODES})\b", text):
        return code[1].upper()
    return next((code for code, pattern in _CURRENCY_NAMES.items() if re.search(pattern, text)), None)


def period_in(text: str) -> str | None:
    """The time that a text says its amounts cover: `week` for `weekly`, `per week` or just `semaine`."""
    text = folded(text).strip("()[] ")
    for name, adjectives in _PERIODS.items():
        nouns = _PERIOD_NOUNS[name]
        if re.search(rf"\b({adjectives})\b|(\b(per|par|por|a|al|ao) |/ ?)({nouns})\b|^(\d+ ?)?({nouns})$", text):
            return "year" if re.fullmatch(r"12 ?m\w+|52 ?[ws]\w+", text) else name
    return "part of a year" if _PART_OF_YEAR.search(text) else None


def months_in(text: str) -> int | None:
    """How many months a range such as `January to June` covers. From a month to the same month is a year."""
    if not (found := _MONTH_RANGE.search(folded(text))):
        return None
    first, last = (
        next(number for number, names in enumerate(_MONTHS) if re.fullmatch(names, found[end]))
        for end in ("first", "last")
    )
    return 12 if first == last else (last - first) % 12 + 1


def is_change(text: str) -> bool:
    return bool(_CHANGES.search(folded(text)))


def is_in_physical_units(text: str) -> bool:
    """Whether a text gives a physical unit as its own, as `Exports in tonnes` and `Exports (kt)` do, and no money."""
    if re.search(rf"(?<![a-z]){_MONEY}(?![a-z])", folded(text)):
        return False
    phrases = re.split(r"[(),;:]|\b(?:[Ii]n|[Ee][nm]) ", text[:500])
    # A lone letter in a title is more often the mark of a note or a code.
    units = (physical_unit(phrase.strip(" .")) for phrase in phrases if _is_unit_alone(phrase.strip(" .")))
    return any(unit and unit[0] != "count" for unit in units)


def _is_unit_alone(phrase: str) -> bool:
    words = [word for word in phrase.split() if word.casefold() not in ("of", "de", "metric") and not scale_in(word)]
    return len(words) == 1 and len(phrase) > 1


def valuation_in(text: str) -> str | None:
    """`purchasers'` or `producers'`, which here includes basic prices. None if the text names both or neither."""
    text = folded(text)
    found = [
        name
        for name, phrases in _VALUATIONS.items()
        if re.search(phrases, text) or re.fullmatch(_VALUATION_NAMES[name], text)
    ]
    return found[0] if len(found) == 1 else None


def is_volume(text: str) -> bool:
    return bool(_VOLUMES.search(folded(text)))


def is_percent(text: str) -> bool:
    return bool(_PERCENT.search(folded(text)))


def physical_unit(text: str) -> tuple[str, float] | None:
    """What a unit measures, and its size: `kt CO2e` and `thousand tonnes` are both a mass of 1000."""
    multiple, words = scale_in(text) or 1.0, folded(text)
    symbol = next((symbol for name, symbol in _UNIT_NAMES.items() if re.search(rf"\b({name})\b", words)), None)
    first = re.split(r"\s|(?=CO2)", unicodedata.normalize("NFKC", text), maxsplit=2)
    symbol = symbol or next((word for word in first[: 1 + (multiple != 1)] if word in _SYMBOLS), None)
    if symbol and "/" not in text:
        return _SYMBOLS[symbol][0], _SYMBOLS[symbol][1] * multiple
    return ("count", multiple) if re.search(rf"(^| ){_COUNTED}$", words) else None
