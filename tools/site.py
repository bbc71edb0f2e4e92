"""A hook of mkdocs.yml: it lists each result's fields in the API reference, from their own descriptions."""

from validated.analysis.results.base import Result
from validated.qualify.traceability import RESULTS


def _fields(kind):
    rows = [
        f"| `{name}` | {field.title}. {field.description} |"
        for name, field in kind.model_fields.items()
        if name not in Result.model_fields
    ]
    return "\n".join([f"### {kind.__name__}", "", kind.__doc__, "", "| Field | Meaning |", "|---|---|", *rows, ""])


def on_page_markdown(markdown, **_):
    return markdown.replace("<!-- fields of results -->", "\n".join(map(_fields, RESULTS.values())))
