"""A reading rests on evidence, and advice must work when it is followed."""

import json
import re
import zipfile

import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse

from undecided_mesa import InputError, read_agents, read_network


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path / "data"


def arcs(path, text=None, **options):
    if text is not None:
        path.write_text(text.replace("/", "\n") + "\n")
    graph = read_network(path, quiet=True, directed=True, **options)
    return " ".join(sorted(f"{source}>{target}" for source, target in graph.edges))


MTX = "%%MatrixMarket matrix coordinate pattern general/"
READ = [
    ("1 -> 2/1 -> 3", "1>2 1>3"),
    ("1 -- 2/2 -- 3", "1>2 2>1 2>3 3>2"),
    ("1,follows,2/1,follows,3/2,follows,3", "1>2 1>3 2>3"),
    ("1 pp 2 3/2 pp 3/3", "1>2 1>3 2>3"),
    ("id,name,friend_id,friend_name/1,Al,2,Bo/2,Bo,3,Al/1,Al,3,Al", "1>2 1>3 2>3"),
    ("student_id,student_name,friend_name/1,Al,Bo/2,Bo,Cy", "Al>Bo Bo>Cy"),
    ("person_id,name,friend_id/1,Al,2/2,Bo,3/3,Cy,1", "1>2 2>3 3>1"),
    ("from,to/1,2.0/2,3.0/3,unknown", "1>2 2>3 3>unknown"),
    ("from,to/1,2.0/2,3.0/3,", "1>2 2>3"),
    ("from,to/1,２/2,3", "1>2 2>3"),
    ("from;to/1;2,0/2;3,0", "1>2 2>3"),
    ("1.000 2.000/2.000 3.000", "1>2 2>3"),
    ("99999 1e+05/100000 7", "100000>7 99999>100000"),
    ("1,2.0,3.0,4.0/2,3.0,,/3,,,/4,,,", "1>2 1>3 1>4 2>3"),
    ("user,movie/1,1.0/2,", "left:1>right:1 right:1>left:1"),
    ("from_user,to_user/al,bo/bo,cy", "al>bo bo>cy"),
    ("tweet,user_to,user_from/7,al,bo/8,bo,cy", "bo>al cy>bo"),
    ("retweeted,retweeter/al,bo/bo,cy", "bo>al cy>bo"),
    ("from_port,to_port/al,bo/cy,di", "al>bo cy>di"),
    ("i,j,w_ij/1,2,3/2,3,4/1,3,1", "1>2 1>3 2>3"),
    ("j,i/1,2/2,3", "2>1 3>2"),
    ("target_site,source_site/al,bo/cy,di", "bo>al di>cy"),
    ("numeric_id_1,numeric_id_2/1,2/3,4", "1>2 3>4"),
    (",a,b,c/a,X,2,0/b,0,X,1/c,0,0,X", "a>b b>c"),
    ("firm_b,firm_a/1,2/2,3", "2>1 3>2"),
    ("Whom do you ask?,pupil/1,2/2,3", "2>1 3>2"),
    ("'from','to'/'a','b'", "a>b"),
    ("1,0,0,0/0,1,0,0/0,0,.5,.5/0,0,.2,.8", "3>4 4>3"),
    (MTX + "% 3 3 2/% note/1 2/2 3", "1>2 2>3"),
    (MTX + "% 3 3 2/3 3 2/1 2/2 3", "1>2 2>3"),
    # A sign of nonsense, with no reading that does better.
    ("al,hub,1/bo,hub,2/cy,hub,5", "al>hub bo>hub cy>hub"),
    ("1,Dune,2/1,Emma,1/2,Dune,2/3,Dune,3", "1>Dune 1>Emma 2>Dune 3>Dune"),
    ("id,source,target/1,2,Dune/2,3,Emma/3,1,Kim", "1>Kim 2>Dune 3>Emma"),
    ("a,b,from_date,to_date/1,2,2001,2002/2,3,2002,2003", "1>2 2>3"),
    ("1 2 1/2 3 2", "1>2 2>3"),
    ("1 2/0 1/2 0", "0>1 1>2 2>0"),
    ("1 0 1/2 1 1", "1>0 2>1"),
    ("from,to/1.0,1.1/1.1,1", "1.0>1.1 1.1>1"),
]


@pytest.mark.parametrize(("text", "expected"), READ)
def test_the_reading_that_fits_is_taken(path, text, expected):
    assert arcs(path, text) == expected


