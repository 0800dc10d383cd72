"""Prices on the rows: the bounds that they prove, the columns that they fix, and LPs that are solved on few columns."""

import itertools
import math

import numpy as np
import pytest
from scipy.sparse import csr_array

from chromip.backends import Program, sifting
from chromip.backends.base import Relaxation
from chromip.backends.pricing_out import priced
from chromip.backends.registry import backend_named
from chromip.dsl.expansion.rows import Rows


def random_rows(rng, count, width, density):
    matrix = rng.integers(-1, 4, (count, width)) * (rng.random((count, width)) < density)
    lower = np.where(rng.random(count) < 0.7, rng.integers(0, 4, count), -np.inf)
    upper = np.where(rng.random(count) < 0.5, rng.integers(3, 7, count), np.inf)
    return Rows(csr_array(matrix * 1.0), lower, upper)


def random_program(rng, count, width, density):
    lower, upper = -1.0 * (rng.random(width) < 0.1), rng.integers(1, 3, width) * 1.0
    cost, rows = rng.integers(-2, 9, width) * 1.0, random_rows(rng, count, width, density)
    return Program(cost, rows, lower, upper, np.ones(width, bool), np.zeros(width))


@pytest.mark.parametrize("seed", range(30))
def test_any_prices_keep_every_solution_that_is_cheap_enough(seed):
    rng = np.random.default_rng(seed)
    program = random_program(rng, 3, 6, 0.7)
    points = np.array(list(itertools.product(*map(np.arange, program.lower, program.upper + 1))))
    solutions = np.array([point for point in points if (program.rows.violation(point) <= 0).all()]).reshape(-1, 6)
    relaxation = backend_named("highs").linear_program(program).solve(10)
    best = [relaxation.duals] if isinstance(relaxation, Relaxation) else []
    for duals in [*best, rng.normal(size=3), np.zeros(3)]:
        prices = priced(program, program.rows, duals)
        for point in solutions:
            lower, upper = prices.within(program, program.cost @ point)
            assert prices.bound <= program.cost @ point and (lower <= point).all() and (point <= upper).all()
    if best:
        assert priced(program, program.rows, best[0]).bound == pytest.approx(relaxation.value, abs=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_a_sifted_lp_has_the_value_of_the_rows_that_it_holds(seed, monkeypatch):
    monkeypatch.setattr(sifting, "FIRST_PER_ROW", 1)
    monkeypatch.setattr(sifting, "SPARE_CUTS", 0)
    rng, highs = np.random.default_rng(seed), backend_named("highs")
    program = random_program(rng, 5, 120, 0.2)
    sifted = sifting.SiftedLP(highs, program)
    for _ in range(5):
        held = Program(**vars(program) | {"rows": sifted.rows.take(sifted.kept)})
        found, expected = sifted.solve(10), highs.linear_program(held).solve(10)
        assert getattr(found, "value", math.inf) == pytest.approx(getattr(expected, "value", math.inf))
        if not isinstance(found, Relaxation):
            break
        assert priced(program, sifted.rows, found.duals).bound == pytest.approx(found.value, abs=1e-5)
        sifted.add_rows(random_rows(rng, 12, 120, 0.1))
