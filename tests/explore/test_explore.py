"""The explorers, moved from code: valid controls, one redraw, the library's numbers."""

import html
import random
import warnings
from fractions import Fraction

import ipywidgets as widgets
import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.stats import binom

import uncond_nb
from uncond_nb import explore, unconditional_test
from uncond_nb.common.formatting import format_pvalue
from uncond_nb.engine.model.tables import Table
from uncond_nb.engine.orderings.catalogue import ORDERINGS
from uncond_nb.engine.tails.curves import TailCurve
from uncond_nb.explore.controls import accepts, tick
from uncond_nb.explore.frame import controls_of, explorer
from uncond_nb.explore.orderings_view import Panel
from uncond_nb.explore.supremum_view import branch_and_bound
from uncond_nb.plots.tables import ShownSide

SMALL = {
    "orderings": (2, 5, 4, 6),
    "supremum": (2, 5, 4, 6),
    "tail": (2, 5, 4, 6),
    "pvalue_function": (2, 5, 4, 6),
    "power": (5, 6),
    "paired": (1, 1, 4, 2),
}


def numbers(box):
    return html.unescape(box.children[-1].value)


def move(box, **values):
    for name, value in values.items():
        controls_of(box)[name].value = value


def other_values(control):
    if isinstance(control, widgets.Checkbox):
        return [not control.value]
    if isinstance(control, widgets.IntSlider):  # small groups keep the walk quick
        values = range(control.min, min(control.max, 6) + 1)
    else:
        values = [o[1] if isinstance(o, tuple) else o for o in control.options]
    return [value for value in values if value != control.value]


@pytest.mark.parametrize("name", SMALL)
def test_a_random_walk_meets_no_refusal_and_leaks_no_figure(name):
    figures, rng = plt.get_fignums(), random.Random(1)
    box = getattr(explore, name)(*SMALL[name])
    controls = list(controls_of(box).values())
    for control in rng.sample(controls, len(controls)):
        if not control.disabled:
            control.value = rng.choice(other_values(control))
        assert "Not available" not in numbers(box)
        assert "Warning" not in numbers(box)
    assert plt.get_fignums() == figures


@pytest.mark.parametrize("ordering", ORDERINGS)
@pytest.mark.parametrize("two_sided", ["central", "square"])
@pytest.mark.parametrize(("effect", "null"), [("difference", 0), ("ratio", 2)])
def test_menus_offer_just_what_the_test_takes(ordering, two_sided, effect, null):
    table, options = Table(4, 5, 1, 6), {"ordering": ordering, "two_sided": two_sided}
    if not accepts(table, effect, null, **options):
        with pytest.raises(ValueError):
            unconditional_test(*table, effect=effect, null=null, **options)
        return
    panel = Panel.of(unconditional_test(*table, effect=effect, null=null, **options))
    assert panel.tail[4, 1] and panel.ties[4, 1]
    # The outline and the colours come from separate code, and must tell one story.
    level = panel.shares[4, 1]
    beyond = panel.shares >= level if two_sided == "square" else panel.shares <= level
    assert (panel.tail == beyond).all()
    assert (panel.ties == (panel.shares == level)).all()


def test_one_move_settles_the_other_controls_and_draws_once():
    box, drawn = explore.orderings(left="wald-pooled", two_sided="square", null=0.1), []
    controls = controls_of(box)
    box.children[-2].observe(drawn.append, "value")
    assert set(controls["left"].options) <= set(ORDERINGS)
    move(box, n2=9, effect="ratio")
    assert len(drawn) == 2
    assert (controls["x2"].value, controls["null"].value) == (9, 1)
    assert (controls["left"].value, controls["right"].value) == ("fisher-midp", "score")
    assert controls["left_two_sided"].options == ("central",)
    assert controls["right_two_sided"].value == "square"


def test_a_start_between_the_stops_is_kept_exactly():
    box = explore.orderings(null=Fraction(1, 3))
    result = unconditional_test(7, 15, 12, 15, ordering="score", null=Fraction(1, 3))
    assert controls_of(box)["null"].value == Fraction(1, 3)
    assert f"score, central: {format_pvalue(result.pvalue)}" in numbers(box)


def test_a_table_without_information_has_no_tail():
    box = explore.orderings(0, 5, 0, 6, effect="ratio")
    assert "p = 1; the observed table holds no information" in numbers(box)
    box = explore.supremum(5, 5, 6, 6, effect="odds-ratio")
    assert "p = 1" in numbers(box) and "Supremum" not in numbers(box)


@pytest.mark.parametrize(
    ("side", "options", "theta2"),
    [
        ("greater", {"null": 0.2, "midp": True}, 0.5),
        ("less", {"effect": "ratio", "null": 2, "e_plus_m": True}, 0.6),
        ("less", {"effect": "odds-ratio", "null": 7, "gamma": 0.01}, 0.75),
    ],
)
def test_the_tail_explorer_sums_the_tables_that_it_shows(side, options, theta2):
    box = explore.tail(2, 5, 4, 6, tail=side, theta1=0.3, **options)
    result = unconditional_test(
        2, 5, 4, 6, ordering="score", alternative=side, **options
    )
    total = sum(
        weight * binom.pmf(x1, 5, 0.3) * binom.pmf(x2, 6, theta2)
        for (x1, x2), weight in np.ndenumerate(ShownSide.of(result).weights())
    )
    assert f"{total:.4g} at θ₁ = 0.3, θ₂ = {theta2}" in numbers(box)
    assert format_pvalue(result.pvalue) in numbers(box)


