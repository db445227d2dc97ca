"""The bounds of every search enclose a supremum found without the package."""

import math
from decimal import Decimal
from fractions import Fraction
from itertools import combinations_with_replacement

import brute_force
import numpy as np
import pytest
from scipy import optimize, special, stats

from uncond_nb import unconditional_test
from uncond_nb.engine.model.boundaries import EQUAL_RISKS
from uncond_nb.engine.model.effects import EFFECTS
from uncond_nb.engine.model.null_model import NullModel
from uncond_nb.engine.model.tables import Risks
from uncond_nb.engine.supremum import bernstein as interior
from uncond_nb.engine.supremum.bounds import (
    UNIT_SQUARE,
    Bounds,
    Box,
    StoppingRule,
    widened,
)
from uncond_nb.engine.supremum.chebyshev import NODES, highest_point
from uncond_nb.engine.supremum.chords import chord_bound
from uncond_nb.engine.supremum.search import SearchState, prune, supremum
from uncond_nb.engine.tails.curves import TailCurve
from uncond_nb.engine.tails.null_supremum import over_boundary, over_null
from uncond_nb.engine.tails.shapes import Grid, Staircase

NULLS = [
    ("difference", "0"),
    ("difference", "-0.4"),
    ("difference", "0.25"),
    ("ratio", "0.3"),
    ("ratio", "4"),
    ("odds-ratio", "0.05"),
    ("odds-ratio", "7"),
]


def height(weights, theta1, theta2):
    """The probability of weighted tables, by the textbook formula."""
    pmfs = []
    for size, theta in zip(weights.shape, (theta1, theta2), strict=True):
        x, theta = np.arange(size), np.clip(theta, 0, 1)[..., None]
        pmfs.append(special.comb(x[-1], x) * theta**x * (1 - theta) ** x[::-1])
    return np.minimum(((pmfs[0] @ weights) * pmfs[1]).sum(axis=-1), 1)


def boundary_peak(weights, effect, null):
    def along(theta1):
        return height(
            weights, theta1, brute_force.theta2_on_boundary(effect, null, theta1)
        )

    return brute_force.peak(along, *brute_force.theta1_range(effect, null))


def region_peak(weights, effect, null, box):
    """The best of a scan of the box's null rates, polished; 0 if there are none."""
    inverse = -null if effect == "difference" else 1 / null
    start = max(box.low1, brute_force.theta2_on_boundary(effect, inverse, box.low2))
    if start > box.high1:
        return 0.0

    def inside(across, up):
        theta1 = start + across * (box.high1 - start)
        top = np.minimum(
            brute_force.theta2_on_boundary(effect, null, theta1), box.high2
        )
        return height(weights, theta1, box.low2 + up * (top - box.low2))

    across, up = np.meshgrid(*[np.linspace(0, 1, 41)] * 2)
    values = inside(across, up)
    best = values.argmax()
    polished = optimize.minimize(
        lambda z: -inside(*z) / max(values.max(), 1e-300),
        [across.flat[best], up.flat[best]],
        bounds=[(0, 1), (0, 1)],
    )
    return float(inside(*polished.x))


def assert_encloses(found, truth):
    assert found.lower <= truth <= found.upper <= found.lower * (1 + 1e-8)


def assert_attained(found, weights, design, box):
    """The lower bound is reached at null rates in the box, and the upper is close."""
    theta1, theta2 = found.theta
    assert box.low1 - 1e-12 <= theta1 <= box.high1 + 1e-12
    assert box.low2 - 1e-12 <= theta2 <= box.high2 + 1e-12
    assert design.excess(theta1, theta2) <= 1e-12
    assert_encloses(found, height(weights, theta1, theta2))


def random_box(rng):
    return Box(*np.sort(rng.random((2, 2))).ravel().tolist())


def lead_tail(n, lead):
    """The tables with x2 - x1 >= lead."""
    return Staircase(n, n, (np.clip(np.arange(n + 1) + lead, 0, n + 1),))


