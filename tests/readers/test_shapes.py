"""Each shape of table, and the advice that is given where two shapes fit."""

import re

import pytest

from undecided_mesa.core.errors import InputError
from undecided_mesa.readers.networks import read_network


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, **options):
        (tmp_path / "data").write_text(text, encoding="utf-8")
        return read_network(tmp_path / "data", quiet=True, **options)

    return write_and_read


def arcs(graph):
    return {f"{source}>{target}" for source, target in graph.edges}


def expand(text):
    """Turn 'a>b c=d' into arcs, where = is one each way."""
    mutual = [tie.split("=") for tie in text.split() if "=" in tie]
    one_way = {tie for tie in text.split() if ">" in tie}
    return one_way | {f"{a}>{b}" for pair in mutual for a, b in (pair, pair[::-1])}


QUALTRICS = (
    "ResponseId,Q1,Q2_1,Q2_2\nResponse ID,Your name,Friend - 1,Friend - 2\n"
    + ",".join(['"{""ImportId"":1}"'] * 4)
    + "\nR_1,a,b,c\nR_2,b,c,\n"
)
SHAPES = {
    "ticking times": ("20 7 8 A B\n40 8 9 B B\n60 9 7 B A\n80 7 8 A B\n", "7=8 8=9 9=7"),
    "dates": ("2020-01-01,a,b\n2020-01-02,b,c\n", "a=b b=c"),
    "named times": ("time,p,q\n1,1,2\n2,2,3\n", "1=2 2=3"),
    "commented times": ("# t i j\n1 1 2\n2 2 3\n", "1=2 2=3"),
    "adjacency": ("a b c\nb c\nc\nd\n", "a>b a>c b>c"),
    "adjacency, padded": ("1,2,3,4\n2,3,,\n3,,,\n4,1,,\n", "1>2 1>3 1>4 2>3 4>1"),
    "adjacency, mostly alone": ("a;b;c\nb\nc\nd\ne\n", "a>b a>c"),
    "adjacency, colons": ("a: b, c\nb: c, d\n", "a>b a>c b>c b>d"),
    "multiline": ("a 2\nb {'weight': 2, 'x': 1}\nc {'weight': 0}\nb 1\nc {}\n", "a>b b>c"),
    "nominations": ("id,age,friend1,friend2\n1,9,2,3\n2,8,NA,-9\n3,9,1,\n", "1>2 1>3 3>1"),
    "ranks": ("Name,Best friend,Second friend\na,b,c\nb,a,\n", "a>b a>c b>a"),
    "same heading": ("ego,alter,alter\na,b,c\nb,a,\n", "a>b a>c b>a"),
    "code for nobody": ("ego,nom1,nom2\n1,2,0\n2,0,0\n", "1>2"),
    "list in a cell": ("from,to\na,b;c\nb,c\n", "a>b a>c b>c"),
    "a late list": ("from,to\n" + "a,b\nb,c\n" * 600 + "a,b;c\n", "a>b a>c b>c"),
    "checkboxes": ('name,friends\na,"b, c"\nb,\n', "a>b a>c"),
    "python list": ("from,to\na,\"['b', 'c']\"\nb,['c']\nc,[]\n", "a>b a>c b>c"),
    "two-mode list": ("user,movie\n1,1\n2,1\n", "left:1=right:1 left:2=right:1"),
    "two-mode names": ("person,club\na,p\nb,p\n", "a=p b=p"),
    "two-mode table": (",p,q,r\na,1,0,1\nb,0,1,0\n", "a=p a=r b=q"),
    "two-mode ticks": ("who,p,q,r\na,x,,x\nb,,x,\n", "a=p a=r b=q"),
    "two-mode, labels last": ("p,q,r,\n1,0,1,a\n0,1,0,b\n", "a=p a=r b=q"),
    "respondent last": ("friend2,friend1,ego\nc,b,a\n,a,b\n", "a>b a>c b>a"),
    "id last": ("nom2,nom1,id\n3,2,1\n,3,2\n,,3\n", "1>2 1>3 2>3"),
    "ticks and remarks": (",a,b,note\na,,x,new\nb,,,old\n", "a>b"),
    "plural heading": ("id,friends\n1,2 3\n2,3\n", "1>2 1>3 2>3"),
    "missing target": ("1,2\n2,3\n4,\n", "1>2 2>3"),
    "ticks, labels last": ("c,b,a,\n,x,,a\nx,,,b\n,,,c\n", "a>b b>c"),
    "true matrix": (",a,b\na,False,True\nb,False,False\n", "a>b"),
    "bare true matrix": ("FALSE,TRUE,TRUE\nFALSE,FALSE,TRUE\nFALSE,FALSE,FALSE\n", "1>2 1>3 2>3"),
    "ticked matrix": (",a,b,c\na,,X,\nb,,,x\nc,,,\n", "a>b b>c"),
    "signs": ("a b +\nc d -\n", "a>b"),
    "named signs": ("from,to,sign\na,b,+\nb,c,-\n", "a>b"),
    "tie column": ("from,to,wave,tie\na,b,1,yes\nb,c,1,no\n", "a>b"),
    "direction column": ("from,to,directed\na,b,TRUE\nb,c,FALSE\n", "a>b b>c"),
    "missing weight": ("1,2,3\n1,4,\n2,4,\n2,5,7\n", "1>2 2>5"),
    "pandas' column numbers": ("0,1\na,b\nb,c\n", "a>b b>c"),
    "Gephi's types": ("Source,Target,Type\na,b,Undirected\nb,c,Directed\n", "a=b b>c"),
    "calls": ("time,caller,callee\n1,1,2\n2,2,3\n", "1>2 2>3"),
    "date and time": ("2020-01-01 10:00 a b\n2020-01-01 10:20 b c\n", "a=b b=c"),
    "markdown": ("| from | to |\n|---|:---:|\n| a | b |\n", "a>b"),
    "R's list": ('name,friends\na,"c(""b"", ""c"")"\nb,character(0)\n', "a>b a>c"),
    "and": ("name,friends\na,b and c\nb,c\nc,\n", "a>b a>c b>c"),
    "nominees as floats": ("id,nom1,nom2\n1,2.0,3.0\n2,#NULL!,.a\n3,,\n", "1>2 1>3"),
    "form": ("Timestamp,Name,Whom do you ask?\n1/2/2024,a,b;c\n1/2/2024,b,c\n", "a>b a>c b>c"),
    "roster": ("Timestamp,Name,Know [a],Know [b],Know [c]\n1,a,,Yes,No\n2,b,No,,Yes\n", "a>b b>c"),
    "roster, with a title": ("Wave 1,,\nWHO,KNOW [A],KNOW [B]\na,,x\nb,,\n", "a>b"),
    "roster of names": ("wave,who,a,b,c\n1,a,0,2,0\n1,b,0,0,1\n1,c,0,0,0\n", "a>b b>c"),
    "Qualtrics": (QUALTRICS, "a>b a>c b>c"),
    "SurveyMonkey": (
        "Respondent ID,Your name,Your friends,\n,Open-Ended Response,1,2\n71,a,b,c\n72,b,c,\n",
        "a>b a>c b>c",
    ),
    "two-mode, numbered rows": (",who,p,q\n1,a,1,0\n2,b,0,1\n3,c,1,0\n", "a=p b=q c=p"),
    "two-mode, two groups": ("p,q,who\n1,0,a\n0,1,b\n1,0,c\n", "a=p b=q c=p"),
    "two-mode, totals": ("who,p,q,\na,1,0,\nb,0,1,\nc,1,0,\nTotal,2,1,\n", "a=p b=q c=p"),
    "tuples": ("(0,0) (0,1) {}\n(0,1) (1,1) {}\n", "(0,0)>(0,1) (0,1)>(1,1)"),
}


