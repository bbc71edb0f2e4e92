"""What a name or a label says by convention. Every guess from a name rests on this file."""

import re

from validated.text import key

IDS = ("USUBJID", "SUBJID")
PLANNED_ARMS = ("TRT01P", "TRTP", "ARM", "ARMCD", "TRT01PN", "TRTPN")
ACTUAL_ARMS = ("TRT01A", "TRTA", "ACTARM", "ACTARMCD", "TRT01AN", "TRTAN")
POPULATIONS = ("ITTFL", "FASFL", "RANDFL")
VISITS = ("AVISIT", "VISIT", "AVISITN", "VISITNUM", "TIMEPOINT", "WEEK", "MONTH", "DAY", "TIME")
SURVIVAL_PARAMETERS = ("OS", "PFS", "DFS", "EFS", "RFS")
"""Times to an event that is bad."""


def words(name: str) -> str:
    """A name as lower-case words and numbers: ``patientID`` is "patient id", and ``CURE_60`` is "cure 60"."""
    return " ".join(re.findall(r"[^\W\d_]+|\d+", key(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))))


class Convention:
    """``name in convention`` if the pattern matches all of the name's words."""

    def __init__(self, pattern: str) -> None:
        self.pattern = re.compile(pattern)

    def __contains__(self, name: str) -> bool:
        return self.pattern.fullmatch(words(name)) is not None


_ARM = "arms?|trt|treat|treatment|group|grp|therapy|rx|tx|allocation|intervention"
_WHEN = r"( (at|by|day|week|month|d|w|wk|m|fl|\d+))*"

ID = Convention(r"(u?subj|subject|pat|patient|participant|pt) ?(id|no|nr|num|number)?|(p|record )?id ?(no|num)?")
ARM = Convention(rf"((planned|assigned|allocated|randomi[sz]ed|rand|study) )?({_ARM})( ?({_ARM}|code|assigned))?")
AS_TREATED = Convention(rf"(actual|received|as) ({_ARM}|treated)|({_ARM}) (actual|received)|trt \d+ an?")
LIKE_AN_ARM = Convention(r"(.* )?(arm|trt|treat|group|therap|rx|alloc|rand|actarm).*")
NOT_AN_ARM = Convention(
    r"(.* )?(scre?e?n(ing)? ?fail\w*|failed screen\w*|(not|non|un|never) ?(assign|randomi[sz]|allocat)\w*"
    r"|not (enrolled|applicable)|ineligible)( .*)?|notassgn|nottrt|unplan(ned treatment)?|missing|unknown"
)
UNTREATED = Convention(r"not treated")
"""No arm beside two others, and the control beside one."""
CONTROL = Convention(
    r"(.* )?(placebo|pbo|sham)( .*)?|(active )?(control|ctrl|comparator|reference|vehicle)( (arm|group))?"
    r"|standard( (of )?care| therapy| treatment)?|usual care|soc|untreated|not treated|no treatment|no"
)
EXPERIMENTAL = Convention(r"(experimental|investigational|intervention|test)( (arm|group))?")
RANDOMIZED = Convention(r"rand(omi[sz](ation|ed))? ?(dt|date)|date (of )?randomi[sz](ation|ed)")
DATE = Convention(r".*(dt|dtc|dtm|date)( \d+)?|date .*")
OUTCOME = Convention(r"y|outcome|endpoint|primary( ?(outcome|endpoint))?")
LIKE_AN_OUTCOME = Convention(r"y( \d+)?|.*(outcome|endpoint|primary).*")
GOOD = Convention(rf"(cured?|success|responder|remission|recovered|recovery|healed|alive|survived){_WHEN}")
BAD = Convention(rf"(death|dead|died|dth|dthfl|mortality|failure|relapsed?|recurrence){_WHEN}")
BASELINE = Convention(
    r"age( years)?|sex|gender|race|region( \d)?|strat(um|a)?( \d)?|z( \d)?|basval"
    r"|(.* )?(base|baseline|bl)( .*)?|(bmi|height|weight|ecog|bsa|hgt|wgt)bl"
)
CODED = Convention(r"race|region( \d)?|strat(um|a)?( \d)?")
"""Categories, even if their labels are numbers."""
AFTER_BASELINE = Convention(
    r".*(dth|death|dead|died|alive|discon|withdr|dropout|dur|dose|complet|cnsr|censor|chg|change|offtrt).*"
    r"|(.* )?(eos|eot|dcs|dct|dcd|dcreas|comp|post|cfb|last|lst|final|follow|diff|ratio).*|(.* )?(end|from|avgdd)( .*)?"
)
HOUSEKEEPING = Convention(
    r"(study|site|subj|usubj|inv) ?id|site|cent(er|re)|country|ethnic|ageu|agegr .*|unnamed \d+"
    r"|(saf|itt|fas|rand|eff|enrl|pprot)fl"
)
_DAYS = {"day": 1, "week": 7, "wk": 7}


def day_of(label: str) -> int | None:
    """The day that a label such as "Week 8" states."""
    found = re.fullmatch(r"(day|week|wk)[ _]?([0-9]+)", key(label))
    return (_DAYS[found[1]] * int(found[2]) or None) if found else None


def in_series(name: str) -> tuple[str, int] | None:
    """The stem and the number of a name such as ``WEEK12``."""
    found = re.fullmatch(r"(\D+) (\d+)", words(name))
    return (found[1], int(found[2])) if found else None
