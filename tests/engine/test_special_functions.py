"""The special functions that the bounds rest on, against 40-digit arithmetic.

Libraries switch algorithms at round arguments, so those are the ones tried.
"""

import math
from decimal import Decimal
from itertools import product

import mpmath as mp
import numpy as np
import pytest
from reference import assert_matches, rows
from scipy import special

from uncond_nb import multinomial_test, power, unconditional_test
from uncond_nb.engine.distributions import beta
from uncond_nb.engine.distributions import fisher_deviates as fisher_tails
from uncond_nb.engine.distributions.binomial import log_choose
from uncond_nb.engine.distributions.hypergeometric import rounding, stirling_rest
from uncond_nb.engine.supremum.bounds import rounding_allowance
from uncond_nb.engine.supremum.chebyshev import DEGREE, NODES, TO_SERIES
from uncond_nb.engine.supremum.search import MAGNIFICATION
from uncond_nb.methods.melded.api import accuracy
from uncond_nb.methods.unconditional.many_tables import berger_boos_region

SHAPES = [1, 2, 15, 20, 40, 100, 171, 999, 1000, 1001, 10**4, 10**5, 10**6]
MISSES = [0.99, 0.05, 5e-4, 5e-7, 1e-50, 1e-150, 1e-230, 1e-300]


@pytest.fixture(autouse=True)
def forty_digits_and_fresh_limits():
    beta.clopper_pearson.cache_clear()
    with mp.workdps(40):
        yield
    beta.clopper_pearson.cache_clear()


def log_ways(n, x):
    return mp.loggamma(n + 1) - mp.loggamma(x + 1) - mp.loggamma(n - x + 1)


def log_tail(x, n, theta, rest):
    """log P(X >= x), term by term. The sum is in Decimals, which are quicker."""
    odds, term, total = Decimal(str(theta / rest)), Decimal(1), Decimal(1)
    for k in range(x, n):
        term *= odds * (n - k) / (k + 1)
        total += term
        if term.adjusted() < -20:
            break
    first = log_ways(n, x) + x * mp.log(theta) + (n - x) * mp.log(rest)
    return first + mp.log(mp.mpf(str(total)))


def at_least(x, n, theta):
    return log_tail(x, n, mp.mpf(theta), 1 - mp.mpf(theta))


def at_most(x, n, theta):
    return log_tail(n - x, n, 1 - mp.mpf(theta), mp.mpf(theta))


def assert_outwards_and_close(x, n, miss):
    (low, high), target = beta.clopper_pearson(x, n, miss), mp.log(mp.mpf(miss) / 2)
    assert 0 <= low <= x / n <= high <= 1
    if x > 0:
        assert at_least(x, n, low) <= target
        assert at_least(x, n, math.nextafter(low, 1)) > target - 1e-9
    if x < n:
        assert high == 1 or at_most(x, n, high) <= target
        assert at_most(x, n, math.nextafter(high, 0)) > target - 1e-9


@pytest.mark.parametrize("a", SHAPES)
def test_clopper_pearson_limits_err_outwards(a):
    for i, b in enumerate([*SHAPES, 8057, 17445, 74891], start=a):
        for j, x in enumerate((a, a - 1, b, b - 1), start=i):
            assert_outwards_and_close(x, a + b - 1, MISSES[j % len(MISSES)])


@pytest.mark.parametrize("factor", [0, 0.5, 1 - 1e-8, 1 + 1e-8, 2, -1, 1e9, math.nan])
def test_a_wrong_quantile_is_repaired(factor, monkeypatch):
    for name in ("betaincinv", "betainccinv"):
        true = getattr(special, name)
        monkeypatch.setattr(beta, name, lambda *args, f=true: factor * f(*args))
    for x, n in [(0, 1), (1, 1), (14, 47), (999, 9056), (10**6 - 1, 10**6)]:
        for miss in (0.05, 1e-200):
            assert_outwards_and_close(x, n, miss)


@pytest.mark.parametrize("a", SHAPES)
def test_beta_distribution(a):
    for b in SHAPES[SHAPES.index(a) % 3 :: 3]:
        n, mean = a + b - 1, a / (a + b)
        risks = [beta.clopper_pearson(a, n, miss)[0] for miss in MISSES]
        for theta in risks:
            (found,) = beta.log_binomial_tail(a, n, *np.array([[theta], [1 - theta]]))
            assert abs(found - at_least(a, n, theta)) < beta.TAIL_ROUNDING / 2
        spread = math.sqrt(mean * (1 - mean) / (a + b))
        risks += [mean + z * spread for z in (-0.3, -1e-3, 0, 1e-3, 0.3, 1, 5)]
        risks = np.array([theta for theta in risks if theta < 1])
        below = beta.beta_below(a, b, risks)
        density = beta.beta_log_density(a, b, risks, 1 - risks)
        for theta, chance, log in zip(risks, below, density, strict=True):
            assert abs(mp.log(chance) - at_least(a, n, theta)) < accuracy(n) / 2
            powers = (a - 1) * mp.log(theta) + (b - 1) * mp.log1p(-theta)
            assert abs(log - mp.log(a) - log_ways(n, a) - powers) < accuracy(n) / 2


