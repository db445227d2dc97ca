"""The shortcuts that serve large designs, against slower routes and the single test."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from loops import label
from scipy.optimize import linprog
from scipy.stats import binom

from uncond_nb import conditional_test, coverage, power, sample_size, unconditional_test
from uncond_nb.engine.model.tables import Risks
from uncond_nb.engine.orderings.ties import Observed
from uncond_nb.engine.supremum.bounds import StoppingRule
from uncond_nb.engine.tails.building import tail_of
from uncond_nb.methods.unconditional.many_tables import (
    berger_boos_region,
    rejection_region,
)
from uncond_nb.methods.unconditional.many_tables.all_tables import (
    side_pvalues,
    single_pvalues,
)
from uncond_nb.planning.power_bound import most_joint_power, stray_share
from uncond_nb.planning.registry import plan

NULLS = {
    "difference": [0, -0.5, 0.2],
    "ratio": [1, 0.3, 2],
    "odds-ratio": [1, 0.25, 3],
}


def random_plan(seed, largest, **options):
    rng = np.random.default_rng(seed)
    effect = str(rng.choice(list(NULLS)))
    ordering = str(rng.choice(["score", "simple", "fisher-midp"]))
    options |= {"effect": effect, "null": rng.choice(NULLS[effect])}
    options |= {"ordering": ordering, "midp": bool(rng.random() < 0.3)}
    square = ordering != "fisher-midp" and rng.random() < 0.4
    options |= {"two_sided": "square"} if square else {"alternative": "greater"}
    return plan(*rng.integers(1, largest, 2), unconditional_test, options)


@pytest.mark.parametrize("seed", range(12))
def test_berger_boos_by_rows_agrees_with_the_grid(seed):
    tails, _ = random_plan(seed, 70, gamma=[1e-6, 0.01][seed % 2]).sides
    expected = berger_boos_region.region_on_grid(tails, 0.03).weights
    rows = slice(len(expected) // 2, len(expected) * 3 // 4 + 1)
    for some in (slice(None), rows):
        found = berger_boos_region.region_by_rows(tails, 0.03, some).weights
        assert (found[some] == expected[some]).all()


@pytest.mark.parametrize("seed", range(12))
def test_one_witness_finds_the_same_region_as_a_table_of_pvalues(monkeypatch, seed):
    monkeypatch.setattr(rejection_region, "GRID_UP_TO", 0)
    planned = random_plan(seed, 30)
    assert (planned.region(0.04).weights == (planned.table() <= 0.04)).all()


def test_berger_boos_with_twenty_thousand_per_group():
    options = {"ordering": "score", "gamma": 1e-6, "alternative": "greater"}
    tails, _ = plan(20_000, 20_000, unconditional_test, options).sides
    (critical,) = berger_boos_region.region_by_rows(tails, 0.025, slice(0, 120)).upper
    for x1 in (0, 17, 40):
        inside, outside = (
            unconditional_test(x1, 20_000, critical[x1] - k, 20_000, **options)
            for k in (0, 1)
        )
        assert inside.pvalue <= 0.025 < outside.pvalue
    chances = binom.pmf(range(120), 20_000, 0.001)
    expected = chances @ binom.sf(critical[:120] - 1, 20_000, 0.002)
    found = power(20_000, 20_000, 0.001, 0.002, alpha=0.025, **options)
    assert found == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("seed", range(20))
def test_the_wrong_side_is_bounded_for_every_larger_design(seed):
    rng = np.random.default_rng(seed)
    model, allocation = random_plan(seed, 40).model, rng.choice([0.4, 1, 2.5])
    theta = rng.uniform(0.02, 0.98, 2)
    share = stray_share(model, *theta, allocation)
    way = model.excess(*theta)
    for n1 in model.n1 + np.array([0, 1, 2, 30]):
        n2 = int(np.ceil(allocation * n1))
        x1, x2 = np.indices((n1 + 1, n2 + 1))
        wrong = way * model.effect.excess(x1, n1, x2, n2, model.null) <= 0
        chances = binom.pmf(x1, n1, theta[0]) * binom.pmf(x2, n2, theta[1])
        assert chances[wrong].sum() <= share * (1 + 1e-12)


def test_a_central_sample_size_agrees_with_each_power():
    found = sample_size(0.02, 0.12, allocation=1.5, look_ahead=0, ordering="score")
    for n1 in range(found.n1 - 25, found.n1 + 1):
        chance = power(n1, np.ceil(1.5 * n1), 0.02, 0.12, ordering="score")
        assert (chance >= 0.8) == (n1 == found.n1)


@pytest.mark.parametrize("options", [{}, {"two_sided": "square"}], ids=label)
def test_score_coverage_agrees_with_every_interval(options):
    options = {"ordering": "score", **options}
    planned = plan(3, 6, unconditional_test, options)
    x1, x2 = np.divmod(np.arange(28), 7)
    half = zip(x1[:14], x2[:14], strict=True)  # the others mirror these
    hulls = np.array([planned.at(*table).accepted(0.05, False)[0] for table in half])
    truth = np.array([0.3])
    low, high = np.vstack([hulls, -hulls[::-1, ::-1]]).T[..., None]
    theta1 = (1 - truth) / 2
    mass = binom.pmf(x1[:, None], 3, theta1) * binom.pmf(x2[:, None], 6, theta1 + truth)
    expected = mass.sum(axis=0, where=(low <= truth) & (truth <= high))
    found = coverage(3, 6, theta1, theta1 + truth, **options)
    assert found == pytest.approx(expected, abs=1e-12)


def test_a_rejected_value_in_a_hole_is_not_taken_for_a_miss():
    options = {"ordering": "score", "two_sided": "square"}
    first, second, *_ = unconditional_test(5, 15, 2, 6, **options).confidence_set()
    planned = plan(15, 6, unconditional_test, options)
    planned = planned.at_null(Fraction((first.high + second.low) / 2))
    assert planned.region(0.05).weights[5, 2] == 1
    assert np.isnan(planned.holds_null(0.05, np.array([5]), np.array([2])))


@pytest.mark.parametrize("seed", range(12))
def test_no_equivalence_test_passes_the_joint_bound(seed):
    """The most powerful test at two null points is a linear programme."""
    rng = np.random.default_rng(seed)
    model = random_plan(seed, 25).model
    margins = (0.2, 5) if model.effect.logarithmic else (-0.4, 0.4)
    low, high = (model._replace(null=Fraction(margin)) for margin in margins)
    theta = (0.0, 0.0) if seed == 0 else rng.uniform(0.35, 0.55, 2)
    truth, (n1, n2, _, _) = Risks.of(*theta), model
    points = [truth, *(m.mle(n1 * truth[0], n2 * truth[2]) for m in (low, high))]
    gain, *costs = (
        np.outer(
            binom.pmf(range(n1 + 1), n1, a), binom.pmf(range(n2 + 1), n2, b)
        ).ravel()
        for a, _, b, _ in points
    )
    best = -linprog(-gain, costs, [0.1, 0.1], bounds=(0, 1)).fun
    assert best <= most_joint_power(low, high, *theta, 0.1) + 1e-7


@pytest.mark.parametrize(
    ("theta", "options"),
    [
        ((0.05, 0.4), {"test": conditional_test, "two_sided": "minlike"}),
        ((0.9, 0.5), {"test": conditional_test, "two_sided": "blaker", "midp": True}),
        ((0.1, 0.5), {"ordering": "score", "two_sided": "square", "effect": "ratio"}),
        ((0.3, 0.3), {"ordering": "score", "alternative": "equivalence", "null": 0.4}),
    ],
)
def test_the_bounds_for_two_sides_rule_out_no_design_that_works(theta, options):
    found = sample_size(*theta, look_ahead=0, **options)
    reached = [power(n, n, *theta, **options) >= 0.8 for n in range(1, found.n1 + 1)]
    assert reached == [False] * (found.n1 - 1) + [True]


@pytest.mark.parametrize("seed", range(8))
def test_kept_statistics_give_the_tails_of_the_single_test(seed):
    tails, _ = random_plan(seed, 6).sides
    side = replace(tails.side, square=False, midp=False)
    tails = replace(tails, side=side)
    for x1, x2 in np.ndindex(side.table.n1 + 1, side.table.n2 + 1):
        observed = Observed(side.ordering, tails.model, x1, x2)
        for strict in (False, True):
            expected = tail_of(observed, False, strict).weights
            assert (tails.tail(x1, x2, strict).weights == expected).all()


def test_a_few_pvalues_far_apart_share_one_running_sum():
    tails, _ = plan(70, 90, unconditional_test, {"ordering": "score"}).sides
    x1, x2 = np.array([[0, 30], [90, 45]])
    singly = single_pvalues(tails, x1, x2, StoppingRule())
    assert side_pvalues(tails, x1, x2) == pytest.approx(singly, rel=1e-8, abs=0)
