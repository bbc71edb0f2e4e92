"""Read a report as a reader would, from the files alone. Nothing here uses the code that wrote them."""

import base64
import io
import re
import unicodedata
from dataclasses import dataclass, field
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np


@dataclass
class Printed:
    """A table."""

    section: str
    head: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)


class Page(HTMLParser):
    def __init__(self, html: bytes) -> None:
        super().__init__()
        self.texts: dict[str, list[str]] = {tag: [] for tag in ("h1", "h2", "p", "li", "strong", "span", "footer")}
        self.tables, self.charts, self.tone = list[Printed](), list[Chart](), ""
        self.in_order, self._text, self._is_chart = list[str](), "", False
        self.feed(html.decode())

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        stated = {name: value or "" for name, value in attrs}
        if tag in (*self.texts, "td", "th"):
            self._text = ""
        elif tag == "table":
            self.tables.append(Printed(self.texts["h2"][-1]))
        elif tag == "tr":
            self.tables[-1].rows.append([])
        elif stated.get("class", "").startswith("banner"):
            self.tone = stated["class"].split()[1]
        elif tag == "figure":
            self._is_chart = stated.get("class") != "equation"
        elif tag == "img" and self._is_chart:
            self.charts.append(Chart(base64.b64decode(stated["src"].partition(",")[2])))

    def handle_data(self, data: str) -> None:
        self._text += data

    def handle_endtag(self, tag: str) -> None:
        if tag in self.texts:
            self.texts[tag].append(self._text)
            self.in_order += [self._text] * (tag != "footer")
        elif tag in ("td", "th"):
            self.tables[-1].rows[-1].append(self._text)
        elif tag == "thead":
            self.tables[-1].head = self.tables[-1].rows.pop()
            self.in_order.append("".join(self.tables[-1].head))
        elif tag == "table":
            self.in_order += map("".join, self.tables[-1].rows)


class Chart:
    """Its marks are read against its own printed axes."""

    def __init__(self, svg: bytes) -> None:
        self._items = [(each.tag.partition("}")[2], each) for each in ElementTree.fromstring(svg)]
        self.words = [each.text or "" for tag, each in self._items if tag == "text"]

    def _scale(self, anchor: str, coordinate: int) -> "np.poly1d":
        """A tick is a grid line, followed by its number."""
        ticks = [
            (self._ends(line)[coordinate], float(label.text or ""))
            for (_, line), (tag, label) in zip(self._items, self._items[1:], strict=False)
            if line.get("stroke-width") == "1" and tag == "text" and label.get("text-anchor") == anchor
        ]
        places, values = np.transpose(ticks)
        return np.poly1d(np.polyfit(places, values, 1))

    @staticmethod
    def _ends(line: ElementTree.Element) -> list[float]:
        return [float(each) for each in re.findall(r"-?[\d.]+", line.get("d", ""))]

    def _colour(self, label: str) -> str | None:
        return self._items[[each.text for _, each in self._items].index(label) - 1][1].get("stroke")

    def points(self, label: str) -> list[tuple[float, float]]:
        x, y, colour = self._scale("middle", 0), self._scale("end", 1), self._colour(label)
        lines = [each.get("points", "") for _, each in self._items if each.get("stroke") == colour]
        dots = [f"{each.get('cx')},{each.get('cy')}" for _, each in self._items if each.get("fill") == colour]
        pairs = (pair.split(",") for pair in "".join(lines).split() or dots)
        return [(float(x(float(across))), float(y(float(up)))) for across, up in pairs]

    def bars(self, label: str) -> list[int]:
        x, colour = self._scale("middle", 0), self._colour(label)
        bars = [each for _, each in self._items if (each.get("stroke"), each.get("stroke-width")) == (colour, "26")]
        return [round(x(ends[2]) - x(ends[0])) for ends in map(self._ends, bars)]

    def resolution(self) -> tuple[float, float]:
        """A fifth of a pixel, along each axis."""
        return abs(self._scale("middle", 0)[1]) / 5, abs(self._scale("end", 1)[1]) / 5


def squeezed(text: str) -> str:
    """Without the spaces and ligatures in which a typeset page differs from its text."""
    return re.sub(r"[\s\u200b]", "", unicodedata.normalize("NFKC", text))


def pdf_text(pdf: bytes, footer: str, pages: int | None = None) -> tuple[str, bool]:
    """All pages, or the first few, without their footers, and whether each had one."""
    from pypdf import PdfReader

    every = PdfReader(io.BytesIO(pdf)).pages
    pairs = [
        (squeezed(page.extract_text()), f"{squeezed(footer)}Page{number}of{len(every)}")
        for number, page in enumerate(every[:pages], start=1)
    ]
    return "".join(page.replace(own, "") for page, own in pairs), all(own in page for page, own in pairs)