@pytest.mark.parametrize("n", [*SHAPES, 12, 13, 33, 99, 101, 170, 2 * 10**6])
def test_log_factorials(n):
    rest = mp.loggamma(n + 1) - n * mp.log(n) + n
    assert abs(stirling_rest(np.array([float(n)]))[0] - rest) < 2e-13
    for x in {0, n // 3, n // 2, n, *(x for x in SHAPES if x < n)}:
        error = abs(log_choose(n)[x] - log_ways(n, x))
        assert error < min(rounding(n, 0) / 2, rounding_allowance(2 * n))


def test_elementary_functions():
    sizes = [0, 1e-300, 1e-8, 0.5, 1, 2, 18, 33.3, 37, 40, 100, 700]
    for eta in map(mp.mpf, [*sizes, *(-size for size in sizes)]):
        assert abs(special.expit(float(eta)) * (1 + mp.exp(-eta)) - 1) < 1e-15
        assert abs(special.log_expit(float(eta)) / mp.log1p(mp.exp(-eta)) + 1) < 1e-15
    for y in [-1 + 1e-12, -0.5, -0.2929, -1e-8, 1e-300, 1e-8, 0.4142, 0.5, 1, 1e6]:
        assert abs(special.xlog1py(1000, y) / (1000 * mp.log1p(y)) - 1) < 1e-15
        assert abs(special.xlogy(1000, y + 2) / (1000 * mp.log(y + 2)) - 1) < 1e-15
    for z in [-37, -20, -8 * 2**0.5, -8, -(2**0.5), -1, 0, 1, 6, 8]:
        assert abs(special.ndtr(z) / mp.ncdf(z) - 1) < 1e-12


@pytest.mark.parametrize("factor", [1, 1 + 1e-9, 0, -1, 2, math.nan])
def test_normal_deviates_whatever_the_inverse_gives(factor, monkeypatch):
    monkeypatch.setattr(
        fisher_tails, "ndtri_exp", lambda log_p: factor * special.ndtri_exp(log_p)
    )
    switches = [math.log1p(-math.exp(-2)), -math.log(2), -2, -32, -745, -1000]
    logs = np.outer(switches, [1 - 1e-9, 1, 1 + 1e-9]).ravel()
    logs = np.append(logs, -np.geomspace(1e-3, 1e9, 100))
    for log_p, z in zip(logs, fisher_tails.normal_deviate(logs), strict=True):
        error = (mp.log(mp.ncdf(z)) - log_p) * mp.ncdf(z) / mp.npdf(z)
        assert abs(error) < 1e-12 + 2.5e-12 * abs(z)


def test_chebyshev_matrix_and_its_lebesgue_constant():
    for j, k in product(range(DEGREE + 1), repeat=2):
        angle = mp.pi * (DEGREE - j) / DEGREE
        halves = (j in (0, DEGREE)) + (k in (0, DEGREE))
        assert abs(NODES[j] - mp.cos(angle)) < 5e-16
        assert abs(TO_SERIES[j, k] - mp.cos(k * angle) * 2 / DEGREE / 2**halves) < 5e-15
    cosines = np.cos(np.outer(range(DEGREE + 1), np.linspace(0, np.pi, 2001)))
    assert 3.1 < np.abs(TO_SERIES @ cosines).sum(axis=0).max() < MAGNIFICATION


def test_gauss_legendre_rule_integrates_polynomials():
    nodes, weights = special.roots_legendre(24)
    for k in range(48):
        assert abs(weights @ nodes**k - (1 + (-1) ** k) / (k + 1)) < 1e-14


@pytest.mark.parametrize("row", rows("faults"))
def test_tables_whose_limit_has_shape_1000(row):
    assert_matches(unconditional_test(**row.arguments), row)
    x1, n1, x2, n2 = (row.arguments[name] for name in ("x1", "n1", "x2", "n2"))
    options = {"ordering": "score", "gamma": row.arguments["gamma"]}
    for table, side in [
        ((x2, n2, x1, n1), "less"),
        ((n1 - x1, n1, n2 - x2, n2), "less"),
        ((n2 - x2, n2, n1 - x1, n1), "greater"),
    ]:
        assert_matches(unconditional_test(*table, alternative=side, **options), row)


def test_one_more_event_does_not_make_a_table_significant():
    assert unconditional_test(999, 9056, 1000, 9056, gamma=1e-3).pvalue > 0.97


@pytest.mark.parametrize("gamma", [5e-4, 1e-3, 1e-6])
@pytest.mark.parametrize("x1, x2", [(490, 509), (4528 - 490, 4528 - 509)])
def test_a_pooled_total_of_999(x1, x2, gamma):
    """The pooled z is 0.637, so the normal approximation gives 0.524."""
    result = unconditional_test(x1, 4528, x2, 4528, gamma=gamma, nuisance_set="pooled")
    assert result.pvalue == pytest.approx(0.524, abs=0.04)


@pytest.mark.parametrize("n, miss", [(9056, 5e-4), (18444, 5e-5)])
def test_limits_rise_with_the_count_through_shape_1000(n, miss):
    limits = [beta.clopper_pearson(x, n, miss) for x in range(900, 1100)]
    assert (np.diff(limits, axis=0) > 0).all()


@pytest.mark.parametrize(
    "answer",
    [
        lambda: multinomial_test(7, 15, 12, 15, gamma=0.001).pvalue,
        lambda: power(15, 20, 0.1, 0.5, gamma=0.001),
        lambda: power(15, 20, 0.1, 0.5, gamma=0.001, nuisance_set="pooled"),
    ],
    ids=["multinomial", "power", "pooled power"],
)
def test_no_answer_rests_on_the_quantiles(answer, monkeypatch):
    for name in ("betaincinv", "betainccinv"):
        for module in (beta, berger_boos_region):
            monkeypatch.setattr(module, name, lambda a, b, chance: a / (a + b))
    berger_boos_region._run_of_limits.cache_clear()
    misled = answer()
    assert beta.clopper_pearson.cache_info().misses
    monkeypatch.undo()
    berger_boos_region._run_of_limits.cache_clear()
    beta.clopper_pearson.cache_clear()
    assert misled == pytest.approx(answer(), rel=1e-8)