ASKED = [
    ("boss,aide/Al,Bo/Bo,Cy/Cy,Al", {"columns": "aide,boss"}, "Al>Cy Bo>Al Cy>Bo"),
    ("7 1 2/4 1 3/7 2 3/9 3 1", {"columns": "2,3,1"}, "1>2 1>3 2>3 3>1"),
    ("1,0.5,2/2,0.25,3/3,0.5,1", {"columns": "1,3,2"}, "1>2 2>3 3>1"),
    ("1,follows,2,/2,follows,3,/#REF!,follows,3,", {"columns": "1,3"}, "#REF!>3 1>2 2>3"),
    ("2 3 1/3 4 2/4 5 2/5 6 1", {"format": "edges"}, "2>3 3>4 4>5 5>6"),
    ("1 -> 2/2 -> 3/1 <- 4", {"columns": "1,3"}, "1>2 1>4 2>3"),
    ("1 likes 2/2 knows 3/1 likes 3", {"columns": "1,3"}, "1>2 1>3 2>3"),
    ("1 <- 2/2 <- 3", {"columns": "3,1"}, "2>1 3>2"),
    ("1 -> 2 0/2 -> 3 5", {"columns": "1,3,4"}, "2>3"),
    ("1,0.5,2/2,0.25,3", {"columns": "1,3,2"}, "1>2 2>3"),
    ("e 1 2/e 1 3/e 1 4", {"columns": "2,3"}, "1>2 1>3 1>4"),
    ("1,Al,2,Bo/1,Al,3,Cy/2,Bo,3,Cy", {"columns": "1,3"}, "1>2 1>3 2>3"),
    ("1,Al,Bo/2,Cy,Di", {"columns": "2,3"}, "Al>Bo Cy>Di"),
    ("1,2,3/2,4,/3,4,", {"format": "adjacency"}, "1>2 1>3 2>4 3>4"),
    ("1,2,3/2,4,NA/3,4,NA", {"format": "adjacency"}, "1>2 1>3 2>4 3>4"),
    ("1,2,3.0/2,4,/3,4,", {"format": "adjacency"}, "1>2 1>3 2>4 3>4"),
    ("1 2 3/2 4 -1/3 4 -1", {"format": "adjacency"}, "1>2 1>3 2>4 3>4"),
    ("1 2 3/2 4 5/3 6 7", {"format": "adjacency"}, "1>2 1>3 2>4 2>5 3>6 3>7"),
    ("3 2/0 1/1 0/1 2/2 1", {"header": False}, "0>1 1>0 1>2 2>1 3>2"),
    ("1 pp 2 3/2 pp 3 4/5 pd 1", {"format": "adjacency"}, "1>2 1>3 2>3 2>4 5>1"),
    ("4,3,/0,1,2/0,2,1/2,3,5", {"header": False}, "0>1 0>2 2>3"),
    ("node1,node2/node2,node3", {"header": False}, "node1>node2 node2>node3"),
    ("1,0,1,0/2,0,0,0/3,-1,1,0", {"format": "matrix"}, "1>2 3>2"),
    ("1,0,1/2,1,0", {"format": "matrix"}, "1>2 2>1"),
    ("0,1/0,1/0,0", {"format": "matrix"}, "0>1"),
    ("7,9/0,3/5,0", {"format": "matrix"}, "7>9 9>7"),
    ("0,1/0,1/1,0", {"format": "edges"}, "0>1 1>0"),
    ("from,to,weight,sign/a,b,3,1/b,c,5,-1", {"columns": "from,to,sign"}, "a>b"),
    ("from,to,sentiment/a,b,1/b,c,-1", {"columns": "1,2,3"}, "a>b"),
    ("from,to,times_talked/a,b,1/b,c,0", {"columns": "1,2,3"}, "a>b"),
    ("class,id,friend1,friend2/A,1,2,/B,1,3,/B,2,3,", {"format": "nominations"}, "1>2 1>3 2>3"),
    ("id,nom1,nom2,nom3/1,NA,1,0/2,0,NA,1/3,0,0,NA", {"format": "matrix"}, "nom1>nom2 nom2>nom3"),
    ("1 1 2/2 3 3", {"columns": "1,2"}, "2>3"),
    ("1 1 2 3 4/2 3 3 4 5", {"columns": "1,2"}, "2>3"),
]


@pytest.mark.parametrize(("text", "options", "expected"), ASKED)
def test_a_doubt_names_the_option_that_settles_it(path, text, options, expected):
    with pytest.raises(InputError, match=rf"line \d: .*`{next(iter(options))}`"):
        arcs(path, text)
    assert arcs(path, **options) == expected


