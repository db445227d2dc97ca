import random
from dataclasses import replace
from fractions import Fraction

import brute_force
import numpy as np
import pytest
from scipy.stats import binom

from uncond_nb import unconditional_test
from uncond_nb.engine.model.effects import EFFECTS, rough_estimate
from uncond_nb.engine.model.null_model import NullModel
from uncond_nb.engine.model.tables import Risks, Table
from uncond_nb.engine.orderings.catalogue import ORDERINGS
from uncond_nb.engine.tails.many_staircases import many_probabilities, sum_errors
from uncond_nb.methods.null_scale import NullScale
from uncond_nb.methods.unconditional.intervals import bands
from uncond_nb.methods.unconditional.intervals.normal_bound import normal_bound
from uncond_nb.methods.unconditional.limits import LEAST_INSIDE, pvalue_function
from uncond_nb.methods.unconditional.pvalue import Side

KINDS = [("difference", "score"), ("ratio", "score"), ("ratio", "likelihood-ratio")]
KINDS += [("odds-ratio", "likelihood-ratio"), ("odds-ratio", "boschloo")]


def random_side(seed, largest, kinds=KINDS):
    rng = random.Random(seed)
    n1 = rng.randint(2, largest)
    n2 = rng.choice([n1, rng.randint(2, largest)])
    table = Table(int(n1 * rng.random() ** 2), n1, rng.randint(1, n2), n2)
    effect, name = kinds[seed % len(kinds)]
    ordering = ORDERINGS[name].adapted(table, EFFECTS[effect], False)
    options = {"midp": rng.random() < 0.3, "gamma": rng.choice([0, 1e-6, 0.005])}
    return Side(table, EFFECTS[effect], ordering, **options)


def plain_pvalue(side, null):
    options = {"effect": side.effect.name, "ordering": side.ordering.name}
    options |= {"midp": side.midp, "gamma": side.gamma, "alternative": "greater"}
    return brute_force.pvalue(*side.table, null=null, **options)


@pytest.mark.parametrize("seed", range(8))
def test_bands_bound_the_brute_force_pvalues_inside_them(seed):
    side = random_side(seed, 5, KINDS[:2])
    centre, spread = rough_estimate(side.effect, side.table)
    stop = min(centre, side.effect.scale(side.effect.estimate(*side.table))) - 0.05
    start = max(stop - 3 * spread, -0.99 * side.effect.reach)
    test = bands.BandTest(side, 0.025)
    some = bands.first_bands(test, np.array([start, stop]))
    some = bands.split(test, some, np.array([3]))
    found = bands.heights(test, some, 1e-9)
    for k, (a, b) in enumerate(zip(some.a, some.b, strict=True)):
        own = found.open.owner == k
        at_a, at_b = (plain_pvalue(side, float(x)) for x in test.nulls(np.r_[a, b]))
        upper = found.upper[own].max(initial=0) + side.gamma
        assert max(at_a, at_b) <= upper * (1 + 1e-7)
        assert found.inner[own].max(initial=0) + side.gamma <= at_b * (1 + 1e-7)


@pytest.mark.parametrize("seed", range(15))
def test_bands_find_the_limit_that_the_general_search_finds(seed):
    side = random_side(seed, 200 if seed % 5 < 2 else 30)
    rough = rough_estimate(side.effect, side.table)
    scale = NullScale(side.effect, Fraction(1, 2), *rough)
    function = pvalue_function(side, scale, less=False)
    alpha = (0.025, 0.01, 0.1)[seed % 3]
    (quick,), (general,) = (
        scale.accepted([one], alpha, holes=False)
        for one in (function, function._replace(approach=None))
    )
    limits = side.effect.scale(np.array([quick.low, general.low]))
    assert limits[0] == pytest.approx(limits[1], abs=1e-7)


