"""The headings that we know in a table of polls. Each is matched whole."""

import re
from functools import lru_cache
from typing import NamedTuple

FOOTNOTE = re.compile(r"\[[^\]]*\]|[*†‡§^¹²³⁰-⁹ᵃ-ᶿ]")
UNITS = {"pct", "percent", "percentage", "perc", "share", "mean", "estimate", "would", "vote"}

SIDES = {
    "positive": r"positive|yes|for|pro|support(s|ers|ive)?|approv(e|es|al|ing)|agree"
    r"|(in )?fav(ou?r(able|ably)?)?|satisfied|accept|right (direction|track)|ja|dafür|oui|s[ií]",
    "negative": r"negative|no|against|anti|oppos(e|es|ed|ing)|opponents|disapprov(e|es|al|ing)"
    r"|disagree|unfav(ou?rabl[ey])?|(dis|un)satisfied|reject|wrong (direction|track)|^not$"
    r"|(do not|don ?t|not|non) (support(ers)?|approve|agree|(in )?favou?r|favou?rable|satisfied)"
    r"|nein|dagegen|non",
    "undecided": r"undecided|und|(do not|don ?t) ?know|dk( ?na)?|(un|not )sure|uncertain|neutral"
    r"|no opinion|(can ?t|cannot) say|neither( .* nor .*)?|unentschieden|weiss nicht",
}
GRADES = re.compile(
    r"\b(strong(ly)?|some ?what|very|fairly|quite|rather|slight(ly)?|mild(ly)?|moderate(ly)?"
    r"|weak(ly)?|soft|hard|tend to|lean(s|ing)?( to(wards?)?)?|definitely|probably|completely"
    r"|totally|extremely|mostly|partly|a lot|a little|at all|too|fully|broadly|firmly|generally"
    r"|largely|absolutely|entirely|partially|highly|certainly|possibly|reluctantly|a bit"
    r"|inclined to)\b"
)
TOTAL = re.compile(r"\b(total|overall|combined)\b")

_OWN = "(?:field(?:work)?|fw|poll(?:ing)?|survey|int(?:erview)?|data ?collection)"
_EDGES = {
    "start": "start(?:ed)?|beg[iau]n|from|first|open(?:ed)?",
    "end": "end(?:ed)?|to|until|last|finish|closed?",
}
_PARTS = {
    "year": "year|yr|yyyy|jahr|a[nñ]o|ann[eé]e",
    "quarter": "quarter|qtr",
    "month": "month|mon|mo|mn?th|mm|monat|mes|mois",
    "week": "week|wk",
    "day": "days?|dd|dy|dom|day ?of ?month|tag|d[ií]a|jour",
}
TIMES = {
    "step": "steps?",
    "tick": "t|ticks?",
    **{
        edge: rf"{_OWN}? ?(date)? ?({words}) ?(date)?( of)? ?{_OWN}?"
        for edge, words in _EDGES.items()
    },
    **{
        f"{edge} {part}": rf"{_OWN}? ?(({words}) ?({names})|({names}) ?({words}))( of)? ?{_OWN}?"
        for edge, words in _EDGES.items()
        for part, names in _PARTS.items()
    },
    "fieldwork": rf"{_OWN} ?(dates?( s)?|period)|field ?work|dates?( s)? (of {_OWN}|conducted"
    "|administered|in (the )?field)",
    "date": "dates?( s)?|datum|fecha|timestamp",
    **{part: f"{_OWN}? ?({names})" for part, names in _PARTS.items()},
    "published": r"(date )?(publi(shed|cation)|released?)( ?date)?|date of (publication|release)",
    "other date": r"(date (of )?)?(election|referendum|ballot|created|updated?|modified"
    r"|added|entered|last updated?)( ?(date|day|year|at|on))?",
}
OTHERS = {
    "respondents": r"((number|no) of |n ?)?(respondents|interviews|participants|observations)"
    r"|befragte"
    r"|(total |unweighted )?(n|base|sample ?(size)?( ?n)?)|size",
    # These tell one poll from another.
    "pollster": r"poll(ster)?( name)?|(poll(ing)? |survey )?(firm|house|company|organi[sz]ation"
    r"|source|mode|method(ology)?)( client| commissioner)?|pollster client|institute?|agency"
    r"|client|sponsors?|(poll|survey) type|conducted by|polling group",
    # Rows that differ in these are not about the same people or the same question.
    "group": r"(party( id| affiliation)?|(sub ?)?group|subpopulation|demographic|segment|gender|sex"
    "|age( group)?|race|education|ideology|geo|entity|nation|country( region)?|cntry"
    "|state|land|region|province|county|district|constituency|city|location|politician|president"
    "|leader|candidate|question|wording|item|measure|indicator|topic|issue|subject|answer|response"
    "|caption|iso ?[23])( name| code| te?xt| wording)?",
    # These say nothing that the shares do not.
    "remark": r"(.* )?(lead|net|margin|spread|moe|error|se|ci|change|lo|hi|low|high|lower|upper"
    r"|weight|url|link)( .*)?|refs?( s)?|(poll ?|survey ?)?id|total|sum|index|unnamed 0|",
    "note": r"(.* )?(notes?|comments?|remarks?)( .*)?",
    "subheading": "subheading",
    "no answer": r"others?|refused|no answer|prefer not to \w+"
    "|(will not|won ?t|wouldn ?t|not)( voting)?|abstain",
}


class Answer(NamedTuple):
    side: str
    is_grade: bool
    is_total: bool
    topic: str  # any other words, as in "support the ban"


def phrase(heading: str) -> str:
    """Give a heading's words in lower case, without footnote marks or a unit."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", FOOTNOTE.sub("", heading))
    words = re.findall(r"[^\W_]+", spaced.casefold())
    return " ".join(word for word in words if word not in UNITS)


@lru_cache(maxsize=1024)
def role_of(heading: str) -> str | None:
    """Say what a column holds, unless it is an answer or unknown."""
    if heading.casefold() in ("no.", "#"):
        return "remark"
    words = phrase(heading)
    return next(
        (role for role, known in (TIMES | OTHERS).items() if re.fullmatch(known, words)), None
    )


def answer_of(heading: str) -> Answer | None:
    if role_of(heading):
        return None
    words = phrase(heading)
    is_total = bool(TOTAL.search(words))
    bare = " ".join(TOTAL.sub("", GRADES.sub("", words)).split())
    # "No opinion" is not "no", and "do not support" is not "support".
    for side in "undecided", "negative", "positive":
        if found := re.search(rf"\b({SIDES[side]})\b", bare):
            topic = " ".join(bare.replace(found[0], "", 1).split())
            if side == "undecided" and "/" in heading:  # as in "Don't know/Refused"
                topic = ""
            return Answer(side, bool(GRADES.search(words)), is_total, topic)
    return None
