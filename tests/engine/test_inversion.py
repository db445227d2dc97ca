import math
import random
from dataclasses import replace
from fractions import Fraction

import brute_force
import numpy as np
import pytest
from cases import random_case

from uncond_nb import unconditional_test
from uncond_nb.common import progress
from uncond_nb.engine.inversion import confidence_sets
from uncond_nb.engine.inversion.pvalue_functions import EQUALITY
from uncond_nb.engine.model.effects import EFFECTS
from uncond_nb.engine.model.null_model import NullModel
from uncond_nb.engine.model.tables import Risks, Table, sample_space
from uncond_nb.engine.orderings.catalogue import ORDERINGS
from uncond_nb.engine.supremum.bounds import Box, StoppingRule
from uncond_nb.engine.tails.null_supremum import over_boundary
from uncond_nb.engine.tails.shapes import Grid
from uncond_nb.methods.unconditional import limits
from uncond_nb.methods.unconditional.intervals.envelope_bounds import (
    envelope_bounds,
    envelope_tail,
    over_band,
)
from uncond_nb.methods.unconditional.intervals.envelope_tails import NullRange
from uncond_nb.methods.unconditional.pvalue import Side


@pytest.mark.parametrize("seed", range(150))
def test_envelopes_bound_every_pvalue_in_their_range(seed):
    rng, (table, options) = random.Random(seed), random_case(seed, largest=25)
    effect = EFFECTS[options["effect"]]
    walds = ["wald-pooled", "wald-unpooled"] * (effect.name == "difference")
    ordering = ORDERINGS[rng.choice(["score", "score", "simple", *walds])]
    square = ordering.name == "simple" or rng.random() < 0.5
    flags = square, options["midp"], float(options["gamma"])
    side = Side(Table(*table), effect, ordering, *flags)
    if math.isnan(effect.estimate(*table)):
        table = (1, table[1], 0, table[3])
        side = Side(Table(*table), effect, ordering, *flags)
    reach = min(effect.reach, 6)
    centre = reach * rng.choice([0, rng.uniform(-0.8, 0.8), rng.uniform(-0.8, 0.8)])
    steps = np.linspace(-1, 1, 9) * reach * rng.choice([1e-3, 0.02, 0.15])
    nulls = [Fraction(effect.unscale(centre + step)) for step in steps]
    found = [side.pvalue(null) for null in nulls]
    band = NullRange(side, nulls[0], nulls[-1])
    outer = envelope_bounds(band, True, StoppingRule())
    inner = envelope_bounds(band, False, StoppingRule())
    assert inner.lower <= min(p.upper for p in found)
    assert outer.upper >= max(p.lower for p in found)