@pytest.mark.parametrize("name", SHAPES)
def test_shapes(read, name):
    text, expected = SHAPES[name]
    assert arcs(read(text, directed=True)) == expand(expected)


EDGES, ADJACENCY = {"format": "edges"}, {"format": "adjacency"}
NOMINATIONS, TWO_MODE = {"format": "nominations"}, {"format": "two-mode"}
TIMED = "1 7 8\n2 8 9\n3 9 7\n"
ADVICE = [
    (TIMED, "timed contact", {"format": "contacts"}, "7=8 8=9 9=7"),
    (TIMED, "timed contact", EDGES, "1>7 2>8 3>9"),
    (TIMED, "timed contact", {"columns": [2, 3]}, "7>8 8>9 9>7"),
    ("a;b\nb;c;d\ne\n", "adjacency list", ADJACENCY, "a>b b>c b>d"),
    ("1,2,3\n2,3,\n3,1,\n", "adjacency list", ADJACENCY, "1>2 1=3 2>3"),
    ("1,2,3\n2,3,\n3,1,\n", "adjacency list", {"columns": [1, 2]}, "1>2 2>3 3>1"),
    ("a b c\nb c a\nc a b\n", "adjacency list", ADJACENCY, "a=b b=c a=c"),
    ("a b c\nb a\na d\n", "adjacency list", ADJACENCY, "a=b a>c a>d"),
    ("source,target\na,b,c\nb,c\n", "adjacency list", ADJACENCY, "a>b a>c b>c"),
    ("a 1\nb 3\nb 1\nc 2\n", "multiline", {"format": "multiline"}, "a>b b>c"),
    ("a 1\nb 3\nb 1\nc 2\n", "multiline", EDGES, "a>1 b>3 b>1 c>2"),
    ("who,q1,q2\n1,2,3\n2,1,\n", "nominations", NOMINATIONS, "1=2 1>3"),
    ("who,q1,q2\n1,2,3\n2,1,\n", "nominations", {"columns": "who,q1"}, "1=2"),
    (
        "id,friend1,friend2,enemy1,enemy2\na,b,c,d,\nb,a,,c,d\n",
        "nominations",
        NOMINATIONS | {"columns": "id,friend1,friend2"},
        "a=b a>c",
    ),
    ("from,to\na,b;c\n", "one name or several", NOMINATIONS, "a>b a>c"),
    ("from,to\na,b;c\n", "one name or several", EDGES, "a>b;c"),
    ("farm,coop\n1,1\n2,1\n", "two-mode", TWO_MODE, "left:1=right:1 left:2=right:1"),
    ("farm,coop\n1,1\n1,2\n", "two-mode", TWO_MODE, "left:1=right:1 left:1=right:2"),
    ("farm,coop\n1,1\n2,1\n", "two-mode", EDGES, "2>1"),
    ("bee,flower\na,p\nb,p\n", "two-mode", {"header": True} | TWO_MODE, "a=p b=p"),
    ("id,e1,e2\n1,2,0\n2,0,3\n4,0,0\n5,0,0\n6,0,0\n", "two-mode", TWO_MODE, "1=e1 2=e2"),
    (",p,q\na,0,1\nb,1,0\n", "two-mode", TWO_MODE, "a=q b=p"),
    ("0,1,0,0,0\n1,0,0,0,0\n", "two-mode", TWO_MODE, "left:1=right:2 left:2=right:1"),
    ("id,sex,f1,f2\n1,2,3,\n2,1,1,3\n3,1,,\n", "nominations", NOMINATIONS, "1>3 2>1 2>3"),
    ("id,partner1,partner2\n1,a,b\n2,b,c\n", "respondent", {"columns": [2, 3]}, "a>b b>c"),
    ("year,partner1,partner2\n1,a,b\n2,b,c\n", "respondent", {"columns": [2, 3]}, "a>b b>c"),
    ("id,sex,boss\n1,2,3\n2,1,3\n", "two ends", {"columns": "id,boss"}, "1>3 2>3"),
    ("from,to\na,b\n,c\nb,c\n,d\n", "the one above", EDGES, "a>b b>c"),
    (
        "who,Like [a],Like [b],Fear [a],Fear [b]\na,,1,,0\nb,0,,1,\n",
        "roster",
        {"format": "roster", "columns": [1, 4, 5]},
        "b>a",
    ),
    ("from,to,met\na,b,TRUE\nb,c,FALSE\n", "not a tie", {"columns": "from,to,met"}, "a>b"),
]


