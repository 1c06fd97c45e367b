"""Bar charts, drawn by pygal as SVG that needs no script and takes its look from the report's style sheet."""

import math
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from typing import Any
from xml.etree import ElementTree

from markupsafe import Markup

from makeuse.reports.figures import fixed
from makeuse.reports.html.blocks import Chart

# In the drawing's units. pygal makes room for labels as if every letter were 0.6 of the font's size.
_WIDTH, _LABEL_WIDTH, _PYGAL_LETTER = 500, 225, 0.6


def bars(
    title: str,
    unit: str,
    labels: Sequence[object],
    series: Mapping[str, Sequence[float]],
    shown: Callable[[float], str],
    *,
    stacked: bool = True,
) -> Chart | None:
    """Horizontal bars, from the first label down. None when there is nothing to draw."""
    lines = [[float(value) if math.isfinite(value) else 0.0 for value in values] for values in series.values()]
    parts = list(zip(*lines, strict=True))
    if not any(map(any, parts)):
        return None
    import pygal

    pygal.etree.etree.to_etree()  # Otherwise it would take lxml where that is installed.
    sides = [[part for part in bar if sign * part > 0] or [0.0] for bar in parts for sign in (1, -1)]
    ticks, decimals = _ticks([sum(side) if stacked else max(side, key=abs) for side in sides])
    names = ["".join(letter if letter.isprintable() else " " for letter in str(label)) for label in labels]
    fitted = [_fitted(name) for name in reversed(names)]
    font = (max(map(_width, fitted)) + 4) / max(1, *map(len, fitted)) / _PYGAL_LETTER
    chart = (pygal.HorizontalStackedBar if stacked else pygal.HorizontalBar)(
        width=_WIDTH,
        height=34 + len(names) * (25 if stacked else 12 + 10 * len(lines)),
        style=pygal.style.Style(label_font_size=font, major_label_font_size=font),
        css=[],
        js=[],
        margin=6,
        margin_right=36,
        show_legend=False,
        truncate_label=-1,
        range=(ticks[0], ticks[-1]),
        y_labels=[{"value": tick, "label": fixed(tick, decimals)} for tick in ticks],
        x_labels=fitted,
        formatter=shown,
    )
    for name, values in zip(series, lines, strict=True):
        tips = (f"{label}, {name}" if len(lines) > 1 else label for label in names)
        chart.add(name, [{"value": value, "label": tip} for value, tip in zip(values, tips, strict=True)][::-1])
    return Chart(title, unit, list(series) if len(lines) > 1 else [], _drawing(chart.render_tree(), title))


def _width(text: str) -> float:
    """A label's approximate width in the report's font."""
    wide = sum(unicodedata.east_asian_width(letter) == "W" or letter in "MW@" for letter in text)
    return 5.8 * len(text) + 0.9 * sum(map(str.isdigit, text)) + 2.6 * sum(map(str.isupper, text)) + 6 * wide


def _fitted(label: str) -> str:
    text = label[:60]
    while _width(text) > _LABEL_WIDTH:
        text = text[:-1]
    return text if text == label else text[:-2].rstrip() + "\u2026"


def _ticks(ends: Sequence[float]) -> tuple[list[float], int]:
    """About four round steps that cover the bars, and the decimals that tell them apart."""
    low, high = min(ends), max(ends)
    power = math.floor(math.log10((high - low) / 4))
    size = next(size for size in (1, 2, 2.5, 5, 10) if 4.001 * size * 10.0**power >= high - low)
    step = size * 10.0**power
    steps = range(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1)
    return [k * step for k in steps], max(-power + (size == 2.5) - (size == 10), 0)


def _drawing(svg: Any, title: str) -> Markup:
    """The plot alone, with the browser's own tooltips in place of those that pygal's script would show."""
    svg[:] = svg.findall("g")
    for group in svg.iter("g"):
        said = {part.get("class"): part.text or "" for part in group.findall("desc")}
        group[:] = [part for part in group if part.tag not in ("desc", "title")]
        if "value" in said:
            ElementTree.SubElement(group, "title").text = f"{said.get('label', '')}: {said['value']}"
    svg.attrib = {"viewBox": svg.get("viewBox"), "role": "img", "aria-label": title}
    return Markup(ElementTree.tostring(svg, encoding="unicode"))