def test_a_second_header_in_another_order_is_refused(path):
    with pytest.raises(InputError, match=r"line 3: 'to, from' starts a table with other columns"):
        arcs(path, "from,to/a,b/to,from/c,d")


def test_a_shape_that_was_stated_is_not_advised(path):
    with pytest.raises(InputError, match="does not name the ends") as refusal:
        arcs(path, "id,u,v/1,2,3/2,3,4", format="edges")
    assert "to edges" not in str(refusal.value)


def test_a_large_list_of_floats_has_whole_ids(path):
    np.savetxt(path, [(i, i + 1) for i in range(5000)])
    assert list(read_network(path, quiet=True)) == [str(i) for i in range(5001)]


def test_rounded_ids_are_refused(path):
    with pytest.raises(InputError, match=r"'9.06E\+17' were rounded"):
        arcs(path, "from,to/9.06E+17,12/12,13")
    assert arcs(path, "from,to/9.06E17,12/12,13").count(">") == 2
    path.write_text("id,view\n9.06E+17,1\n12.0,2\n")
    with pytest.raises(InputError, match="rounded"):
        read_agents(path, quiet=True)


def test_an_empty_row_keeps_the_later_rows_numbers(path):
    path.write_text("q1,q2\n3,4\n,\n5,1\n")
    assert read_agents(path, id_column="row", quiet=True)["q1"].dropna().to_dict() == {
        "1": 3,
        "3": 5,
    }


def test_a_constant_name_is_no_id(path):
    path.write_text("name,round,idno,view\nESS,9,27.0,3\nESS,9,137.0,8\n")
    assert list(read_agents(path, quiet=True).index) == ["27", "137"]


def test_a_row_of_dashes_under_a_header_with_ids_is_nobody(path):
    path.write_text("ego,alter1,alter2\n-,-,-\n1,2,3\n2,3,\n")
    assert list(read_network(path, quiet=True)) == ["1", "2", "3"]
    assert list(read_agents(path, quiet=True).index) == ["1", "2"]
    path.write_text("q1,q2\n-,-\n1,2\n")
    assert len(read_agents(path, quiet=True)) == 2


def test_each_reader_finds_its_file_in_a_zip_of_edges_and_nodes(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("edges.csv", "# source, target\n0,1\n")
        archive.writestr("nodes.csv", "# index, name\n0,a\n1,b\n")
        archive.writestr("gprops.csv", "# prop_name, value\nname,village\n")
    assert arcs(path) == "0>1"
    assert read_agents(path, quiet=True)["name"].to_dict() == {"0": "a", "1": "b"}


def test_the_advice_on_a_sparse_matrix_works(path):
    path = path.with_suffix(".npz")
    scipy.sparse.save_npz(path, scipy.sparse.csr_array(np.array([[0, 1], [0, 0]], bool)))
    with pytest.raises(InputError) as refusal:
        arcs(path)
    eval(re.search(r"scipy.io.*\)\)", str(refusal.value))[0], {"scipy": scipy, "path": path})
    assert arcs(path.with_name("ties.mtx")) == "1>2"


PATH = nx.path_graph([1, 2, 3])
LINKS = [{"u": 1, "v": 2}, {"u": 2, "v": 3}]
LAYOUTS = [
    nx.to_dict_of_lists(PATH),
    nx.to_dict_of_dicts(PATH),
    nx.adjacency_data(PATH),
    nx.to_numpy_array(PATH).tolist(),
    list(PATH.edges),
    {"nodes": [1, 2, 3], "edges": list(PATH.edges)},
    {"nodes": [1, 2, 3], "relationships": LINKS},
    {"source": [1, 2], "target": [2, 3]},
    {"u": [1, 2], "v": [2, 3]},
    LINKS,
    "\n".join(map(json.dumps, LINKS)),
]


@pytest.mark.parametrize("data", LAYOUTS)
def test_another_layout_of_json_is_refused(path, data):
    path.write_text(data if isinstance(data, str) else json.dumps(data))
    with pytest.raises(InputError, match="JSON"):
        arcs(path)


@pytest.mark.parametrize("text", ["[(1, 2), (2, 3)]", "{1: [2, 3], 2: [3]}", "[1, 2]/[2, 3]"])
def test_what_python_prints_is_not_taken_for_a_table(path, text):
    with pytest.raises(InputError, match="as Python prints it"):
        arcs(path, text)
