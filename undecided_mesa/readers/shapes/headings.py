"""The headings that we know in a table of ties."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import product

from undecided_mesa.readers.numbers import is_number
from undecided_mesa.readers.table import word

# The words for a source and its target, in order of precedence. A longer word stands first.
ROLES = [
    ("source|src", "targets(?=$|id|name)|target|tgt|trg|dst|destination|dest"),
    ("from", "to"),
    ("ego", "alters|alter"),
    ("sender", "receiver|recipient"),
    ("origin|origen", "destination|destino|dest"),
    ("follower", "followee|followed"),
    ("caller", "callee|called"),
    ("nominator", "nominee"),
    ("exporter", "importer"),
    ("parent", "child"),
    ("start", "end"),
    ("person|student|respondent|user|name|id", "friends|friend|contacts|contact"),
    ("follower|user|author|account", "follows|following|followed|mentions|mentioned|retweeted"),
    ("user|author|account", "inreplyto|replyto"),
]
NODE = "(node|vertex|id|user|person|actor|name|agent|char|character|author|player)"
# The patterns for the two ends. Each captures the rest of its heading, in which they must agree.
ENDS = [
    *([f"(?:{role})(.*)|(.*?)(?:{role})" for role in roles] for roles in ROLES),
    [f"{NODE}(?:id)?[1a](?:id)?", f"{NODE}(?:id)?[2b](?:id)?"],
    ["(.{3,}?)(?:er|or|ing)(?:id)?", "(.{3,}?)(?:ed|ee)(?:id)?"],  # as in retweeter and retweeted
    ["(.+id)1", "(.+id)2"],
]
# They may differ in these words, as from_user and to_id do.
QUALIFIER = re.compile("(node|vertex|user|account|person|actor|agent|member)?(id|name|label)?")

WEIGHT = re.compile(
    r".*weight.*|w|wij|value|strength|count|freq(uency)?|rating|sign|peso|poids|gewicht"
)
SIGN = re.compile(r"sign|sentiment|valence|polarity")
TIE = re.compile(r"(is|are|has)?(tie|tied|edge|link|linked|friends?|knows?|connected|present)")
TIME = re.compile(
    r"t|ts|(contact|unix|start|end|from|to)?(date|time)+(stamp|step|s)?|day|step|round|wave|year"
)
TRAIT = re.compile(r"sex|gender|age|grade|class|race|ethnicity|income|score|email(address)?")
REMARK = re.compile(
    r"|unnamed0|index|key|type|notes?|comments?|remarks?|directed|mutual|reciprocal"
)
PLURAL = re.compile(r".*(friends|targets|alters|neighbou?rs|contacts|nominees|recipients)")

RANK = re.compile(r"\d+(st|nd|rd|th)?|first|second|third|fourth|fifth|best|other")
NOMINEE = re.compile(
    r".*(friend|alter|nom|nominee|nomination|choice|contact|neighbou?r|partner|target|advis[eo]r"
    r"|advice|colleague|confidant|peer|enemy)s?(id|name)?"
)
EGO = re.compile(r"(ego|respondent|student|pupil|participant|person|source|your)(id|name)?|id|name")
ASKED = re.compile(r"(ego|respondent)(id|name)?")

_SUFFIX = "s?(id|name|no|number)?"
PEOPLE = re.compile(
    "(user|person|people|actor|author|member|student|customer|director|employee|player|name"
    f"|participant|respondent|woman|legislator|voter){_SUFFIX}"
)
GROUPS = re.compile(
    "(group|event|item|movie|film|club|paper|product|board|company|firm|organi[sz]ation|org|team"
    "|course|class|project|committee|affiliation|page|tag|topic|book|song|venue|bill|meeting"
    f"|community|forum|thread|article|school){_SUFFIX}"
)


def called(names: list[str], *patterns: re.Pattern[str]) -> list[int]:
    return [i for i, name in enumerate(names) if any(one.fullmatch(word(name)) for one in patterns)]


def named_ends(names: list[str]) -> list[tuple[int, int]]:
    """Give the pairs of columns that are named as a source and its target, the plainest first."""
    words = [word(name) for name in names]
    for source, target in ENDS:
        found = product(_rests(words, source), _rests(words, target))
        pairs = [
            (_rank(rest, other_rest), (one, other))
            for (one, rest), (other, other_rest) in found
            if rest == other_rest or all(map(QUALIFIER.fullmatch, (rest, other_rest)))
            if one != other and not (rest and f"{rest}3" in words)  # as a matrix goes on to id3
        ]
        if pairs:
            return [pair for _, pair in sorted(pairs)]
    return []


def _rests(words: list[str], pattern: str) -> Iterator[tuple[int, str]]:
    """Find the headings of an end, which from_date and source_type are not."""
    for index, name in enumerate(words):
        if match := re.fullmatch(pattern, name):
            rest = name if name in ("id", "name") else "".join(match.groups(""))
            if rest.startswith("email") or not (rest == "type" or called([rest], TIME, TRAIT)):
                yield index, rest


def _rank(rest: str, other_rest: str) -> tuple[object, ...]:
    """Ids come first, as names can repeat."""
    is_other = not QUALIFIER.fullmatch(rest)
    return is_other, rest != other_rest, bool(rest), not rest.endswith("id"), rest, other_rest


def nominee_series(names: list[str]) -> list[list[int]]:
    """Gather columns such as friend1 and friend2, whose names differ only in a number or a rank."""
    series = defaultdict(list)
    for index, name in enumerate(names):
        series[RANK.sub("", word(name))].append(index)
    is_asked = bool(called(names, ASKED))
    return [
        places
        for stem, places in series.items()
        if 1 < len(places) < len(names)
        and (NOMINEE.fullmatch(stem) or (is_asked and stem in ("name", "person")))
    ]


def two_kinds(names: list[str]) -> list[tuple[int, int]]:
    """Give the pairs of columns that are named as people and as what they belong to."""
    return [(one, other) for one in called(names, PEOPLE) for other in called(names, GROUPS)]


def heads_nominations(names: list[str]) -> bool:
    """Tell a row such as 'ego, alter1, alter2'. Without a respondent, two partners are a tie."""
    series, ends = nominee_series(names), named_ends(names)
    if ends:
        return any(target in places for _, target in ends for places in series)
    taken = {*called(names, REMARK), *(index for places in series for index in places)}
    return bool(series) and len(taken) < len(names)


def heads_a_list(names: list[str]) -> bool:
    """Tell a row of headings that we know."""
    is_timed = len(names) > 2 and called(names, TIME) and not any(map(is_number, names))
    # Alone, a t may be a node or stand for true.
    is_timed = is_timed and ("t" not in map(word, names) or {"i", "j"} <= {*map(word, names)})
    return bool(named_ends(names) or two_kinds(names) or is_timed)
