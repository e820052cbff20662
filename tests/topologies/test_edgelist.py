import pytest

from hitless.topologies import InputError, load_network

TRIANGLE = "source,target,km\nZürich,NO,10\nNO,007,2.5\n007,Zürich,\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_an_edge_list_reads_the_same_however_it_was_saved(tmp_path, encoding, newline):
    (tmp_path / "net.csv").write_bytes(TRIANGLE.replace("\n", newline).encode(encoding))
    network = load_network("net.csv", tmp_path)
    assert network.names == ["Zürich", "NO", "007"]
    assert [link.km for link in network.links] == [10, 2.5, None]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "holds no links"),
        ("a,b\n1,2\n", "line 1: the header lacks"),
        ("source,target\nA,B\nC\n", "line 3: a link needs both"),
        ("source,target\nA,A\n", "line 2: this link joins A to itself"),
        ("source,target,km\nA,B,far\n", "line 2: 'far' is not a length"),
        ("source,target,km\nA,B,-1\n", "line 2: '-1' is not a length"),
        ("source,target,km\nA,B,1,5\n", "line 2: 4 cells stand under 3"),
        ("source,target\nA,B\x01\n", "control character"),
        ("\0\1\2", "not a text file"),
    ],
)
def test_a_bad_edge_list_is_refused_with_its_line(tmp_path, text, complaint):
    (tmp_path / "net.csv").write_text(text)
    with pytest.raises(InputError, match=complaint):
        load_network(tmp_path / "net.csv")
