"""The paired tests against reference values, a brute force and their own promises."""

import math
import pickle
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import partial

import numpy as np
import paired_brute_force as slow
import pytest
from reference import assert_matches, rows
from scipy import integrate, special, stats

import uncond_nb as un
from uncond_nb import mcnemar_test, paired_test
from uncond_nb.engine.supremum.bounds import rounding_allowance
from uncond_nb.methods.paired import mixtures
from uncond_nb.methods.paired.limits import envelope_half, far_bound, proves
from uncond_nb.methods.paired.pairs import Chances, null_boundary, triangle
from uncond_nb.methods.paired.pvalue import upper_half
from uncond_nb.methods.paired.suprema import PairedCurve
from uncond_nb.methods.paired.tails import MonotoneSet, PairedTail, monotone_within

BENTUR, CAVO = (1, 1, 7, 12), (59, 6, 16, 80)
EDGES = [
    (3, 0, 0, 4),
    (0, 3, 5, 0),
    (0, 0, 6, 0),
    (0, 6, 0, 0),
    (0, 0, 0, 1),
    (1, 2, 2, 0),
]


def case(seed, largest=12, e_plus_m=True):
    """Seeded data and options; every third table is an edge case."""
    rng = np.random.default_rng(seed)
    pairs = rng.multinomial(rng.integers(1, largest + 1), rng.dirichlet([1] * 4))
    alternative = str(rng.choice(["less", "greater", "two-sided", "two-sided"]))
    ordering = str(rng.choice(["score", "score", "simple", "mcnemar"]))
    square = alternative == "two-sided" and ordering != "mcnemar" and rng.random() < 0.6
    return tuple(pairs.tolist()) if seed % 3 else EDGES[seed // 3 % len(EDGES)], {
        "null": float(rng.choice([0, 0, 0.1, -0.25, 0.5, -0.9, 0.97])),
        "alternative": alternative,
        "ordering": ordering,
        "two_sided": "square" if square else "central",
        "midp": bool(rng.random() < 0.3),
        "gamma": float(rng.choice([0, 0, 0.001, 0.02])),
        "e_plus_m": e_plus_m and bool(rng.random() < 0.3),
    }


@pytest.mark.parametrize("row", rows("paired") + rows("paired_intervals"))
def test_reference_values(row):
    assert_matches(paired_test(**row.arguments), row)


@pytest.mark.parametrize(
    ("pairs", "pvalues", "melded"),
    [
        (BENTUR, (0.035316, 0.070313, 0.039063), (-0.0204, 0.5455)),
        (CAVO, (0.034204, 0.052479, 0.034690), (-0.0006, 0.1268)),
    ],
)
def test_the_values_of_exact_and_exact2x2(pairs, pvalues, melded):
    tests = paired_test(*pairs), mcnemar_test(*pairs), mcnemar_test(*pairs, midp=True)
    assert [test.pvalue for test in tests] == pytest.approx(pvalues, abs=1e-6)
    assert tests[1].confidence_interval() == pytest.approx(melded, abs=1e-4)


@pytest.mark.parametrize("seed", range(45))
def test_bounds_enclose_the_truth_and_the_conditions_mirror(seed):
    (both, b, c, neither), options = pairs, _ = case(seed)
    result, scanned = paired_test(*pairs, **options), slow.pvalue(pairs, **options)
    lower, upper = result.pvalue_bounds
    assert scanned <= upper * (1 + 1e-12) and upper <= lower * (1 + 1e-8)
    # An E+M tail can peak inside the null region, where the scan is coarse.
    assert lower <= scanned * (1.01 if options["e_plus_m"] else 1 + 1e-8)

    side = {"less": "greater", "greater": "less"}.get(
        options["alternative"], "two-sided"
    )
    options |= {"null": -options["null"], "alternative": side}
    mirrored = paired_test(neither, c, b, both, **options)
    assert mirrored.pvalue == pytest.approx(upper, rel=1e-8)
    assert mirrored.estimate == -result.estimate


@pytest.mark.parametrize("seed", range(4))
def test_size_is_at_most_alpha(seed):
    n, options = 6, case(seed)[1] | {"midp": False}
    pvalues = [
        paired_test(0, b, c, n - b - c, **options).pvalue for b, c in slow.tables(n)
    ]
    whole = options["alternative"] != "two-sided"
    if options["alternative"] == "less":
        order = [slow.tables(n).tolist().index([c, b]) for b, c in slow.tables(n)]
        pvalues, options["null"] = np.take(pvalues, order), -options["null"]
    for alpha in 0.01, 0.05, 0.3:
        rejected = 1.0 * (np.array(pvalues) <= alpha)
        assert slow.supremum(n, rejected, options["null"], whole) <= alpha


