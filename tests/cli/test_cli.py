"""The command: what it reads, what it prints, and how it ends."""

import json
import math
import re
import shlex
import subprocess
import sys
import warnings

import pytest

import uncond_nb
from uncond_nb import Result, cli
from uncond_nb.cli.answer import defaults
from uncond_nb.cli.arguments import KEYWORDS, flag
from uncond_nb.cli.one_table import METHODS
from uncond_nb.common.formatting import format_limit
from uncond_nb.engine.orderings.catalogue import ORDERINGS

TABLE = (5, 13, 12, 14)


@pytest.fixture
def run(capsys):
    def run(line):
        return cli.main(shlex.split(line)), *capsys.readouterr()

    return run


@pytest.fixture
def answer(run):
    def answer(line):
        status, out, err = run(f"{line} --json")
        assert (status, err) == (0, "")
        return json.loads(out, parse_constant=pytest.fail)

    return answer


def test_the_report_has_the_surveys_numbers(run):
    status, out, err = run(
        "7/262 30/494 --test conditional --two-sided minlike --holes"
    )
    assert (status, err) == (0, "")
    assert "Group 1: 7/262, group 2: 30/494; odds ratio (group 2 / group 1)" in out
    assert "95% confidence set: 0.986 to 0.994, 1.01 to 5.64" in out
    assert "95% confidence interval: -0.467 to" in run("2/7 2/5 --method smallest")[1]


@pytest.mark.parametrize(
    "counts",
    [
        "12/1234 0/20000",
        "12 1234 0 20000",
        "12/1,234 0/20,000",
        "12 / 1,234 0/ 20000",
        "'12 / 1234' ' 0 /20000 '",
        "12/1234, 0/20000",
        "12/1234 --effect ratio 0 20,000",
    ],
)
def test_counts_are_read_as_people_type_them(answer, counts):
    found = answer(f"{counts} --no-interval")
    assert [found[key] for key in ("x1", "n1", "x2", "n2")] == [12, 1234, 0, 20000]


@pytest.mark.parametrize(
    "null", [" -0.1", " -.1", " -1e-1", "=-0.1", " −10%", " -1/10"]
)
def test_a_negative_null_is_read(answer, null):
    assert answer(f"5/13 12/14 --null{null} --no-interval")["null"] == -0.1


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("unconditional", {}),
        ("unconditional", {"effect": "ratio", "null": 1.5, "ordering": "score"}),
        ("unconditional", {"ordering": "simple", "two_sided": "square", "midp": True}),
        ("unconditional", {"alternative": "greater", "gamma": 0.001}),
        ("conditional", {"two_sided": "blaker", "null": 2}),
        ("melded", {"effect": "odds-ratio", "alternative": "less", "midp": True}),
    ],
)
def test_flags_reach_the_method(answer, method, options):
    flags = " ".join(f"{flag(k)} {'' if v is True else v}" for k, v in options.items())
    found = answer(f"5/13 12/14 --method {method} {flags} --confidence-level 90%")
    result = METHODS[method](*TABLE, **options)
    for member in ("pvalue", "estimate", "exact", "effect", "null", "alternative"):
        assert found[member] == getattr(result, member)
    assert tuple(found["pvalue_bounds"]) == result.pvalue_bounds
    assert (float(found["low"]), float(found["high"])) == result.confidence_interval(
        0.9
    )
    assert found["confidence_level"] == 0.9
    assert options.items() <= found["options"].items()


def test_the_other_methods_are_reached(answer):
    found = answer("6/14 4/7 --method multinomial --alternative greater")
    assert round(found["pvalue"], 4) == 0.3389  # the manual of Exact
    assert (found["low"], found["confidence_level"], found["note"]) == (None,) * 3
    found = answer("2/7 2/5 --method smallest --confidence-level 0.96")
    assert (round(found["low"], 3), found["pvalue"]) == (-0.442, None)  # the survey
    expected = uncond_nb.unconditional_test(*TABLE, e_plus_m=True).pvalue
    assert answer("5/13 12/14 --e-plus-m --no-interval")["pvalue"] == expected
    assert answer("5/13 12/14 --method conditional --effect Odds_Ratio")["exact"]


def test_json_is_strict_with_infinite_and_undefined_values(answer):
    found = answer("0/5 0/7 --effect ratio --holes")
    assert (found["estimate"], found["low"], found["high"]) == (None, 0, "Infinity")
    assert found["confidence_set"] == [[0, "Infinity"]]
    found = answer("5/5 0/7 --ordering wald-unpooled --no-interval")
    assert float(found["statistic"]) == -math.inf