def score_tail_sums(model, z, risks):
    """P(score statistic >= z) for each z and pair of risks, by bisecting each row."""
    (n1, n2), x1 = model[:2], np.arange(model.n1 + 1)
    low, high = np.full((2, len(z), n1 + 1), [[[-1]], [[n2 + 1]]])
    for _ in range(n2.bit_length() + 1):
        x2 = ((low + high) // 2).clip(0, n2)
        inside = ORDERINGS["score"].statistic(model, x1 + 0 * x2, x2) >= z
        low, high = np.where(inside, low, x2), np.where(inside, x2, high)
    pmf2 = binom.pmf(np.arange(n2 + 2)[:, None], n2, risks.theta2)
    at_least = pmf2[::-1].cumsum(axis=0)[::-1]
    return (binom.pmf(x1[:, None], n1, risks.theta1) * at_least[high]).sum(axis=1)


@pytest.mark.parametrize("seed", range(12))
def test_the_normal_bound_exceeds_the_whole_sum_throughout_its_range(seed):
    rng, effect = np.random.default_rng(seed), EFFECTS[KINDS[seed % 2][0]]
    sizes = rng.integers(1500, 4000, 2).tolist()
    at = rng.uniform(-0.5, 0.5) * min(effect.reach, 4) + np.array([0, seed % 3 / 50])
    nulls, z = [Fraction(effect.unscale(x)) for x in at], np.array([[1], [2], [3.5]])
    eta = np.linspace(-7, 7, 29)
    first, last = (effect.boundary(null).risks(eta) for null in nulls)
    low = Risks(*last[:2], *first[2:]).take(slice(-1))
    high = Risks(*first[:2], *last[2:]).take(slice(1, None))
    slope = np.exp(at) if effect.logarithmic else np.ones(2)
    bound = normal_bound(sizes, low, high, slope, z, 1e-5)
    for null, risks in zip(nulls, (first, last), strict=True):
        exact = score_tail_sums(NullModel(*sizes, effect, null), z, risks)
        assert (np.maximum(exact[:, 1:], exact[:, :-1]) <= bound).all()
    assert bound[2].min() < 0.025  # so it prunes at the usual level


@pytest.mark.parametrize(
    ("table", "effect"),
    [((60, 2000, 25, 1700), "ratio"), ((5, 1600, 9, 1500), "difference")],
)
def test_the_normal_bound_moves_no_limit(table, effect, monkeypatch):
    def interval():
        result = unconditional_test(*table, effect=effect, ordering="score")
        return result.confidence_interval()

    screened = interval()
    monkeypatch.setattr(bands, "SCREEN_FROM", np.inf)
    assert screened == pytest.approx(interval(), rel=1e-7, abs=1e-9)


def test_the_search_of_rows_leaves_true_envelopes():
    side = Side(Table(30, 900, 9, 700), EFFECTS["ratio"], ORDERINGS["score"])
    test = bands.BandTest(side, 0.025)
    some = bands.first_bands(test, np.array([-4.0, -1.5]))
    some = bands.split(test, some, np.array([4]))
    for a, b, outer, inner in zip(*some[:4], strict=True):
        for null in test.nulls(np.linspace(a, b, 4)):
            (true,) = side.tail(Fraction(null)).upper
            assert (outer <= true).all() and (true <= inner).all()


@pytest.mark.parametrize(("n1", "n2"), [(1, 3), (15, 16), (300, 17), (10**6, 10**6)])
def test_many_sums_are_within_their_stated_error(n1, n2):
    theta = np.array([0, 1e-25, 1e-7, 0.01, 0.5, 0.5, 0.97, 1 - 2.0**-40, 1])
    risks, owner = Risks.of(theta, theta), np.arange(len(theta)) % 2
    x1 = np.arange(n1 + 1)
    lead = np.array([[0], [1 + int(0.2 * n2**0.5)]])
    critical = np.minimum(x1 * n2 // n1 + lead, n2 + 1)
    rows, truncation = range(n1 + 1), 1e-12
    (found,) = many_probabilities((n1, n2), [critical], rows, owner, risks, truncation)
    relative, absolute = sum_errors(n1 + n2, truncation)
    for t, k, value in zip(theta, owner, found, strict=True):
        near = x1[abs(x1 - n1 * t) < 5000]
        truth = binom.pmf(near, n1, t) @ binom.sf(critical[k, near] - 1, n2, t)
        assert abs(value - truth) <= relative * truth + absolute


@pytest.mark.parametrize("effect", EFFECTS)
@pytest.mark.parametrize(
    "table", [(1, 1, 0, 1), (1, 6, 0, 4), (4, 4, 2, 3), (2, 4, 2, 5)]
)
def test_a_null_that_holds_the_estimate_has_a_large_pvalue(table, effect):
    side = Side(Table(*table), EFFECTS[effect], ORDERINGS["fisher-midp"])
    null = float(side.effect.estimate(*table)) + 0.001
    assert plain_pvalue(side, null) >= 2 * LEAST_INSIDE
    assert plain_pvalue(replace(side, midp=True), null) >= LEAST_INSIDE


def test_the_limit_for_rare_events_is_the_last_accepted_value():
    # The largest risks make the p-value a sawtooth, and its last tooth is the limit.
    result = unconditional_test(12, 507, 0, 513, effect="ratio", ordering="score")
    high = result.confidence_interval().high
    beyond = high * np.exp(np.geomspace(1e-7, 0.1, 6))
    assert result.pvalue_function(beyond).max() <= 0.05
    assert result.pvalue_function([high * (1 - 1e-7)]) > 0.05
