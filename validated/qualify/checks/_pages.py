"""Read a report as a reader would, from the files alone. Nothing here uses the code that wrote them."""

import base64
import io
import re
import unicodedata
from dataclasses import dataclass, field
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np

from validated.formulas._domain import Floats


@dataclass
class Printed:
    """A table."""

    section: str
    head: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)


class Page(HTMLParser):
    def __init__(self, html: bytes) -> None:
        super().__init__()
        self.texts: dict[str, list[str]] = {
            tag: [] for tag in ("h1", "h2", "h3", "p", "li", "strong", "span", "footer")
        }
        self.tables, self.charts, self.tone = list[Printed](), list[Chart](), ""
        self.in_order, self._text, self._is_chart = list[str](), "", False
        self.equations = list[str]()
        self.feed(html.decode())

    def table(self, *head: str) -> Printed:
        """The first whose headings begin so."""
        return next(each for each in self.tables if each.head[: len(head)] == list(head))

    def chart(self, word: str) -> "Chart":
        return next(each for each in self.charts if word in each.words)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        stated = {name: value or "" for name, value in attrs}
        if tag in (*self.texts, "td", "th"):
            self._text = ""
        elif tag == "table":
            self.tables.append(Printed(self.texts["h2"][-1] if self.texts["h2"] else ""))
        elif tag == "tr":
            self.tables[-1].rows.append([])
        elif stated.get("class", "").startswith("banner"):
            self.tone = stated["class"].split()[1]
        elif tag == "figure":
            self._is_chart = stated.get("class") != "equation"
        elif tag == "img" and self._is_chart:
            self.charts.append(Chart(base64.b64decode(stated["src"].partition(",")[2])))
        elif tag == "img":
            self.equations.append(stated["alt"])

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
        root = ElementTree.fromstring(svg)
        self._groups = {each.get("id", ""): each for each in root.iterfind(".//{*}g")}
        self.words = self._words(root)
        self.legend = self._words(self._groups["legend_1"])

    @staticmethod
    def _words(group: ElementTree.Element) -> list[str]:
        return [each.text or "" for each in group.iterfind(".//{*}text")]

    @staticmethod
    def _places(group: ElementTree.Element) -> Floats:
        """Of a line's corners, or else of its markers."""
        line, marks = group.find("./{*}path"), group.iterfind(".//{*}use")
        text = " ".join(f"{each.get('x')} {each.get('y')}" for each in marks) if line is None else line.get("d", "")
        return np.array(re.findall(r"-?[\d.]+", text), dtype=float).reshape(-1, 2)

    def ticks(self, axis: str) -> dict[float, float]:
        """Each one's place, by its number. A tick is a grid line and a text."""
        groups = [each for name, each in self._groups.items() if name.startswith(f"{axis}tick")]
        return {float(self._words(each)[0]): self._places(each[0])[0, "xy".index(axis)] for each in groups}

    def _along(self, axis: str, name: str) -> list[float]:
        ticks = self.ticks(axis)
        scale = np.polyfit(list(ticks.values()), list(ticks), 1)
        return list(np.polyval(scale, self._places(self._groups[name])[:, "xy".index(axis)]))

    def points(self, label: str) -> list[tuple[float, float]]:
        name = f"series-{self.legend.index(label)}"
        return list(zip(self._along("x", name), self._along("y", name), strict=True))

    def mark(self, label: str) -> float:
        """Where a line down a forest plot stands."""
        return self._along("x", f"series-{self.legend.index(label)}")[0]

    def row(self, number: int, group: int = 0) -> list[float]:
        """An interval's ends with its estimate between them; or a bar's corners."""
        return self._along("x", f"row-{number}-{group}")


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