@pytest.mark.parametrize("seed", range(60))
def test_drift_bounds_enclose_the_supremum_of_any_tail_across_a_band(seed):
    rng = np.random.default_rng(seed)
    n1, n2 = rng.integers(1, 12, 2).tolist()
    effect = list(EFFECTS.values())[seed % 3]
    tail = Grid(1.0 * (rng.random((n1 + 1, n2 + 1)) < rng.random()))
    table, gamma = Table(n1 // 2, n1, n2 // 2, n2), rng.choice([0, 0.01])
    side = Side(table, effect, ORDERINGS["score"], square=True, gamma=gamma)
    centre, width = rng.choice([0, rng.uniform(-0.8, 0.8)]), rng.choice([1e-3, 0.05])
    nulls = [Fraction(effect.unscale(centre + k * width)) for k in np.arange(-3, 4) / 3]
    found = [over_boundary(tail, side.model(null), side.box, gamma) for null in nulls]
    band = NullRange(side, nulls[0], nulls[-1])
    for stopping in (StoppingRule(), StoppingRule(found[3].lower, found[3].lower)):
        above = over_band(band, True, tail, stopping).upper
        below = over_band(band, False, tail, stopping).lower
        assert below <= min(p.upper for p in found)
        assert above >= max(p.lower for p in found)


@pytest.mark.parametrize("name", ["score", "likelihood-ratio", "boschloo"])
@pytest.mark.parametrize("effect", EFFECTS.values(), ids=list(EFFECTS))
@pytest.mark.parametrize(("n1", "n2"), [(1, 1), (1, 9), (6, 2), (8, 8)])
def test_statistics_fall_and_are_strictly_convex_as_a_sweep_needs(name, effect, n1, n2):
    ordering = ORDERINGS[name].adapted(Table(0, n1, 0, n2), effect, False)
    x1, x2 = (x.ravel() for x in sample_space(n1, n2))
    before = np.inf
    for position in np.arange(-10, 11) / 10 * min(0.999 * effect.reach, 6):
        design = NullModel(n1, n2, effect, Fraction(effect.unscale(position)))
        values = ordering.statistic(design, x1, x2).reshape(n1 + 1, n2 + 1)
        assert (values <= before).all()
        before, lowest = values, np.isneginf(values)
        if ordering.convex(design):
            assert ((values[:, 1:] > values[:, :-1]) | lowest[:, 1:]).all()
            assert ((values[:-1] > values[1:]) | lowest[:-1]).all()


@pytest.mark.parametrize("midp", [False, True])
def test_a_tail_that_never_moves_is_its_own_envelope(midp):
    # Fisher's p-value is 1 at every odds ratio wherever x2 = 0 or x1 = n1.
    table, effect = Table(3, 8, 0, 6), EFFECTS["odds-ratio"]
    ordering = ORDERINGS["boschloo"].adapted(table, effect, False)
    side = Side(table, effect, ordering, midp=midp)
    band = NullRange(side, Fraction(1, 3), Fraction(3))
    expected = np.ones((9, 7))
    expected[:, 0] = expected[8] = 0.5 if midp else 1
    expected[0, 0] = expected[8, 6] = 0
    for outer in (True, False):
        assert (envelope_tail(band, outer).weights == expected).all()


def test_rows_outside_a_box_leave_no_notch_in_an_envelope():
    table, box = Table(6000, 20_000, 6200, 20_000), Box(0.45, 0.5, 0.45, 0.5)
    whole = Side(table, EFFECTS["odds-ratio"], ORDERINGS["score"])
    ends = Fraction(1), Fraction("1.001")
    part = envelope_tail(NullRange(replace(whole, focus=box), *ends), outer=True)
    full = envelope_tail(NullRange(whole, *ends), outer=True)
    risks = Risks.of(0.47, 0.47)
    assert part.convex
    assert part.probability(risks) == pytest.approx(full.probability(risks), rel=1e-12)


def test_a_pvalue_that_only_touches_the_level_is_followed_to_its_end():
    # From -1/2 to 0 the p-value is (1 + null^2) / 2, and beyond 0 it is under 1/4.
    result = unconditional_test(1, 1, 0, 1, ordering="simple", two_sided="square")
    ((low, high),) = result.confidence_set(0.5)
    assert low == -1 and 0 < high + math.sqrt(EQUALITY) < 1e-6


@pytest.mark.parametrize("seed", range(900, 930))
def test_brute_force_accepts_just_inside_each_limit_and_rejects_just_outside(seed):
    table, options = random_case(seed, largest=7, e_plus_m=0)
    effect = EFFECTS[options["effect"]]
    pieces = unconditional_test(*table, **options).confidence_set()
    assert pieces
    for limit, inwards in ((pieces[0].low, 1), (pieces[-1].high, -1)):
        position = np.clip(effect.scale(limit), -20, 20)
        for step in (1e-7, -1e-9) if limit not in effect.limits else (1e-7,):
            null = effect.unscale(float(position + inwards * step))
            pvalue = brute_force.pvalue(*table, **options | {"null": null})
            assert (pvalue > 0.05) == (step > 0)


@pytest.mark.parametrize(
    ("table", "options"),
    [
        ((600, 2000, 660, 2000), {}),
        ((12, 3000, 30, 2500), {"effect": "ratio", "two_sided": "square"}),
        ((3, 20, 400, 5000), {"midp": True}),
    ],
)
def test_nothing_is_accepted_beyond_the_limits_of_a_large_trial(table, options):
    result = unconditional_test(*table, ordering="score", **options)
    low, high = result.confidence_interval()
    beyond = (high - low) * np.geomspace(1e-6, 0.2, 25)
    assert result.pvalue_function([*(low - beyond), *(high + beyond)]).max() <= 0.05
    assert result.pvalue_function([low + 1e-7, high - 1e-7 * max(high, 1)]).min() > 0.05


@pytest.mark.parametrize("n", [1, 3, 10, 200])
@pytest.mark.parametrize("level", [0.5, 0.95, 0.999999])
@pytest.mark.parametrize("ordering", ["fisher-midp", "score"])
def test_limit_of_the_most_extreme_table_errs_outwards(n, level, ordering):
    # The tail is one table, whose probability peaks at ((1 + null) / 2) ** (2 n).
    truth = 2 * ((1 - level) / 2) ** (1 / (2 * n)) - 1
    low, high = unconditional_test(0, n, n, n, ordering=ordering).confidence_interval(
        level
    )
    assert truth - 1e-7 < low <= math.nextafter(truth, 1)  # the truth is rejected
    assert high == 1


def test_a_limit_at_the_tested_null_agrees_with_the_pvalue():
    result = unconditional_test(0, 1, 1, 1, alternative="greater")  # p is exactly 1/4
    assert 0 < result.confidence_interval(0.75).low < 1e-7


def test_everything_can_be_rejected():
    # The mid-p value of the most extreme table never exceeds 1/2.
    result = unconditional_test(0, 3, 3, 3, alternative="greater", midp=True)
    assert result.confidence_set(0.4) == []
    assert np.isnan(result.confidence_interval(0.4)).all()


def test_a_search_that_stops_early_warns_and_errs_outwards(monkeypatch):
    result = unconditional_test(10, 35, 24, 61, ordering="score")
    monkeypatch.setattr(limits, "_approach", lambda *_: None)  # the general search
    monkeypatch.setattr(confidence_sets, "MOST_RANGES", 3)
    with pytest.warns(RuntimeWarning, match="stopped early"):
        low, high = result.confidence_interval()
    assert -1 < low < -0.0992 and 0.2949 < high < 1  # SAS's limits


def test_long_work_shows_progress(monkeypatch, capsys):
    monkeypatch.setattr(progress, "PATIENCE", -1)
    unconditional_test(10, 35, 24, 61).confidence_interval()
    assert "Confidence limits" in capsys.readouterr().err


@pytest.mark.parametrize("table", [(12, 15, 6, 6), (5, 15, 2, 6)])
def test_pieces_of_a_set_are_parted_by_real_holes(table):
    result = unconditional_test(*table, ordering="score", two_sided="square")
    holes = np.ravel(result.confidence_set())[1:-1].reshape(-1, 2)
    assert len(holes) and (holes[:, 0] < holes[:, 1]).all()
    options = {"ordering": "score", "two_sided": "square"}
    assert brute_force.pvalue(*table, null=float(holes[0].mean()), **options) <= 0.05


TOUCHING = {"effect": "ratio", "ordering": "score", "alternative": "greater"}


@pytest.mark.parametrize(("midp", "level"), [(False, 0.95), (True, 0.958342)])
def test_a_search_gets_past_statistics_that_touch(midp, level, monkeypatch):
    # At a ratio of 1, the statistic of (10, 14) touches the observed one.
    table, ranges, prove = (12, 15, 15, 15), [], confidence_sets._prove

    def counted(*args, **options):
        ranges.append(args)
        assert len(ranges) < 10_000
        return prove(*args, **options)

    monkeypatch.setattr(confidence_sets, "_prove", counted)
    result = unconditional_test(*table, midp=midp, **TOUCHING)
    ((low, high),) = result.confidence_set(level)
    before, after = (
        brute_force.pvalue(*table, null=null, midp=midp, **TOUCHING)
        for null in (0.9998, 1.000001)
    )
    assert before <= 1 - level < after
    assert 0.9998 < low <= 1 and high == math.inf


@pytest.mark.parametrize("null", [5e-324, -5e-324])
@pytest.mark.parametrize("ordering", ["score", "likelihood-ratio"])
def test_the_float_next_to_no_effect_can_be_tested(null, ordering):
    # It is the limit when 0 is just rejected, and no variance may underflow there.
    options = {"ordering": ordering, "two_sided": "square"}
    expected = brute_force.pvalue(3, 6, 6, 6, ordering="score", two_sided="square")
    found = unconditional_test(3, 6, 6, 6, null=null, **options)
    assert found.pvalue == pytest.approx(expected, rel=1e-7)
