"""Binomial probabilities, null boundaries and constrained MLEs."""

import math
import random
from fractions import Fraction

import brute_force
import numpy as np
import pytest
from cases import NULLS, random_table
from scipy import stats

from uncond_nb.common.decimals import precisely
from uncond_nb.engine.distributions.binomial import binomial_pmf, running_sums, window
from uncond_nb.engine.model.effects import EFFECTS
from uncond_nb.engine.model.null_model import NullModel
from uncond_nb.engine.model.tables import sample_space

FAR_NULLS = {
    "difference": ["1e-9", "-1e-5", "0.999999999", "-0.9999"],
    "ratio": ["1e-12", "1e12", "1.000000001", "0.999999"],
    "odds-ratio": ["1e-12", "1e12", "1.000000001", "0.999999"],
}
EVERY_NULL = [
    pytest.param(effect, Fraction(null), id=f"{effect}={null}")
    for effect in EFFECTS
    for null in sorted({*map(str, NULLS[effect]), *FAR_NULLS[effect]})
]


@pytest.mark.parametrize("n", [1, 15, 16, 17, 1000, 10**6])
def test_binomial_probabilities_match_scipy(n):
    theta = np.array([0, 1e-7, 0.3, 1])
    counts = slice(0, 50) if n > 1000 else slice(None)
    expected = stats.binom.pmf(np.arange(n + 1)[counts, None], n, theta)
    pmf = binomial_pmf(n, theta, 1 - theta, counts)
    np.testing.assert_allclose(pmf, expected, rtol=1e-13 + 1e-14 * n, atol=1e-300)
    sums = np.vstack([0 * theta, pmf.cumsum(axis=0)])
    np.testing.assert_allclose(running_sums(pmf), sums, rtol=1e-13, atol=1e-300)


@pytest.mark.parametrize("n", [1, 40, 5000, 10**6])
@pytest.mark.parametrize("truncation", [0.1, 1e-12, 1e-200])
def test_a_window_drops_no_more_than_it_may(n, truncation):
    theta = np.array([0, 1e-9, 1e-4, 0.02, 0.5, 0.97, 1])
    start, stop = window(n, theta, 1 - theta, truncation)
    dropped = stats.binom.cdf(start - 1, n, theta) + stats.binom.sf(stop - 1, n, theta)
    assert (dropped <= truncation).all()


@pytest.mark.parametrize(("effect", "null"), EVERY_NULL)
def test_the_boundary_has_the_null_effect(effect, null):
    theta1, rest1, theta2, rest2 = (
        EFFECTS[effect].boundary(null).risks(np.arange(-9, 9))
    )
    np.testing.assert_allclose([theta1 + rest1, theta2 + rest2], 1, rtol=1e-15)
    if effect == "difference":
        assert theta2 - theta1 == pytest.approx(float(null), abs=1e-15)
    else:
        value = theta2 / theta1 * (1 if effect == "ratio" else rest1 / rest2)
        assert value == pytest.approx(float(null), rel=1e-13, abs=0)


@pytest.mark.parametrize(("effect", "null"), EVERY_NULL[::3])
def test_position_inverts_rates(effect, null):
    path, eta = EFFECTS[effect].boundary(null), 0.7
    risks = path.risks(np.array([eta]))
    assert path.eta_at(1, risks.theta1[0]) == pytest.approx(eta, abs=1e-6)
    assert path.eta_at(2, risks.theta2[0]) == pytest.approx(eta, abs=1e-6)
    assert (path.eta_at(1, 0), path.eta_at(2, 1)) == (-math.inf, math.inf)


@pytest.mark.parametrize(("effect", "null"), EVERY_NULL)
def test_mles_match_bisection(effect, null):
    rng = random.Random(f"{effect}{null}")
    tables = [random_table(rng, top) for top in (3, 9, 9, 300, 10**6) for _ in "123"]
    tables += [(8, 18198, 162, 18325), (1, 10**6, 0, 10**6), (999_999, 10**6, 2, 3)]
    for x1, n1, x2, n2 in tables:
        design = NullModel(n1, n2, EFFECTS[effect], null)
        a, b = brute_force.constrained_mle(x1, n1, x2, n2, effect, null)
        expected, counts = (a, 1 - a, b, 1 - b), np.array([[x1], [x2]])
        floats = np.ravel(design.mle(*counts.astype(float)))
        decimals = precisely(lambda *x, d=design: np.ravel(d.mle(*x)), *counts)
        for fast, precise, true in zip(floats, decimals, expected, strict=True):
            assert abs(Fraction(precise) - true) < 1e-45
            assert fast == pytest.approx(float(true), rel=1e-9, abs=1e-15)


@pytest.mark.parametrize(("effect", "null"), EVERY_NULL[::2])
def test_an_array_of_nulls_gives_the_same_mles(effect, null):
    x1, x2 = (x.ravel().astype(float) for x in sample_space(6, 9))
    one = EFFECTS[effect].mle(x1, 6, x2, 9, null)
    many = EFFECTS[effect].mle(x1, 6, x2, 9, np.full(len(x1), float(null)))
    np.testing.assert_allclose(many, one, rtol=1e-9, atol=1e-14)


@pytest.mark.parametrize("effect", EFFECTS)
def test_estimates_and_tables_without_information(effect):
    informative = brute_force.informative_tables(4, 6, effect)
    for x1, x2 in np.ndindex(5, 7):
        found = EFFECTS[effect].estimate(x1, 4, x2, 6)
        silent = (x1, x2) in EFFECTS[effect].uninformative(4, 6)
        assert silent == math.isnan(found) == ((x1, x2) not in informative)
        expected = brute_force.estimate(Fraction(x1, 4), Fraction(x2, 6), effect)
        assert silent or found == float(expected)


@pytest.mark.parametrize("null", ["0.9999999999999999", "1e-310", "-1e-300", "0.1"])
def test_excess_keeps_its_sign_for_nulls_with_many_digits(null):
    x1, x2 = sample_space(10, 10)
    found = EFFECTS["difference"].excess(1.0 * x1, 10, 1.0 * x2, 10, Fraction(null))
    expected = (10 * (x2 - x1)).astype(object) - 100 * Fraction(null)
    np.testing.assert_allclose(found, expected.astype(float), rtol=1e-12)
