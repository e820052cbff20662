import pytest
from pytest import approx

from support.commands import hitless, hitless_json

EXAMPLE = "wireless", "--grid", "3x3", "--source", 0, "--sinks", "5,7"


def test_the_table_and_the_picture(tmp_path):
    printed = hitless(*EXAMPLE, "--trees", 4, "--draw", tmp_path / "slots.svg").stdout
    assert "0.6667 (2/3), the highest" in printed and "4→5,7" in printed
    slots = len(hitless_json(*EXAMPLE, "--trees", 4)["schedule"])
    assert (tmp_path / "slots.svg").read_text().count('<g id="axes_') == slots > 2


def test_json_answers_each_question():
    assert hitless_json(*EXAMPLE)["rate"] == approx(0.75)
    assert hitless_json(*EXAMPLE, "--rate", "1/2", "--max-delay", 3)["energy"] == approx(1.5)
    assert hitless_json(*EXAMPLE, "--least", "delay")["delay"] == 5


def test_curves_set_coding_beside_routing(tmp_path):
    options = "--curves", "--points", 2, "--trees", 4, "--draw", tmp_path / "curves.png"
    curves = hitless_json(*EXAMPLE, *options)
    assert [curves[x][-1]["rate"] for x in ("coding", "routing")] == approx([3 / 4, 2 / 3])
    assert (tmp_path / "curves.png").read_bytes().startswith(b"\x89PNG")


def test_positions_and_networks(tmp_path):
    (tmp_path / "line.csv").write_text("name,x,y\na,0,0\nb,9,0\nc,18,0\n")
    line = "wireless", "--positions", tmp_path / "line.csv", "--source", "a", "--sinks", "c"
    assert [hitless_json(*line, "--range", x)["rate"] for x in (10, 20)] == [0.5, 1]
    assert "to the sink c" in hitless(*line, "--range", 5, status=1).stderr
    wired = "--network", "cost239", "--source", "London", "--sinks", "Paris"
    assert hitless_json("wireless", *wired)["rate"] == 1


@pytest.mark.parametrize(
    ("more", "status", "words"),
    [
        (("--rate", 0.8), 1, "at most 0.75"),
        (("--grid", "3by3"), 2, "as in 4x5"),
        (("--network", "nsfnet"), 2, "in one way"),
        (("--curves", "--rate", 0.5), 2, "leave out --rate"),
    ],
)
def test_refusals(more, status, words):
    assert words in hitless(*EXAMPLE, *more, status=status).stderr