@pytest.mark.parametrize(("text", "looks_like", "options", "expected"), ADVICE)
def test_advice_works_when_followed(read, text, looks_like, options, expected):
    given = {name: options[name] for name in options.keys() & {"header"}}
    with pytest.raises(InputError, match=rf"data, line \d.*{looks_like}") as refusal:
        read(text, **given)
    for name in options.keys() - given.keys():
        assert re.search(
            f"`{name}`.*{options[name] if name == 'format' else ''}", str(refusal.value)
        )
    assert arcs(read(text, directed=True, **options)) == expand(expected)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("ego,nom1,nom2\n1,2,99\n2,1,\n", {}, "line 2: '99'.*code for nobody"),
        ("a 2\nb {}\n", {}, "line 1: 'a 2' is not a node and the number of neighbours"),
        (",p,q,r\na,1,0,1\nb,0,1,0\nc,1,1,0\nd,0,0,1\n", EDGES, "two-mode"),
        ("# a\nb 2\nc 1\n# b\nc 3\n", {}, "LGL"),
        ("3 2\n2\n1 3\n2\n", {}, "METIS"),
        ("1 2\n", {"format": "contacts"}, "three columns"),
        ("from,to\n" + "a,b\nb,c\n" * 600 + "a;b,c\n", {}, "line 1202.*several"),
    ],
    ids=range(7),
)
def test_refusals(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


def test_the_codes_of_a_survey_tool_name_columns_too(read):
    assert arcs(read(QUALTRICS, columns="Q1,Q2_1", directed=True)) == {"a>b", "b>c"}


def test_a_rule_under_the_header_is_no_node(read):
    assert set(read(SHAPES["markdown"][0])) == {"a", "b"}


def test_a_rosters_numbers_are_weights(read):
    assert read(SHAPES["roster of names"][0]).size("weight") == 3
    assert not any(data for *_, data in read(SHAPES["roster"][0]).edges(data=True))


def test_comments_that_group_an_edge_list_are_not_lgl(read):
    assert arcs(read("# a\na b\n# b\nb c\n", directed=True)) == {"a>b", "b>c"}


def test_the_report_names_the_shape_and_what_is_set_aside(read):
    report = read(SHAPES["nominations"][0]).graph["report"]
    for fact in "as nominations", "ignored 'age'", "'-9' for nobody":
        assert fact in report


def test_the_report_names_ids_that_differ_only_in_case(read):
    assert "'Bo' and 'BO' apart" in read("from,to\nAnn,Bo\nBO,Cy\n").graph["report"]