@pytest.mark.parametrize(("effect", "null"), NULLS)
def test_chords_bound_sums_of_curves(effect, null):
    rng = np.random.default_rng(1)
    paths = [EFFECTS[effect].boundary(Fraction(null) * k) for k in (1, Fraction(3, 2))]
    for _ in range(20):
        tails = [Grid(rng.random((9, 14)) ** 40) for _ in paths]
        curve = TailCurve(tuple(zip(tails, paths, strict=True)), rng.choice([0, 1e-3]))
        ends = np.sort(rng.normal(0, 3, 25))
        bounds = chord_bound(curve.groups, ends, curve(ends))
        assert (
            curve(np.linspace(ends[:-1], ends[1:], 30)) <= bounds * (1 + 1e-12)
        ).all()


@pytest.mark.parametrize("curves", [1, 4, 20])
def test_the_top_of_a_polynomial_is_enclosed(curves):
    """Twenty polynomials, side by side, are dealt out among the curves."""
    rng, chebyshev = np.random.default_rng(2), np.polynomial.Chebyshev
    panels = [
        chebyshev(rng.normal(size=33) * decay ** np.arange(33)) + 30
        for decay in np.linspace(0.1, 1, 20)
    ]
    tops = np.array(
        [
            p(np.append(p.deriv().roots().real.clip(-1, 1), [-1, 1])).max()
            for p in panels
        ]
    )
    values, owner = np.array([p(NODES) for p in panels]), np.arange(20) % curves
    for curve in range(curves):
        (own,) = np.nonzero(owner == curve)
        lower, upper, where = highest_point(
            values[own], 3.0 * own, np.ones(len(own)), 1e-10
        )
        top, panel = tops[owner == curve].max(), round(where / 3)
        assert owner[panel] == curve
        assert lower - 1e-11 <= panels[panel](where - 3 * panel) <= top + 1e-11
        assert top - 1e-11 <= upper <= lower * (1 + 1e-10)


@pytest.mark.parametrize(("effect", "null"), NULLS)
def test_random_weights_on_the_boundary(effect, null):
    rng = np.random.default_rng(3)
    for scale in 1, 1, 1, 1e-30, 1e-280:
        n1, n2 = map(int, rng.integers(1, 40, 2))
        weights = scale * rng.random((n1 + 1, n2 + 1)) ** rng.choice([1, 30])
        found = over_boundary(
            Grid(weights), NullModel(n1, n2, EFFECTS[effect], Fraction(null))
        )
        assert_encloses(found, boundary_peak(weights, effect, float(null)))


@pytest.mark.parametrize(("effect", "null"), NULLS)
def test_random_weights_over_the_null_region(effect, null):
    rng, inside = np.random.default_rng(4), 0
    for trial in range(12):
        n1, n2 = map(int, rng.integers(6, 16, 2))
        design = NullModel(n1, n2, EFFECTS[effect], Fraction(null))
        weights = np.pad(rng.random((n1 - 1, n2 - 1)) ** 6, 1) * 1e-100 ** (trial % 3)
        if trial == 0:  # one table, deep in every null region, outweighs the rest
            weights /= 100
            weights[-2, 1] = 1
        box = random_box(rng) if trial % 2 else UNIT_SQUARE
        found = over_null(Grid(weights), design, box)
        if (scanned := region_peak(weights, effect, float(null), box)) == 0:
            assert found.upper <= 1e-300
            continue
        assert scanned <= found.upper
        assert_attained(found, weights, design, box)
        inside += box == UNIT_SQUARE and design.excess(*found.theta) < -1e-3
    assert inside


