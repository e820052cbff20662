import random

import galois
import numpy as np
import pytest

from hitless.dataplane import gf


@pytest.fixture(scope="module")
def field():
    return galois.GF(2**8, irreducible_poly=gf.POLYNOMIAL, compile="python-calculate")


def test_the_tables_are_galois_products(field):
    values = field(np.arange(256))
    for coefficient in range(256):
        assert gf.table(coefficient) == (values * field(coefficient)).tobytes()
    assert [gf.inverse(a) for a in range(1, 256)] == (values[1:] ** -1).tolist()


def test_a_basis_solves_just_the_lanes_in_its_span(field):
    chance = random.Random(1)
    solved = 0
    for _ in range(60):
        width = chance.randint(1, 5)
        symbols = [chance.randbytes(chance.randint(0, 9)) for _ in range(width)]
        matrix = [
            [chance.choice([0, 0, 1, chance.randrange(256)]) for _ in range(width)]
            for _ in range(chance.randint(1, 5))
        ]
        basis = gf.Basis(width)
        for coefficients in matrix:
            payload = 0
            for coefficient, data in zip(coefficients, symbols, strict=True):
                payload ^= gf.scale(int.from_bytes(data, "little"), coefficient)
            basis.add(int.from_bytes(coefficients, "little") | payload << 8 * width)

        rank = np.linalg.matrix_rank(field(matrix))
        assert len(basis.rows) == rank
        for lane in range(width):
            unit = [int(at == lane) for at in range(width)]
            assert basis.solves(lane) == (np.linalg.matrix_rank(field([*matrix, unit])) == rank)
            if basis.solves(lane):
                solved += 1
                assert basis.rows[lane] >> 8 * width == int.from_bytes(symbols[lane], "little")
    assert solved > 30
