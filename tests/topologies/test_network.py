import pytest

from hitless.topologies import InputError, load_network
from hitless.topologies.units import parse_rate, parse_seconds
from support.plans import network_of


@pytest.mark.parametrize(
    ("name", "sites", "links"), [("cost239", 11, 26), ("nsfnet", 14, 21), ("K14", 14, 91)]
)
def test_built_in_networks(name, sites, links):
    network = load_network(name)
    assert (len(network.sites), len(network.links)) == (sites, links)


def test_links_are_priced_by_hop_or_by_length():
    network = load_network("cost239")
    assert network.priced_by("km").find_link(["Paris", "London"]).cost == 450
    assert network.priced_by("hops").find_link(["Paris", "London"]).cost == 1
    with pytest.raises(InputError, match="n1--n2 has no length"):
        load_network("k14").priced_by("km")


def test_parallel_links_get_ids_and_must_be_named_by_them():
    network = network_of("A-B A-B B-C")
    assert [link.id for link in network.links] == ["A--B", "A--B#2", "B--C"]
    assert network.find_link(["A--B#2"]).ends == ("A", "B")
    with pytest.raises(InputError, match="2 links between B and A") as caught:
        network.find_link(["B", "A"])
    assert "A--B or A--B#2" in caught.value.hint


def test_a_mistyped_site_gets_the_nearest_name():
    with pytest.raises(InputError, match="no site londn") as caught:
        load_network("cost239").site("londn")
    assert caught.value.hint == "did you mean London?"


def test_quantities():
    assert [parse_rate(x) for x in ("4Mbit", "2.5 kbps", 900, "1e9")] == [4e6, 2500, 900, 1e9]
    assert [parse_seconds(x) for x in ("250ms", "2s", 1.5, "2min")] == [0.25, 2, 1.5, 120]
    for wrong in ("4MB", "fast", "1e999", "", True, None):
        with pytest.raises(ValueError, match="is not a rate"):
            parse_rate(wrong)
