import pytest

from hitless.topologies import InputError
from hitless.topologies.documents import parse_document

LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(25))


def test_yaml_scalars_stay_text():
    assert parse_document("[NO, on, 007, 1e3, null]", "f").data == [
        "NO",
        "on",
        "007",
        "1e3",
        "null",
    ]


def test_json_may_be_indented_with_tabs():
    assert parse_document('{\n\t"a": [1]\n}', "f").data == {"a": [1]}


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("# only a comment\n", "f is empty"),
        ("a: 1\nb: [2\n", "f, line 3: this is neither YAML nor JSON"),
        ("a: 1\na: 2\n", "'a' appears twice"),
        ('{"a": 1, "a": 2}', "'a' appears twice"),
        ("? [a]\n: 1\n", "line 1 is not a word"),
        ("[" * 100_000, "nested more than"),
        ("a: " + "[" * 40 + "]" * 40, "nested more than"),
        ("a: " + "[" * 100_000, "nest"),
        ("&a [*a]", "aliases expand"),
        (LAUGHS, "aliases expand"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_documents_are_refused(text, complaint):
    with pytest.raises(InputError, match=complaint):
        parse_document(text, "f")
