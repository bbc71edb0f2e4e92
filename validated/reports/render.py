"""A document as one self-contained HTML file and as a PDF/A file."""

import base64
import json
import re
from dataclasses import asdict, replace
from functools import cache, lru_cache
from itertools import groupby
from pathlib import Path
from typing import Any

import jinja2
import typst

from validated.reports.document import Document, Equation, Figure

TEMPLATES = Path(__file__).parent / "templates"


def render(document: Document, stem: str = "report") -> dict[str, bytes]:
    return {f"{stem}.html": to_html(document).encode(), f"{stem}.pdf": to_pdf(document)}


@cache
def _fonts(system: bool) -> typst.Fonts:
    return typst.Fonts(include_system_fonts=system)


def _picture(figure: Figure) -> dict[str, str]:
    from validated.reports.drawing import to_svg

    return {"svg": to_svg(figure.chart), "caption": figure.caption}


def _content(document: Document) -> dict[str, Any]:
    """What the templates take: plain data, with each run of figures drawn and made one block."""
    blocks: list[dict[str, Any]] = []
    for kind, run in groupby(document.blocks, type):
        if kind is Figure:
            blocks.append({"kind": "figures", "pictures": [_picture(each) for each in run if isinstance(each, Figure)]})
        else:
            blocks += map(asdict, run)
    return asdict(replace(document, blocks=[])) | {"blocks": blocks}


@lru_cache(maxsize=256)
def _typeset(math: str) -> str:
    """As SVG outlines, which need no font or script in the browser."""
    source = f"#set page(width: auto, height: auto, margin: 5pt, fill: none)\n#set text(12pt)\n$ {math} $"
    return typst.compile(source.encode(), format="svg", font_paths=_fonts(False)).decode()


@cache
def _template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES), autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    environment.filters["data_uri"] = lambda svg: "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()
    return environment.get_template(name)


def to_html(document: Document, template: str = "page.html") -> str:
    """A whole page; or, with "body.html", a part for a notebook's."""
    equations = {block.math: _typeset(block.math) for block in document.blocks if isinstance(block, Equation)}
    return _template(template).render(document=_content(document), equations=equations)


def to_pdf(document: Document) -> bytes:
    """PDF/A forbids a character that no font has. Such text gets the system's fonts, or else its code points."""
    content = _content(document)
    try:
        return _compile(json.dumps(content), system=False)
    except typst.TypstError:
        return _compile(json.dumps(_spelled_out(content)), system=True)


def _spelled_out(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _spelled_out(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [_spelled_out(each) for each in value]
    return re.sub(r"[^\n -~]", lambda found: _printable(found[0]), value) if isinstance(value, str) else value


@cache
def _printable(character: str) -> str:
    try:
        probe = {"text": f"a{character}a"}
        typst.compile(b"#sys.inputs.text", sys_inputs=probe, font_paths=_fonts(True), pdf_standards="a-2b")
    except typst.TypstError:
        return f"[U+{ord(character):04X}]"
    return character


@lru_cache(maxsize=8)
def _compile(document: str, *, system: bool) -> bytes:
    """A record's reports are made again each time that it is verified or built on."""
    template = (TEMPLATES / "page.typ").read_bytes()
    return typst.compile(template, sys_inputs={"document": document}, font_paths=_fonts(system), pdf_standards="a-2b")