@pytest.mark.parametrize("seed", (0, 1, 2, 3, 5))
def test_the_confidence_set_holds_just_the_accepted_values(seed):
    pairs, options = case(seed, 12, e_plus_m=False)
    result = paired_test(*pairs, **options)
    pieces = result.confidence_set(0.9)
    ends = np.ravel(pieces)
    nulls = np.clip([*np.linspace(-1, 1, 15), *ends - 2e-7, *ends + 2e-7], -1, 1)
    inside = [any(low <= x <= high for low, high in pieces) for x in nulls]
    assert (result.pvalue_function(nulls) > 0.1 * (1 + 4e-9)).tolist() == inside


@pytest.mark.parametrize("seed", range(24))
def test_no_range_is_proven_against_its_own_pvalues(seed):
    pairs, options = case(seed, 30, e_plus_m=False)
    side, rng = (
        paired_test(*pairs, **options)._method.greater,
        np.random.default_rng(seed),
    )
    start, width = rng.uniform(-0.9, 0.6), rng.choice([0.3, 0.03, 0.001])
    nulls = list(map(Fraction, np.linspace(start, start + width, 7)))
    lower, upper, _ = zip(*map(side.pvalue, nulls), strict=True)
    assert not proves(side, nulls[0], nulls[-1], max(lower) * (1 - 1e-7), rejected=True)
    assert not proves(side, nulls[0], nulls[-1], min(upper), rejected=False)


@pytest.mark.parametrize("seed", range(12))
def test_envelopes_enclose_the_tails_of_their_range(seed):
    rng, strict = np.random.default_rng(seed), bool(seed % 2)
    side = paired_test(*case(seed, 100)[0])._method.greater
    start, width = rng.uniform(-0.99, 0.6), rng.choice([0.3, 0.02, 0.001])
    nulls = list(map(Fraction, np.linspace(start, start + width, 25)))
    tails = [upper_half(side.observed(null), 1, strict) for null in nulls]
    outer, inner = (
        envelope_half(side, nulls[0], nulls[-1], x, strict) for x in (True, False)
    )
    assert (outer <= tails).all() and (inner >= tails).all()


@pytest.mark.parametrize("seed", range(8))
def test_the_far_bound_holds(seed):
    pairs, options = case(seed, 20, e_plus_m=False)
    options |= {"alternative": "greater", "two_sided": "central"}
    options |= {"alternative": "two-sided", "two_sided": "square"} if seed % 2 else {}
    options["ordering"] = "score" if seed % 4 else "simple"
    side = paired_test(*pairs, **options)._method.greater
    for null in -0.999, -0.8, -0.4:
        truth = slow.pvalue(pairs, **options | {"null": null})
        assert truth <= far_bound(side, np.array(null))


@pytest.mark.parametrize("most", [0, 300])
@pytest.mark.parametrize("null", ["-0.999", "-0.3", "0", "1e-9", "0.6"])
def test_a_curve_is_the_sum_over_its_tables(null, most, monkeypatch):
    """With and without the mixture, whose largest weight bounds the curve."""
    monkeypatch.setattr(mixtures, "MOST_MIXED_PAIRS", most)
    eta, ends = np.linspace(-12, 12, 25), null_boundary(Fraction(null))
    p1, p2, _ = np.array(ends).T @ special.expit([-eta, eta])
    for seed in range(8):
        pairs, options = case(seed, 40, e_plus_m=False)
        tail = paired_test(*pairs, **options)._method.greater.tail(Fraction(null))
        order = np.lexsort(triangle(tail.n)[::-1])
        truth = slow.pmf(tail.n, p1, p2) @ tail.weights[order]
        curve = PairedCurve(((tail, ends),))
        assert curve(eta) == pytest.approx(truth, rel=1e-6, abs=1e-300)
        assert truth.max() <= curve.cap * (1 + 1e-12)


def test_windows_lose_no_more_than_they_may():
    n, rng = 900, np.random.default_rng(2)
    m = np.arange(n + 1)
    for slope in 0.05, 0.5, 0.55, 0.98:
        critical = monotone_within(
            (slope * m + rng.integers(0, 4, n + 1)).clip(0, m + 1).astype(int)
        )
        p1, p2, p0 = rng.dirichlet([0.5] * 3, 20).T
        given = stats.binom.sf(critical[:, None] - 1, m[:, None], p2 / (p1 + p2))
        truth = (stats.binom.pmf(m[:, None], n, p1 + p2) * given).sum(axis=0)
        for truncation in 1e-4, 1e-250:
            found = MonotoneSet(critical).probability(Chances(p1, p2, p0), truncation)
            assert found == pytest.approx(truth, rel=1e-9, abs=truncation)