def test_help_lists_every_flag_ordering_and_key(answer, capsys):
    with pytest.raises(SystemExit, match="0"):
        cli.main(["--help"])
    words = set(re.findall(r"[\w-]+", capsys.readouterr().out))
    assert {key for f in METHODS.values() for key in defaults(f)} == set(KEYWORDS)
    assert {*ORDERINGS, *METHODS, *map(flag, KEYWORDS)} <= words
    keys = {tuple(answer(f"1/3 2/3 --method {method}")) for method in METHODS}
    assert len(keys) == 1
    assert set(keys.pop()) <= words


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        cli.main(["--version"])
    assert capsys.readouterr().out == f"uncond-nb {uncond_nb.__version__}\n"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "no counts given"),
        ("10/63", "could not read two groups in '10/63'"),
        ("1/2/3/4", "could not read two groups"),
        ("1 2/3 4", "could not read two groups"),
        ("1/2 3/4 5/6", "could not read two groups"),
        ("10,63 67,69", "could not read '10,63'"),
        ("0,500/900 1/2", "could not read '0,500'"),
        ("1.234/20.000 1/2", "could not read '1.234'"),
        ("-1/10 3/10", "could not read '-1'"),
        ("ten/63 3/10", "could not read 'ten'"),
        ("63/10 67/69", "x1 must be between 0 and n1 = 10; got 63"),
        ("1/2 0/0", "n2 must be at least 1"),
        ("1/2 1/9,000,000,000", "n2 must be at most"),
        ("1/2 3/4 --ord score", "unknown option '--ord'"),
        ("1/2 3/4 -x", "unknown option '-x'"),
        ("1/2 3/4 --ordering scor", "--ordering must be one of"),
        ("1/2 3/4 --ordering 'a\nb'", "--ordering must be one of"),
        ("1/2 3/4 --method fisher", "--method must be one of"),
        ("1/2 3/4 --method Fisher", "Fisher's exact test is --method conditional"),
        ("1/2 3/4 --method fisher-midp", "use --ordering fisher-midp"),
        ("1/2 3/4 --method student", "got 'student'.\n"),
        ("1/2 3/4 --conf.level=0.9", "Did you mean --confidence-level?"),
        ("1/2 3/4 --EplusM", "Did you mean --e-plus-m?"),
        ("1/2 3/4 --alpha 0.1", "'--alpha'. See uncond-nb --help"),
        ("1/2 3/4 --null", "--null: expected one argument"),
        ("1/2 3/4 --null 0,1", "--null: could not read '0,1'"),
        ("1/2 3/4 --null 1/0", "--null: could not read '1/0'"),
        ("1/2 3/4 --null -inf", "--null must be a finite number"),
        ("1/2 3/4 --null nan", "--null must be a finite number"),
        ("1/2 3/4 --gamma -1e-3", "--gamma must be at least 0"),
        ("1/2 3/4 --midp=yes", "--midp"),
        ("1/2 3/4 --confidence-level 95", "For 95%, pass 0.95"),
        ("1/2 3/4 --two-sided square", "Use --two-sided central, or --ordering score"),
        ("1/2 3/4 --holes --no-interval", "--holes contradicts --no-interval"),
        ("1/2 3/4 --test conditional --effect ratio", "--effect must be"),
        ("1/2 3/4 --test conditional --gamma 0", "--gamma is not an option"),
        ("1/2 3/4 --test smallest --null 0", "--null is not an option"),
        ("1/2 3/4 --test smallest --no-interval", "--no-interval is not an option"),
        ("1/2 3/4 --test multinomial --holes", "--holes is not an option"),
        ("1/2 3/4000 --test smallest", "Use --method unconditional --ordering score."),
    ],
)
def test_bad_input_takes_one_line(run, line, message):
    status, out, err = run(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert err.startswith("uncond-nb: error: ")
    assert message in err


@pytest.mark.parametrize(
    "flags", ["--gamma 0.001 --nuisance-set pooled", "--gamma 0.03"]
)
def test_a_pvalue_outlives_a_refused_interval(run, answer, flags):
    status, out, err = run(f"5/13 12/14 {flags}")
    assert (status, err) == (0, "")
    assert "p = 0.0" in out
    assert "No confidence interval" in out
    found = answer(f"5/13 12/14 {flags}")
    assert found["pvalue"] < 0.1
    assert (found["low"], found["note"][:22]) == (None, "No confidence interval")
    status, out, err = run(f"5/13 12/14 {flags} --confidence-level 0.95")
    assert (status, err.count("\n")) == (2, 1)
    assert "p = 0.0" in out


def test_an_open_ended_interval_comes_with_advice(run):
    assert "--ordering score" in run("5/13 12/14 --effect ratio")[1]
    assert "--ordering" not in run("0/13 12/14 --effect ratio")[1]


def test_a_one_sided_interval_is_called_so(run):
    out = run("5/13 12/14 --alternative Greater --confidence-level 0.975")[1]
    assert re.search(r"97.5% one-sided confidence interval: 0.\d+ to 1\n", out)


@pytest.mark.parametrize(
    ("limit", "text"),
    [(0.99996, "0.99996"), (-0.1003, "-0.1003"), (5e-324, "0"), (0.12345, "0.123")],
)
def test_rounding_never_carries_a_limit_on_to_the_null(limit, text):
    assert format_limit(limit, (-0.1, 0.0, -1.0, 1.0)) == text


def test_ctrl_c_ends_quietly_and_keeps_the_pvalue(run, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Result, "confidence_interval", interrupted)
    status, out, err = run("5/13 12/14")
    assert (status, err) == (130, "")
    assert "p = 0.0142" in out


def test_a_warning_takes_one_line(run, monkeypatch):
    def doubtful(*_):
        warnings.warn("The search stopped early.", stacklevel=1)
        return uncond_nb.ConfidenceInterval(0.1, 0.9)

    monkeypatch.setattr(Result, "confidence_interval", doubtful)
    status, _, err = run("5/13 12/14")
    assert (status, err) == (0, "uncond-nb: warning: The search stopped early.\n")


def test_a_closed_pipe_leaves_no_traceback():
    program = "import sys; from uncond_nb.cli import main; sys.exit(main())"
    command = [sys.executable, "-c", program, "5/13", "12/14"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, **pipes) as process:
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 141
