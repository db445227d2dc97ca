"""Staircases against whole grids, and windowed sums against full ones."""

from fractions import Fraction

import brute_force
import numpy as np
import pytest
from scipy import special, stats

from uncond_nb.engine.model.effects import EFFECTS
from uncond_nb.engine.model.null_model import NullModel
from uncond_nb.engine.model.tables import Risks, sample_space
from uncond_nb.engine.orderings.catalogue import ORDERINGS
from uncond_nb.engine.orderings.ties import Observed
from uncond_nb.engine.tails.building import first_inside, tail_of
from uncond_nb.engine.tails.diagonals import Diagonals
from uncond_nb.engine.tails.shapes import Grid, Staircase

NULLS = {
    "difference": ["0", "-0.3", "0.85"],
    "ratio": ["1", "0.02", "3"],
    "odds-ratio": ["1", "1/9", "9", "0.001", "100"],
}
CASES = [
    (name, effect, null)
    for name in ("fisher-midp", "simple", "simple-tiebreak", "score")
    for effect, nulls in NULLS.items()
    for null in nulls
] + [(name, "difference", "0") for name in ("wald-pooled", "wald-unpooled")]


def random_cuts(rng, n1, n2):
    return np.sort(rng.integers(0, n2 + 2, n1 + 1))


@pytest.mark.parametrize(("name", "effect", "null"), CASES)
def test_cuts_give_the_tail_of_the_definition(name, effect, null):
    n1, n2, null = 5, 7, Fraction(null)
    design = NullModel(n1, n2, EFFECTS[effect], null)
    keys = {
        (a, b): brute_force.statistic(a, n1, b, n2, effect, null, name)
        for a, b in brute_force.informative_tables(n1, n2, effect)
    }
    for table in list(keys)[::3]:
        for strict in False, True:
            expected = np.zeros((n1 + 1, n2 + 1))
            for other, key in keys.items():
                expected[other] = key > keys[table] if strict else key >= keys[table]
            tail = tail_of(Observed(ORDERINGS[name], design, *table), False, strict)
            assert (tail.weights == expected).all()
            assert tail.convex <= Grid(expected).convex


@pytest.mark.parametrize(("name", "effect", "null"), CASES)
def test_cuts_agree_with_comparing_every_table(name, effect, null):
    rng = np.random.default_rng(1)
    for n1, n2 in (1, 40), (60, 45), (1300, 3):
        design = NullModel(n1, n2, EFFECTS[effect], Fraction(null))
        x1, x2 = sample_space(n1, n2)
        table = int(rng.integers(n1 + 1)), int(rng.integers(1, n2))
        observed = Observed(ORDERINGS[name], design, *table)
        expected = observed.compare(x1.ravel(), x2.ravel()).reshape(x1.shape) >= 0
        for corner in design.uninformative:
            expected[corner] = False
        assert (tail_of(observed, square=False).weights == expected).all()


@pytest.mark.parametrize(("n1", "n2"), [(1, 1), (30, 2000), (7000, 5), (7000, 9000)])
def test_a_guess_never_changes_the_cuts(n1, n2):
    rng = np.random.default_rng(2)
    critical, rows = random_cuts(rng, n1, n2), np.arange(n1 + 1)
    for guess in (
        critical,
        0 * critical,
        0 * critical + n2 + 1,
        rng.permutation(critical),
    ):
        assert (
            first_inside(lambda a, b: b >= critical[a], rows, n2, guess) == critical
        ).all()


