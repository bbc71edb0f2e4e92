"""Draft a plan from a study's files. What neither the user nor a convention settles is left blank."""

import tomllib

from validated.data.draft.choices import Choices
from validated.data.draft.endpoint import draft_endpoint
from validated.data.draft.layout import lay_out
from validated.data.draft.predictors import draft_predictors
from validated.data.draft.study import read_study
from validated.data.draft.subjects import draft_subjects
from validated.data.draft.toml import blanks, to_do
from validated.data.read import DataSource
from validated.plan import Plan
from validated.plan.document import validate

__all__ = ["Choices", "draft_plan", "to_do"]


def draft_plan(data: DataSource, choices: Choices) -> str:
    """The draft as TOML. One without blanks is checked as a plan, so that choices which conflict are refused now."""
    study = read_study(data, choices)
    subjects = draft_subjects(study, choices)
    endpoint = draft_endpoint(study, subjects, choices)
    predictors = draft_predictors(study, subjects, endpoint, choices)
    text = lay_out(study, subjects, endpoint, predictors, choices)
    if not blanks(text):
        content = tomllib.loads(text)
        content.pop("assumptions", None)
        content["design"].setdefault("sample_size", 100)
        validate(Plan, content, "A plan with these options")
    return text