@pytest.mark.parametrize("n", [3000, 100_000])
def test_rounding_stays_within_its_allowance(n):
    """With rare discordant pairs a few terms carry the sum, so no errors cancel."""
    m = np.arange(n + 1)
    tail = PairedTail.of([np.minimum((m + 4) // 2, m + 1)], [])  # c - b >= 3
    curve = PairedCurve(((tail, null_boundary(Fraction(0))),))
    for expected in 0.01, 1, 8:
        eta = math.log(expected / n)
        with localcontext(prec=40):
            s = 1 / (1 + Decimal(-eta).exp())
            truth = sum(
                math.comb(n, k) * (s / 2) ** k * (1 - s) ** (n - k) * math.comb(k, c)
                for k in range(55)
                for c in range((k + 4) // 2, k + 1)
            )
        p = np.array([float(s / 2)])
        direct = tail.probability(Chances(p, p, np.array([float(1 - s)])))
        for found in curve(np.array([eta])), direct:
            assert abs(found[0] / float(truth) - 1) < rounding_allowance(curve.size) / 2


def test_the_weights_of_a_large_study_stay_within_the_allowance():
    m = np.arange(100_001)
    tail = PairedTail.of([np.minimum(m // 2 + 400, m + 1)], [])
    curve = PairedCurve(((tail, null_boundary(Fraction(0))),))
    assert curve.weights is None  # its first weights are in the far tail
    tail = PairedTail.of([np.minimum(m // 2 + np.sqrt(m).astype(int), m + 1)], [])
    curve = PairedCurve(((tail, null_boundary(Fraction(0))),))
    for k in 999, 30_001, 100_000:
        c = int(tail.upper[0].critical[k])
        with localcontext(prec=40):
            term, truth = Decimal((math.comb(k, c) << 200) >> k) / 2**200, 0
            for j in range(c, min(c + 3000, k + 1)):
                term, truth = term * (k - j) / (j + 1), truth + term
        error = abs(curve.weights[k] / float(truth) - 1)
        assert error < rounding_allowance(curve.size) / 10


def test_a_large_study_nears_the_normal_approximation():
    result = paired_test(9000, 1200, 1050, 9000, null=-0.012, alternative="greater")
    assert result.pvalue == pytest.approx(stats.norm.sf(result.statistic), rel=0.1)
    assert result.pvalue <= result.pvalue_bounds[0] * (1 + 1e-8)


def melded(pairs, null, midp):
    """Integrated over the share B, where the package integrates over S."""
    n, m, c = sum(pairs), pairs[1] + pairs[2], pairs[2]

    def part(first, second):
        def given(share):
            lead = 2 * share - 1
            if 0 in first or lead == 0:
                return float(lead * (first[0] > 0) <= null)
            below = special.betainc(*first, min(max(null / lead, 0), 1))
            return below if lead > 0 else 1 - below

        if 0 in second:
            return given(second[0] > 0)
        (a, b), points = second, [0.5, (1 + null) / 2]
        return integrate.quad(
            lambda x: x ** (a - 1) * (1 - x) ** (b - 1) * given(x), 0, 1, points=points
        )[0] / special.beta(a, b)

    firsts, seconds = [(m, n - m + 1), (m + 1, n - m)], [(c, m - c + 1), (c + 1, m - c)]
    if not midp:
        return part(firsts[null < 0], seconds[0])
    return np.mean([part(first, second) for first in firsts for second in seconds])


@pytest.mark.parametrize("pairs", [*EDGES, BENTUR])
@pytest.mark.parametrize(
    ("null", "midp"), [(0.3, False), (-0.2, False), (-0.4, True), (0.1, True)]
)
def test_the_melded_difference(pairs, null, midp):
    result = mcnemar_test(*pairs, null=null, alternative="greater", midp=midp)
    assert result.pvalue == pytest.approx(melded(pairs, null, midp), rel=1e-6)
    mirrored = mcnemar_test(*pairs[::-1], null=-null, alternative="less", midp=midp)
    assert mirrored.pvalue == result.pvalue


@pytest.mark.parametrize("pairs", [BENTUR, CAVO, (0, 0, 6, 0), (5, 900, 1100, 5)])
def test_the_odds_ratio_is_a_binomial_test(pairs):
    result = mcnemar_test(*pairs, effect="odds-ratio")
    binomial = stats.binomtest(pairs[2], pairs[1] + pairs[2])
    odds = [p / (1 - p) if p < 1 else math.inf for p in binomial.proportion_ci()]
    assert result.pvalue == mcnemar_test(*pairs).pvalue
    assert result.pvalue == pytest.approx(binomial.pvalue, rel=1e-8)
    assert result.confidence_interval() == pytest.approx(odds, rel=1e-6)


def test_no_discordant_pairs():
    odds = mcnemar_test(3, 0, 0, 4, effect="OR")
    assert odds.pvalue == 1 and math.isnan(odds.estimate)
    assert odds.confidence_interval() == (0, math.inf)
    limit = 1 - 0.025 ** (1 / 7)
    assert mcnemar_test(3, 0, 0, 4).confidence_interval() == pytest.approx(
        (-limit, limit)
    )
    result = paired_test(3, 0, 0, 4)
    low, high = result.confidence_interval()
    assert result.pvalue == 1 and low == pytest.approx(-high) and high >= limit
    plain = "two-sided", "score", "central", False, 0, False
    inside, beyond = (slow.pvalue(result.table, x, *plain) for x in (high - 1e-6, high))
    assert inside > 0.05 >= beyond


@pytest.mark.parametrize("test", [paired_test, mcnemar_test])
def test_equivalence_is_the_larger_side(test):
    result = test(*CAVO, null=(-0.05, 0.14), alternative="equivalence")
    sides = (-0.05, "greater"), (0.14, "less")
    assert result.pvalue == max(
        test(*CAVO, null=x, alternative=a).pvalue for x, a in sides
    )
    assert pickle.loads(pickle.dumps(result)) == result
    assert "condition 2 - condition 1" in repr(result)


def test_caveats():
    assert paired_test(*BENTUR, null=0.1).caveats == ()
    assert "scan" in paired_test(*BENTUR, e_plus_m=True).caveats[0]
    assert "score" in paired_test(*BENTUR, ordering="simple", null=0.1).caveats[0]
    assert paired_test(*BENTUR, ordering="mcnemar").confidence_interval().caveats
    assert "conjectured" in mcnemar_test(*BENTUR).confidence_interval().caveats[0]
    assert not paired_test(*BENTUR, midp=True).exact


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: paired_test(0, 0, 0, 0), "at least one pair"),
        (lambda: paired_test(1, -1, 0, 0), "only1 must be 0 or more"),
        (lambda: mcnemar_test(np.eye(2)), "four separate counts"),
        (lambda: paired_test(100_000, 1, 0, 0), "mcnemar_test reaches"),
        (lambda: mcnemar_test(10**6, 1, 0, 0), "at most 1,000,000"),
        (lambda: mcnemar_test(*BENTUR, effect="ratio"), "'odds-ratio' for pairs"),
        (lambda: paired_test(*BENTUR, null=1), "strictly between"),
        (lambda: paired_test(*BENTUR, ordering="csm"), "'mcnemar'"),
        (
            lambda: paired_test(*BENTUR, ordering="mcnemar", two_sided="square"),
            "no meaning",
        ),
        (lambda: paired_test(*BENTUR, gamma=0.03).confidence_interval(), "below 0.025"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises((TypeError, ValueError), match=words):
        call()


@pytest.mark.parametrize("test", [paired_test, partial(mcnemar_test, midp=True)])
def test_two_groups_are_never_read_as_pairs(test):
    for call in (
        partial(un.compare, {"a": (4, 4), "b": (1, 4)}, control="a"),
        partial(un.analyze_tables, [4], 4, [1], 4),
        partial(un.power, 4, 4, 0.1, 0.9),
    ):
        with pytest.raises(TypeError, match="paired_counts"):
            call(test=test)


def test_a_paired_test_is_known_by_its_result_too():
    def own(a, b, c, d, *, null=None, alternative="two-sided"):
        return mcnemar_test(a, b, c, d, null=null, alternative=alternative)

    with pytest.raises(TypeError, match="paired_counts"):
        un.compare({"a": (4, 4), "b": (1, 4)}, control="a", test=own)


def test_square_limits_lie_at_the_jumps_of_the_brute_force():
    limits = paired_test(*BENTUR, two_sided="square").confidence_interval()
    plain = "two-sided", "score", "square", False, 0, False
    for limit, inwards in zip(limits, (1e-7, -1e-7), strict=True):
        inside, beyond = (slow.pvalue(BENTUR, limit + x, *plain) for x in (inwards, 0))
        assert inside > 0.05 >= beyond
