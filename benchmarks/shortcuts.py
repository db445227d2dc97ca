"""Jobs that rest on a second path for speed which no other job needs."""

from collections.abc import Iterator

import numpy as np

import uncond_nb as un

from .jobs import SQUARE, TABLES, Job, interval, pvalue, random_tables, trial
from .rivals import RECOMMENDED

MARGIN = {"null": -0.1, "alternative": "greater"}


def rare_events() -> np.ndarray:
    """5,000 simulated tables at a risk of 1%, as rows x1, n1, x2 and n2."""
    rng = np.random.default_rng(4)
    sizes = rng.integers(20, 61, (2, 5000))
    x1, x2 = rng.binomial(sizes, 0.01)
    return np.array([x1, sizes[0], x2, sizes[1]])


def screened(tables: np.ndarray, **options: object) -> float:
    return un.analyze_tables(*tables, **options)["pvalue"].mean()


def of_design(count: int, n: int) -> np.ndarray:
    return random_tables(np.full((2, count), n))


def large_sample_size(method: str) -> int:
    return un.sample_size(0.3, 0.4, test=un.asymptotic_test, method=method).n1


JOBS = {
    "Printing a default result, B": lambda: len(
        repr(un.unconditional_test(*TABLES["B"]))
    ),
    "Berger-Boos p-value, 100,000": lambda: pvalue(*trial(10**5), **RECOMMENDED),
    "One-sided CSM p-value, 40": lambda: pvalue(
        *trial(40), ordering="csm", alternative="greater"
    ),
    "Square score interval, 6/32 v 21/32": lambda: interval(6, 32, 21, 32, **SQUARE),
    "Square odds ratio interval, 4/10 v 9/20": lambda: interval(
        4, 10, 9, 20, effect="odds-ratio", **SQUARE
    ),
    "Score ratio interval, 12/15 v 15/15": lambda: interval(
        12, 15, 15, 15, effect="ratio", ordering="score"
    ),
    "Central paired interval, 102 pairs": lambda: un.paired_test(
        40, 6, 16, 40
    ).confidence_interval(),
    "E+M p-value, 43/652 v 0/4": lambda: pvalue(43, 652, 0, 4, e_plus_m=True),
    "Default power, 5,000": lambda: un.power(5000, 5000, 0.3, 0.325),
    "E+M power, 50": lambda: un.power(50, 50, 0.3, 0.55, e_plus_m=True),
    "Pooled Berger-Boos power, 200": lambda: un.power(
        200, 200, 0.3, 0.43, gamma=0.001, nuisance_set="pooled"
    ),
    "Melded power with a margin, 3,000": lambda: un.power(
        3000, 3000, 0.3, 0.23, test=un.melded_test, **MARGIN
    ),
    "Fisher sample size, 0.1 v 0.13": lambda: (
        un.sample_size(0.1, 0.13, test=un.conditional_test).n1
    ),
    "Wald sample size, 0.3 v 0.4": lambda: large_sample_size("wald"),
    "Newcombe sample size, 0.3 v 0.4": lambda: large_sample_size("newcombe"),
    "Paired sample size, 0.1 v 0.2": lambda: un.paired_sample_size(0.1, 0.2).n,
    "All default p-values, 200": lambda: un.pvalue_table(200, 200).mean(),
    "All Fisher p-values, 200": lambda: un.pvalue_table(
        200, 200, test=un.conditional_test
    ).mean(),
    "All melded p-values with a margin, 200": lambda: un.pvalue_table(
        200, 200, test=un.melded_test, **MARGIN
    ).mean(),
    "2 tables with a margin, 300": lambda: screened(of_design(2, 300), **MARGIN),
    "600 tables with a margin, 100": lambda: screened(of_design(600, 100), **MARGIN),
    "2 melded tables with a margin, 1,000": lambda: screened(
        of_design(2, 1000), test=un.melded_test, **MARGIN
    ),
    "5,000 tables of rare events": lambda: screened(rare_events()),
    "Stratified Fisher-Irwin test, 3 strata of 2,000": lambda: (
        un.stratified_test(
            [300, 200, 100], 1000, [330, 220, 115], 1000, two_sided="minlike"
        ).pvalue
    ),
}


def shortcut_jobs() -> Iterator[Job]:
    """Jobs without a peer, each of which a second path for speed serves."""
    return (Job(name, job) for name, job in JOBS.items())
