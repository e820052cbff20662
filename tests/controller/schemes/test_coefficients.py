import random
import subprocess
import sys
from itertools import combinations

import pytest

from hitless.controller import ProtectionError
from hitless.controller.schemes import _coefficients as coefficients
from hitless.dataplane import gf


def agents_rank(entries):
    basis = gf.Basis(len(entries[0]))
    return sum(basis.add(int.from_bytes(bytes(row), "little")) for row in entries)


def singular_minors(entries):
    return [
        (rows, columns)
        for size in range(1, len(entries) + 1)
        for rows in combinations(range(len(entries)), size)
        for columns in combinations(range(len(entries[0])), size)
        if agents_rank([[entries[r][c] for c in columns] for r in rows]) < size
    ]


@pytest.mark.parametrize("kind", ["cauchy", "vandermonde", "random"])
@pytest.mark.parametrize(("rows", "columns"), [(1, 5), (4, 1), (2, 9), (3, 6), (3, 2)])
def test_agents_can_invert_every_square_submatrix(kind, rows, columns):
    entries = coefficients.matrix(rows, columns, kind)
    assert (len(entries), len(entries[0])) == (rows, columns)
    assert singular_minors(entries) == []


def test_vandermonde_is_refused_where_it_is_singular_and_cauchy_is_not():
    assert ((0, 1, 4), (0, 3, 5)) in singular_minors(coefficients.vandermonde(5, 6))
    with pytest.raises(ProtectionError, match=r"rows 0, 1 and 4 and columns 0, 3 and 5 are sing"):
        coefficients.matrix(5, 6, "vandermonde")
    assert coefficients.singular_minor(coefficients.matrix(5, 6)) is None


def test_the_rank_checks_agree_with_the_agents_arithmetic():
    draw = random.Random(1)
    for _ in range(40):
        entries = [[draw.randrange(1, 12) for _ in range(4)] for _ in range(3)]
        assert coefficients.singular_minor(entries) == next(iter(singular_minors(entries)), None)
        sparse = [[entry % 2 * 7 for entry in row] for row in entries]
        assert coefficients.rank(sparse) == agents_rank(sparse)


def test_a_completion_keeps_its_zeros_and_depends_on_the_seed_alone():
    def completed(pattern, seed):
        return coefficients.complete(pattern, lambda m: coefficients.rank(m) == 2, seed)

    entries = completed([[True, True], [False, True]], 3)
    assert [[bool(entry) for entry in row] for row in entries] == [[True, True], [False, True]]
    assert entries == completed([[True, True], [False, True]], 3)
    assert completed([[False, True], [False, True]], 3) is None


@pytest.mark.parametrize(
    ("shape", "cause"),
    [((8, 249, "cauchy"), "256 elements"), ((8, 40, "random"), "too many submatrices")],
)
def test_a_matrix_that_cannot_be_had_is_refused(shape, cause):
    with pytest.raises(ProtectionError, match=cause):
        coefficients.matrix(*shape)


def test_plain_xor_does_not_load_galois():
    script = f"import sys, {coefficients.__name__} as c; c.matrix(1, 9); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert coefficients.__name__ in loaded
    assert "galois" not in loaded
