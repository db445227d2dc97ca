"""Paired power and sample size against a test of every table."""

import numpy as np
import paired_brute_force as slow
import pytest

from uncond_nb import mcnemar_test, paired_power, paired_sample_size, paired_test
from uncond_nb.methods.paired.pairs import Chances
from uncond_nb.planning.paired import paired_plan

CASES = [
    (paired_test, {}),
    (paired_test, {"two_sided": "square", "null": -0.2, "midp": True}),
    (paired_test, {"two_sided": "square", "null": 0.25, "ordering": "simple"}),
    (paired_test, {"ordering": "mcnemar", "alternative": "less", "null": 0.1}),
    (paired_test, {"gamma": 0.01, "null": -0.1, "alternative": "greater"}),
    (paired_test, {"e_plus_m": True, "alternative": "greater"}),
    (paired_test, {"alternative": "equivalence", "null": (-0.5, 0.7)}),
    (mcnemar_test, {}),
    (mcnemar_test, {"effect": "OR", "null": 0.5, "midp": True}),
    (mcnemar_test, {"alternative": "equivalence", "null": 0.7}),
]


@pytest.mark.parametrize(("test", "options"), CASES)
def test_power_adds_up_the_rejected_tables(test, options):
    n, alpha = 7, 0.125
    pvalues = [test(0, b, c, n - b - c, **options).pvalue for b, c in slow.tables(n)]
    rejected = 1.0 * (np.array(pvalues) <= alpha * (1 + 4e-9))
    p1, p2 = np.array([[0.1, 0.6, 0, 0, 0.3], [0.5, 0.05, 1, 0, 0.7]])
    expected = slow.pmf(n, p1, p2) @ rejected
    found = paired_power(n, p1, p2, alpha=alpha, test=test, **options)
    assert rejected.any() and found == pytest.approx(expected, abs=1e-12)
    plan = paired_plan(n, alpha, test, options)
    for *truth, power in zip(p1, p2, 1 - p1 - p2, expected, strict=True):
        assert power <= plan.most_power(Chances(*truth)) + 1e-9
    if plan.spec.alternative in ("two-sided", "greater") and "effect" not in options:
        whole = plan.spec.alternative == "greater"
        size = slow.supremum(n, rejected, plan.spec.null, whole)
        assert plan.size() == pytest.approx(size, rel=1e-6)


def test_the_powers_that_exact_gives():
    assert round(paired_power(40, 0.15, 0.45, two_sided="square"), 6) == 0.700417
    assert round(paired_power(40, 0.15, 0.45, test=mcnemar_test), 6) == 0.636285


@pytest.mark.parametrize(
    ("chances", "options"),
    [
        ((0.05, 0.55), {}),
        ((0.5, 0), {"test": mcnemar_test}),
        ((0.02, 0.7), {"test": mcnemar_test, "effect": "OR", "null": 1.2}),
        ((0.1, 0.1), {"alternative": "equivalence", "null": 0.4}),
    ],
)
def test_the_sample_size_is_the_first_to_reach_the_target(chances, options):
    found = paired_sample_size(*chances, look_ahead=2, **options)
    powers = [
        paired_power(n, *chances, **options) for n in range(1, found.stable_n + 3)
    ]
    enough = np.array(powers) >= 0.8
    assert enough.argmax() + 1 == found.n and enough[-3:].all() and not enough[-4]
    assert found.power == powers[found.n - 1] and found.size <= 0.05


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: paired_power(10, 0.6, 0.7), "not the risks"),
        (lambda: paired_power(10, 0.1, 0.2, test=len), "paired_test or mcnemar_test"),
        (lambda: paired_power(10, 0.1, 0.2, effect="OR"), "not an option"),
        (lambda: paired_power(301, 0.1, 0.2, gamma=0.001), "at most 300"),
        (lambda: paired_sample_size(0.2, 0.3, null=0.1), "null hypothesis is true"),
        (lambda: paired_sample_size(0.2, 0.201), "out of reach up to 20,000"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises((TypeError, ValueError), match=words):
        call()
