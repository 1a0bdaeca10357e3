import pytest

from undecided_mesa.core.errors import InputError
from undecided_mesa.readers.agents import read_agents


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, **options):
        (tmp_path / "agents.csv").write_text(text, "utf-8")
        return read_agents(tmp_path / "agents.csv", **options)

    return write_and_read


def test_ids_stay_as_written_and_numbers_become_numbers(read):
    agents = read("view,Id,party\n0.5,007, left \nNA,7,'-x\n-1,NA,'a\n,'=1+1,NA\n")
    assert list(agents.index) == ["007", "7", "NA", "=1+1"]
    assert agents.view.fillna(9).tolist() == [0.5, 9, -1, 9]
    assert agents.party.tolist() == ["left", "-x", "'a", "NA"]


def test_a_european_spreadsheet(read):
    agents = read("\ufeffSurvey;;\n;;\nwho;view;income\nAnn;-0,5;1.200,5\nBo;1;3.000\n;;\n")
    assert agents.to_dict("index") == {
        "Ann": {"view": -0.5, "income": 1200.5},
        "Bo": {"view": 1, "income": 3000},
    }


@pytest.mark.parametrize("cell", ["about 2", "1,200"])
def test_a_doubtful_number_keeps_its_column_as_text_and_is_reported(read, cell):
    agents = read(f"id\tview\na\t1\nb\t{cell}\n")
    assert agents.view.tolist() == ["1", cell]
    assert "line 3" in agents.attrs["report"]


def test_id_column(read):
    assert read("id,code,view\n1,01,2\n", id_column="code").index.tolist() == ["01"]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("id,view\na,1\na,2\n", {}, "line 3: the id 'a' is also on line 2"),
        ("id,view\na,1\n,2\n", {}, "line 3: the id is empty"),
        ("id,view\na,0,5\n", {}, "line 2.*2 cells"),
        ("a,1\nb,2\n", {}, "Add a header"),
        ("id,view,view\na,1,2\n", {}, "two columns"),
        ("id,view\n", {}, "no rows"),
        ("id,view\na,1\n", {"id_column": "veiw"}, "Did you mean 'view'"),
        ("id,view\na,1\n", {"max_bytes": 5}, "limit"),
    ],
)
def test_refusals(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)
