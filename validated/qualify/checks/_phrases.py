"""Compare a message with the phrases that it must have."""

import re
from collections.abc import Callable
from typing import Any

from validated.errors import ValidatedError

GAP = " … "
"""Stands for any text between two phrases. A final " ∎" says that nothing follows the last."""


def said(pattern: str, text: str) -> str:
    """The pattern if the text has its phrases, in order; and otherwise the text, for the report to show."""
    phrases = map(re.escape, pattern.removesuffix(" ∎").split(GAP))
    return pattern if re.search(".*".join(phrases) + "$" * pattern.endswith("∎"), text, re.DOTALL) else text


def outcome(action: Callable[[], Any], pattern: Any) -> Any:
    """What the action gives; or its refusal, as the kind of error and the message.

    Text stands for phrases of a refusal. An answer that is text must be expected as something else, such as a list.
    """
    try:
        return action()
    except ValidatedError as error:
        text = f"{type(error).__name__}: {error}"
        return said(pattern, text) if isinstance(pattern, str) else text
