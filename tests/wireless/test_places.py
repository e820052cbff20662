import pytest

from hitless.topologies import InputError
from hitless.wireless import read_positions


@pytest.mark.parametrize(
    "text",
    [
        "name,x,y\n0,0,0\n1,1.5,2\n",
        "Roof survey\r\n\r\nY (m);Node;X (m)\r\n0;0;0\r\n2;1;1,5\r\n",
        "# id x y\n0 0 0\n1 1.5 2\n",
        "0,0\n1.5,2\n",
        "x\ty\n0\t0\n1.5\t2\n",
    ],
)
def test_positions_as_people_save_them(tmp_path, text):
    (tmp_path / "nodes").write_text(text, encoding="utf-16")
    assert read_positions(tmp_path / "nodes") == {"0": (0, 0), "1": (1.5, 2)}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no node"),
        ("name,x,y\na,0,0\na,1,1", "line 3: 'a' is no new name"),
        ("name,x,y\na,0,inf", "line 2: 'inf' is not a coordinate"),
        ("name,x,y\na,0", "line 2: a cell is missing"),
    ],
)
def test_bad_rows_are_named(tmp_path, text, words):
    (tmp_path / "nodes").write_text(text)
    with pytest.raises(InputError, match=words):
        read_positions(tmp_path / "nodes")