def test_the_nuisance_parameter_stays_on_the_null_boundary():
    box = explore.tail(2, 5, 4, 6, theta1=0.9)
    move(box, null=0.3)
    assert "θ₁ = 0.7, θ₂ = 1" in numbers(box)


def test_the_grid_misses_the_narrow_peak_and_the_search_finds_it():
    box = explore.supremum(48, 283, 14, 47, ordering="wald-pooled", tail="square")
    move(box, step=10)
    assert "between 0.061141" in numbers(box)  # the reference value is 0.0611418386
    assert float(numbers(box).split(" from 20 points")[0].rpartition(">")[2]) < 0.05


@pytest.mark.parametrize("effect", ["difference", "ratio", "odds-ratio"])
def test_every_step_encloses_the_supremum(effect):
    options = {"effect": effect, "null": 0.5, "alternative": "greater"}
    result = unconditional_test(2, 9, 11, 12, ordering="score", **options)
    engine, null, _ = ShownSide.of(result)
    curve = TailCurve(((engine.tail(null), engine.model(null).boundary),))
    for steps in range(11):
        stage = branch_and_bound(curve, (-np.inf, np.inf), steps)
        assert stage.heights.max() <= result.pvalue <= stage.bounds.max() * (1 + 1e-8)


def test_a_berger_boos_set_may_miss_the_boundary():
    box = explore.supremum(2, 50, 48, 50, tail="greater", gamma=1e-6)
    assert "does not meet the null boundary" in numbers(box)
    assert "p = 1e-06" in numbers(box)


@pytest.mark.parametrize("view", ["lower limit", "upper limit"])
def test_the_confidence_set_is_listed_with_its_hole(view):
    box = explore.pvalue_function(10, 22, 8, 8, methods="score-square")
    move(box, view=view)
    assert "set (0.1109, " in numbers(box)  # reference limits
    assert ", 0.7287); holes: 1" in numbers(box)


@pytest.mark.parametrize("view", ["rejection regions", "saw-tooth"])
def test_power_is_the_librarys(view):
    options = {"null": -0.1, "alternative": "greater", "alpha": 0.1}
    box = explore.power(4, 7, 0.2, 0.7, first="score", **options)
    move(box, view=view)
    for own in ({"ordering": "score"}, {"test": uncond_nb.melded_test}):
        expected = uncond_nb.power(4, 7, 0.2, 0.7, **options, **own)
        assert f"power {expected:.4f}" in numbers(box)


@pytest.mark.parametrize(
    ("name", "keyword"),
    [
        ("orderings", "left"),
        ("supremum", "ordering"),
        ("pvalue_function", "methods"),
        ("power", "first"),
    ],
)
def test_a_test_that_is_not_exact_is_flagged(name, keyword):
    box = getattr(explore, name)(*SMALL[name], **{keyword: "csm-modified"})
    assert numbers(box).count("(not exact)") == 1


def test_a_limit_next_to_zero_is_listed_as_zero():
    box = explore.pvalue_function(0, 3, 3, 3, methods="melded", alternative="greater")
    assert "set (0, 1)" in numbers(box)


def test_a_refusal_or_a_warning_is_shown_as_text():
    def draw(figure):
        warnings.warn("take care", stacklevel=1)
        if fail.value:
            raise ValueError("n1 < 2 will not do")
        return []

    fail = tick("fail", False)
    box = explorer("made-up", [[fail]], lambda: None, draw)
    assert "take care" in numbers(box)
    fail.value = True
    assert "n1 &lt; 2 will not do" in box.children[-1].value


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("orderings", {"x1": 16}, "x1 must be between 0 and n1 = 15"),
        ("orderings", {"n2": 10**6}, "n2 must be at most 300 for an explorer"),
        ("orderings", {"left": "scor"}, "left must be one of"),
        ("orderings", {"right": "wald-pooled", "effect": "ratio"}, "needs effect"),
        ("orderings", {"null": 1}, "null must be strictly between"),
        ("supremum", {"tail": "both"}, "tail must be one of"),
        ("supremum", {"tail": "square", "ordering": "fisher-midp"}, "no meaning"),
        ("tail", {"theta1": 2}, "theta1 must be between 0 and 1"),
        ("orderings", {"two_sided": ("central", "round")}, "two_sided must be one of"),
        ("supremum", {"gamma": 1}, "gamma must be"),
        ("pvalue_function", {"methods": []}, "methods must list one to three"),
        ("pvalue_function", {"methods": ["conditional"]}, "methods must be one of"),
        ("pvalue_function", {"confidence_level": 95}, "For 95%, pass 0.95"),
        ("power", {"theta1": 40}, "theta1 must be between 0 and 1"),
        ("power", {"n1": 0}, "n1 must be at least 1"),
        ("power", {"first": "best"}, "first must be one of"),
    ],
)
def test_a_bad_start_is_refused(name, arguments, message):
    with pytest.raises(ValueError, match=message):
        getattr(explore, name)(**arguments)