@pytest.mark.parametrize(("effect", "null"), NULLS)
def test_staircases_with_notches_halves_and_two_sides(effect, null):
    rng = np.random.default_rng(5)
    for trial in range(24):
        n1, n2 = map(int, rng.integers(1, 7, 2))
        design = NullModel(n1, n2, EFFECTS[effect], Fraction(null))
        critical = np.sort(np.sort(rng.integers(0, n2 + 2, (3, n1 + 1))), axis=0)
        upper, lower = (
            (critical[1:], critical[:0]) if trial % 3 else (critical[2:], critical[:1])
        )
        tail = Staircase(n1, n2, tuple(upper), tuple(lower), design.uninformative)
        box = random_box(rng) if trial % 2 else UNIT_SQUARE
        found = over_null(tail, design, box)
        assert (
            region_peak(tail.weights, effect, float(null), box) <= found.upper + 1e-15
        )
        if found.upper > 1e-300:
            assert_attained(found, tail.weights, design, box)


@pytest.mark.parametrize(("n1", "n2"), [(2, 2), (2, 4), (3, 3), (4, 3)])
def test_every_notched_tail_with_its_lowest_table_tied_peaks_on_the_rim(n1, n2):
    design = NullModel(n1, n2, EFFECTS["odds-ratio"], Fraction(50))
    box, everything = Box(0.3, 0.97, 0.03, 0.7), np.zeros(n1 + 1, int)
    theta1, theta2 = np.meshgrid(np.linspace(*box[:2], 60), np.linspace(*box[2:], 60))
    for untied in combinations_with_replacement(range(n2 + 2), n1 + 1):
        upper = everything, np.array(untied)
        tail = Staircase(n1, n2, upper, (), design.uninformative)
        scanned = height(tail.weights, theta1, theta2).max()
        assert scanned <= over_null(tail, design, box).upper


@pytest.mark.parametrize("gamma", [0, 1e-3])
@pytest.mark.parametrize("effect", list(EFFECTS))
def test_a_callable_that_peaks_strictly_inside(effect, gamma):
    """The tail is the observed table alone, so the peak is at its sample rates."""

    def nearness(x1, n1, x2, n2, null):
        return -abs(x1 - 14) - abs(x2 - 6)

    result = unconditional_test(
        14,
        20,
        6,
        25,
        effect=effect,
        ordering=nearness,
        alternative="greater",
        gamma=gamma,
    )
    truth = stats.binom.pmf(14, 20, 14 / 20) * stats.binom.pmf(6, 25, 6 / 25) + gamma
    assert result.pvalue_bounds[0] <= truth <= result.pvalue <= truth * (1 + 1e-8)
    assert result.theta == pytest.approx((14 / 20, 6 / 25), abs=1e-4)


def test_the_interior_search_under_its_limits(monkeypatch):
    weights = np.zeros((21, 26))
    weights[14, 6] = 1
    truth, design = (
        height(weights, 0.7, 0.24),
        NullModel(20, 25, EFFECTS["ratio"], Fraction(1)),
    )
    monkeypatch.setattr(interior, "MOST_STORED", 0)
    assert_encloses(over_null(Grid(weights), design, Box(0.1, 0.9, 0.2, 0.7)), truth)
    monkeypatch.setattr(interior, "MOST_BOXES", 3)
    lower, upper, _ = over_null(Grid(weights), design)
    assert lower < truth < upper and upper > 1.01 * lower


@pytest.mark.parametrize("n", [1, 20, 700, 20_000])
def test_a_flat_curve(n):
    """With equal groups and ties at half weight, the curve is 1/2 by symmetry."""
    tail = Staircase(n, n, lead_tail(n, 0).upper + lead_tail(n, 1).upper)
    assert_encloses(supremum(TailCurve(((tail, EQUAL_RISKS),))), 0.5)


@pytest.mark.parametrize("span", [(-math.inf, math.inf), (-0.3, 0.1), (2.0, 2.0)])
@pytest.mark.parametrize("level", [1.0, 0.3, 1e-40])
def test_a_flat_curve_of_any_height(level, span):
    curve = TailCurve(((Grid(np.full((8, 12), level)), EQUAL_RISKS),))
    assert_encloses(supremum(curve, span), level)


