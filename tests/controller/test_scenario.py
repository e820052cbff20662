import pytest

from hitless.controller import load_scenario
from hitless.topologies import InputError

HEAD = "network: cost239\n"
ONE = HEAD + "demands:\n  - between: [London, Prague]\n"


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "s.yaml").write_text(text)
        return load_scenario(tmp_path / "s.yaml")

    return load


def test_each_kind_of_demand_becomes_lanes(load):
    scenario = load(
        ONE + "  - {from: Paris, to: Berlin, lanes: 2, rate: 1Mbit}\n"
        "  - {from: London, to: [Milan, Vienna]}\n"
        "  - {from: [London, Paris], to: Prague}\n"
        "rate: 4Mbit\n"
    )
    assert [(d.kind, [lane.name for lane in d.lanes]) for d in scenario.demands] == [
        ("duplex", ["London>Prague", "Prague>London"]),
        ("unicast", ["Paris>Berlin", "Paris>Berlin#2"]),
        ("multicast", ["London>Milan,Vienna"]),
        ("many-to-one", ["London>Prague#2", "Paris>Prague"]),
    ]
    assert [d.lanes[0].rate for d in scenario.demands] == [4e6, 1e6, 4e6, 4e6]
    assert str(scenario.demands[2].lanes[0].address) == "239.192.0.1"


def test_all_pairs(load):
    assert len(load(HEAD + "demands: all-pairs").demands) == 55


@pytest.mark.parametrize(
    "text",
    [
        "network: net.csv\ndemands: [{between: [NO, 7]}, {from: on, to: 7}]",
        '{"network": "net.csv", "demands": [{"between": ["NO", 7]}, {"from": "on", "to": 7}]}',
    ],
)
def test_site_names_are_text_and_files_are_found_beside_the_scenario(load, tmp_path, text):
    (tmp_path / "net.csv").write_text("source,target\nNO,on\non,7\n7,NO\n")
    assert [demand.name for demand in load(text).demands] == ["NO<>7", "on>7"]


@pytest.mark.parametrize(
    ("text", "complaint", "hint"),
    [
        ("", "is empty", "docs/files.md"),
        ("- 1", "should be keys with values", None),
        (HEAD, "demands: this key is missing", "add it"),
        (HEAD + "demand: all-pairs", "line 2, demand: unknown key", "did you mean demands?"),
        (HEAD + "demands: all", "list of demands, a CSV file, all-pairs", None),
        (HEAD + "demands: [{betwen: [A, B]}]", r"demands\[0\].betwen: unknown", "between?"),
        (HEAD + "demands: [{form: A, to: B}]", "form: unknown key", "did you mean from?"),
        (HEAD + "demands: [{from: London}]", "either `between", None),
        (HEAD + "demands: [{between: [Paris, Paris]}]", "Paris appears twice", None),
        (HEAD + "demands: [{between: [Paris]}]", "an item of this list is missing", "add it"),
        (
            ONE + "  - between: [Pariss, Milan]",
            r"line 4, demands\[1\]: .* no site Pariss",
            "Paris?",
        ),
        (ONE + "scheme: 1+n-tre", "line 4, scheme: there is no scheme", "1+n-tree?"),
        (ONE + "survive: {link: 1}", "survive.link: unknown key", "links?"),
        (ONE + "survive: {links: 99}", "less than or equal to 8", None),
        (ONE + "survive: {risks: [[[London, Milan]]]}", "no link between London and", "Paris"),
        (ONE + "rate: quick", "'quick' is not a rate", None),
        (ONE + "cost: miles", "should be 'hops' or 'km'", None),
        (ONE + "version: 2\nnovelty: 1", "cannot read scenario version 2", "upgrade"),
        (ONE + "events: [{at: 1s}]", "an event has", None),
        (ONE + "events: [{at: 1s, cut: [London, Milan]}]", r"events\[0\]: .* no link", "Paris"),
        (ONE + "events: [{at: 9s, cut: [London, Paris]}]", "after the end", "duration"),
        (ONE + "traffic: {controls: [[London, Prague]]}", "no demand between", None),
        ("network: cost293\ndemands: all-pairs", "line 1, network: .* cost293", "cost239?"),
        ("network: gone.csv\ndemands: all-pairs", "cannot read .*gone.csv", "path"),
    ],
)
def test_bad_scenarios_name_the_place_and_the_remedy(load, text, complaint, hint):
    with pytest.raises(InputError, match=complaint) as caught:
        load(text)
    assert "s.yaml" in caught.value.message
    assert hint is None or hint in caught.value.hint