@pytest.mark.parametrize(("n1", "n2"), [(1, 1), (1, 9), (6, 4), (40, 55), (500, 420)])
def test_staircases_sum_as_their_weights_do(n1, n2):
    """One- and two-sided, with and without half weights and omitted corners."""
    rng = np.random.default_rng(3)
    theta1, theta2 = np.append(rng.random((2, 8)), [[0, 0, 1, 1], [0, 1, 0, 1]], axis=1)
    pmf1 = stats.binom.pmf(np.arange(n1 + 1), n1, theta1[:, None])
    pmf2 = stats.binom.pmf(np.arange(n2 + 1), n2, theta2[:, None])
    for trial in range(24):
        critical = np.sort([random_cuts(rng, n1, n2) for _ in range(4)], axis=0)
        halves, sides, corners = 1 + trial % 2, trial // 2 % 2, trial % 3
        upper, lower = (
            tuple(critical[2 : 2 + halves]),
            tuple(critical[: halves * sides]),
        )
        omitted = ((0, 0), (n1, n2))[:corners]
        tail = Staircase(n1, n2, upper, lower, omitted)
        x2 = np.arange(n2 + 1)
        parts = [x2 >= c[:, None] for c in upper] + [x2 < c[:, None] for c in lower]
        weights = np.sum(parts, axis=0) / halves
        for corner in omitted:
            weights[corner] = 0
        expected = ((pmf1 @ weights) * pmf2).sum(axis=1)
        assert (tail.weights == weights).all()
        for form in tail, Grid(weights):
            found = form.probability(Risks.of(theta1, theta2))
            np.testing.assert_allclose(found, expected, rtol=1e-11, atol=1e-305)
        assert sides or tail.convex == Grid(weights).convex
        assert tail.mirrored <= (weights == weights[::-1, ::-1]).all()


def full_sum(critical, n1, n2, theta1, theta2):
    """A staircase's probability from SciPy's binomial, over every count, in logs."""
    with np.errstate(divide="ignore"):
        log1 = np.log(stats.binom.pmf(np.arange(n1 + 1), n1, theta1))
        log2 = np.log(stats.binom.pmf(np.arange(n2 + 2), n2, theta2))
    return np.exp(
        special.logsumexp(log1 + np.logaddexp.accumulate(log2[::-1])[::-1][critical])
    )


@pytest.mark.parametrize(
    ("n1", "n2", "theta", "lead", "below"),
    [
        (400, 400, 0.5, 40, 1e-2),
        (600, 600, 0.5, 568, 1e-290),
        (5000, 5000, 0.3, 1680, 1e-290),
        (20, 50_000, 0.2, 8_000, 1e-1),
        (50_000, 20, 0.01, 15, 1e-20),
        (18_198, 18_325, 0.0046, 150, 1e-25),
        (18_198, 18_325, 0.9954, 150, 1e-25),
        (200_000, 300_000, 2e-5, 30, 1e-5),
        (300_000, 300_000, 0.4, 14_000, 1e-290),
    ],
)
def test_windows_lose_no_more_than_they_may(n1, n2, theta, lead, below):
    critical = np.minimum(np.arange(n1 + 1) * n2 // n1 + lead, n2 + 1)
    expected = full_sum(critical, n1, n2, theta, theta)
    assert 1e-300 < expected < below
    tail, risks = Staircase(n1, n2, (critical,)), Risks.of(theta, theta)
    for share in 1e-12, 1e-3:
        found = tail.probability(risks, share * expected)[0]
        assert abs(found / expected - 1) < share + 1e-9


def test_rates_in_any_order_share_blocks_safely():
    n1, n2 = 3000, 2000
    critical = np.minimum(np.arange(n1 + 1) * n2 // n1 + 30, n2 + 1)
    theta = np.random.default_rng(4).permutation(np.linspace(0.01, 0.98, 60))
    expected = [full_sum(critical, n1, n2, t, t) for t in theta]
    found = Staircase(n1, n2, (critical,)).probability(Risks.of(theta, theta), 1e-20)
    np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-20)


def test_diagonals_lie_between_their_staircases():
    rng = np.random.default_rng(5)
    for trial in range(200):
        n1, n2 = map(int, rng.integers(1, 8, 2))
        total = np.arange(n1 + n2 + 1)
        first, last = np.maximum(total - n1, 0), np.minimum(total, n2) + 1
        lower, upper = np.sort(rng.integers(first, last + 1, (2, len(total))), axis=0)
        tail = Diagonals(n1, n2, (upper,), (lower,) * (trial % 2))
        inner, outer = tail.inner.weights, tail.outer.weights
        assert (inner <= tail.weights).all() and (tail.weights <= outer).all()
        assert outer.max() <= 1
        if not tail.lower:
            assert Grid(inner).convex and Grid(outer).convex
            assert tail.is_staircase == Grid(tail.weights).convex