@pytest.mark.parametrize("penalty", [1e-6, 1e-100, 1e-250])
def test_a_penalty_that_dwarfs_the_tail_takes_one_round(penalty):
    curve = TailCurve(((lead_tail(1000, 900), EQUAL_RISKS),), penalty)
    state = SearchState(curve, (-2.0, -1.0), 0.0)
    prune(state)
    assert len(state.low) == 0
    assert_encloses(supremum(curve, (-2.0, -1.0)), penalty)


@pytest.mark.parametrize(
    ("n", "lead"), [(15, 5), (300, 280), (600, 568), (4000, 1630), (100_000, 700)]
)
def test_large_designs_and_far_tails(n, lead):
    """The curve peaks at 1/2, where x2 + (n - x1) is binomial."""
    truth = stats.binom.pmf(np.arange(n + lead, 2 * n + 1), 2 * n, 0.5).sum()
    assert truth > 1e-300
    assert_encloses(supremum(TailCurve(((lead_tail(n, lead), EQUAL_RISKS),))), truth)


@pytest.mark.parametrize(("n1", "n2"), [(283, 47), (30_000, 100), (50, 100_000)])
def test_a_spike_at_the_edge(n1, n2):
    """The tail x1 = 0, x2 >= 1 has probability r^n1 - r^N, where r = 1 - t."""
    tail = Staircase(n1, n2, (np.append(1, np.full(n1, n2 + 1)),))
    truth = math.exp(-n1 / n2 * math.log1p(n2 / n1)) * n2 / (n1 + n2)
    assert_encloses(supremum(TailCurve(((tail, EQUAL_RISKS),))), truth)


@pytest.mark.parametrize("span", [(-math.inf, -60.0), (-70.0, -50.0), (50.0, math.inf)])
def test_a_span_beyond_the_outermost_panel(span):
    weights, rate = lead_tail(6, 2).weights, special.expit(-min(map(abs, span)))
    found = supremum(TailCurve(((Grid(weights), EQUAL_RISKS),)), span)
    assert_encloses(found, height(weights, rate, rate))  # the curve is even


def test_an_empty_span_leaves_the_penalty():
    curve = TailCurve(((lead_tail(6, 2), EQUAL_RISKS),), 0.001)
    for span in (1.0, 0.0), (math.inf, math.inf), (-math.inf, -math.inf):
        assert supremum(curve, span)[:2] == (0.001, 0.001)


@pytest.mark.parametrize("effect", list(EFFECTS))
def test_a_boundary_that_grazes_the_corner_of_the_box(effect):
    """The box is all but inside the null region, so the p-value is large."""
    for x1 in range(1, 9):
        low1 = special.betaincinv(x1, 21 - x1, 1e-3 / 4)
        high2 = special.betainccinv(10, 8, 1e-3 / 4)
        corner = float(brute_force.estimate(low1, high2, effect))
        for steps in range(-3, 3):
            null = corner + steps * math.ulp(corner)
            result = unconditional_test(
                x1,
                20,
                9,
                17,
                effect=effect,
                null=null,
                gamma=1e-3,
                alternative="greater",
            )
            assert result.pvalue > 0.99


@pytest.mark.parametrize("n", [15, 4000])
@pytest.mark.parametrize("ratio", [1e-6, 0.5, 1 - 1e-6, 1 + 1e-6, 2, 15])
def test_a_goal_stops_early_with_true_bounds(n, ratio):
    lead = int(1.3 * math.sqrt(n))
    truth = stats.binom.sf(n + lead - 1, 2 * n, 0.5)
    level = truth * ratio
    found = supremum(
        TailCurve(((lead_tail(n, lead), EQUAL_RISKS),)),
        stopping=StoppingRule(level, level),
    )
    assert found.lower <= truth <= found.upper
    assert found.lower > level if ratio < 1 else found.upper <= level


def test_goals_over_the_null_region():
    weights = np.zeros((21, 26))
    weights[14, 6] = 1
    truth, design = (
        height(weights, 0.7, 0.24),
        NullModel(20, 25, EFFECTS["ratio"], Fraction(1)),
    )
    for level in truth * np.array([1e-6, 0.5, 0.999, 1.001, 3]):
        found = over_null(Grid(weights), design, stopping=StoppingRule(level, level))
        assert found.lower <= truth <= found.upper
        assert found.lower > level if level < truth else found.upper <= level


@pytest.mark.parametrize("midp", [False, True])
@pytest.mark.parametrize(
    ("table", "null"),
    [((2, 3, 2, 12), 1e-4), ((2, 3, 3, 9), 1e-5), ((4, 6, 1, 6), 100)],
)
def test_score_tails_that_are_not_convex(table, null, midp):
    options = {"effect": "odds-ratio", "ordering": "score", "null": null, "midp": midp}
    cells = brute_force.tail(
        table, "odds-ratio", Fraction(str(null)), "greater", "score"
    )
    assert any(cells.get((a + 1, b), 0) > w for (a, b), w in cells.items())
    for side in {"alternative": "greater"}, {"two_sided": "square"}:
        truth = brute_force.pvalue(*table, **options, **side)
        lower, upper = unconditional_test(*table, **options, **side).pvalue_bounds
        assert lower <= truth <= upper + 1e-15 and upper <= lower * (1 + 1e-8)


def test_a_ragged_tail_too_large_for_a_grid_warns_of_its_gap():
    n1, n2, null = 3, 4000, 1e-7
    with pytest.warns(RuntimeWarning, match="lies between .* a gap of"):
        result = unconditional_test(
            2,
            n1,
            2,
            n2,
            effect="odds-ratio",
            null=null,
            ordering="score",
            alternative="greater",
        )
    # On a diagonal, the constrained MLE makes the expected total equal the total.
    total, low, high = np.arange(1, n1 + n2), -80.0, 80.0
    for _ in range(70):
        eta = (low + high) / 2
        theta1, theta2 = special.expit(eta), special.expit(eta + math.log(null))
        short = n1 * theta1 + n2 * theta2 < total
        low, high = np.where(short, eta, low), np.where(short, high, eta)
    rest1 = special.expit(-eta)
    precision = np.sqrt(1 / (n1 * theta1 * rest1) + 1 / (n2 * theta2 * (1 - theta2)))
    x1, x2 = np.indices((n1 + 1, n2 + 1))
    line = np.clip(x1 + x2 - 1, 0, len(total) - 1)
    score = (n1 - x1 - n1 * rest1[line]) * precision[line]
    weights = 1.0 * (score >= score[2, 2])
    weights[0, 0] = weights[n1, n2] = 0
    eta = np.linspace(-10, 25, 351)[:, None]
    pmf1 = stats.binom.pmf(x1[:, 0], n1, special.expit(eta))
    pmf2 = stats.binom.pmf(x2[0], n2, special.expit(eta + math.log(null)))
    scanned = ((pmf1 @ weights) * pmf2).sum(axis=1).max()
    lower, upper = result.pvalue_bounds
    assert lower <= scanned * 1.01 and scanned <= upper == result.pvalue


@pytest.mark.parametrize(("n1", "n2"), [(10**5, 10**5), (10, 10**6), (10**6, 10**6)])
def test_the_allowance_for_rounding_covers_rare_events_in_huge_groups(n1, n2):
    """The tail x1 = 0, x2 >= k at one rate, against a sum in 28-digit decimals."""
    for k in range(1, 40, 2):
        tail = Staircase(n1, n2, (np.append(k, np.full(n1, n2 + 1)),))
        rate = k / (2 * n2)
        value = tail.probability(Risks.of(rate, rate), 1e-40)[0]
        t = Decimal(rate)
        terms = (
            math.comb(n2, j) * t**j * (1 - t) ** (n1 + n2 - j) for j in range(k, k + 90)
        )
        assert_encloses(widened(Bounds(value, value), n1 + n2), float(sum(terms)))


def test_a_curve_takes_a_whole_number_as_its_penalty():
    tail = Grid(np.array([[0.0, 1.0], [0.0, 0.0]]))  # t (1 - t)
    assert TailCurve(((tail, EQUAL_RISKS),), 0)(np.zeros(1)) == pytest.approx(0.25)
