"""Runs groups of jobs, and prints CPU time, ratio, peak memory and both answers."""

import argparse
import importlib.util
import json
import platform
import re
import warnings
from functools import partial
from importlib.metadata import version
from pathlib import Path

from uncond_nb.common import progress

from . import release
from .explorers import explorer_jobs
from .groups import GROUPS
from .jobs import Job, Peer
from .stages import stages
from .timing import Measure, in_python, r_version

RESULTS = Path(__file__).with_name("results.json")
R_PEERS = ("exact2x2", "Exact", "ExactCIdiff", "bbssr", "lrstat")


def machine() -> str:
    """The processor and the versions of everything timed."""
    info = Path("/proc/cpuinfo")
    model = (
        re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    )
    parts = [
        model[1] if model else platform.machine(),
        f"Python {platform.python_version()}",
    ]
    parts += [f"{name} {version(name)}" for name in ("NumPy", "SciPy")]
    peers = {name: r_version(name) for name in R_PEERS}
    if importlib.util.find_spec("exact_tests"):
        peers["exact-tests"] = version("exact-tests")
    return ", ".join(parts + [f"{name} {v}" for name, v in peers.items() if v])


def describe(name: str, measure: Measure) -> str:
    answer = ", ".join(f"{value:.6g}" for value in measure.answer)
    memory = f"{measure.megabytes:.1f} MB" if measure.megabytes else ""
    cost = f"{measure.seconds * 1e3:12,.2f} ms{memory:>12}"
    return f"  {name:12}{cost}   {answer}"


def verdict(ratio: float, target: float | None) -> str:
    """The peer's time over ours, in words, against its target."""
    if target is None:
        return f"{ratio:,.1f} times faster"
    missed = ": MISSED" if ratio < target else ""
    if target < 1:
        return f"costs {1 / ratio:.1f} times as much (at most {1 / target:g}){missed}"
    return f"{ratio:,.1f} times faster (at least {target:g}){missed}"


def run(job: Job) -> dict:
    """Measure one job and its peer, print them, and return the record."""
    ours, theirs = job.measure(job.ours), job.peer and job.peer.measure()
    record = {"job": job.name, "ours": ours._asdict(), "target": job.target}
    lines = [job.name, describe("uncond_nb", ours)]
    if job.peer and theirs:
        record |= {"peer": job.peer.name, "theirs": theirs._asdict()}
        lines += [describe(job.peer.name, theirs)]
        lines += ["  " + verdict(theirs.seconds / ours.seconds, job.target)]
    elif job.peer:
        lines += [f"  {job.peer.name:12}skipped: it is not installed"]
    print(*lines, sep="\n", flush=True)
    return record


def against_release(group: str, jobs: list[Job]) -> list[Job]:
    """The jobs in one process, each once, with version 0.1.0 as the peer."""
    distinct = {job.name: job for job in jobs if job.measure is in_python}
    return [
        job._replace(peer=Peer(release.NAME, measure), target=1 / 1.2)
        for name, job in distinct.items()
        for measure in [partial(release.in_release, group, name)]
    ]


def main() -> None:
    groups = GROUPS | {"explorers": explorer_jobs, "stages": stages}
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"some of: {', '.join(groups)}")
    parser.add_argument("--save", action="store_true", help=f"update {RESULTS.name}")
    parser.add_argument("--only", default="", help="the jobs whose names hold this")
    parser.add_argument("--release", action="store_true", help="compare with 0.1.0")
    args = parser.parse_args()
    if unknown := set(args.groups) - set(groups):
        parser.error(f"unknown groups: {', '.join(sorted(unknown))}")
    if args.save and (args.only or args.release):
        parser.error("--save needs whole groups, beside their usual peers")
    warnings.filterwarnings("ignore", category=UserWarning)  # caveats on a method
    progress.PATIENCE = float("inf")
    print(machine(), flush=True)
    for group in args.groups or groups:
        print(f"\n== {group}: {groups[group].__doc__}", flush=True)
        records = groups[group]()
        if group != "stages":
            jobs = [job for job in records if args.only in job.name]
            if args.release and group in GROUPS.keys() - {"designs", "shortcuts"}:
                jobs = against_release(group, jobs)
            records = [run(job) for job in jobs]
        if args.save:
            saved = json.loads(RESULTS.read_text()) if RESULTS.exists() else {}
            saved |= {"machine": machine(), group: records}
            RESULTS.write_text(json.dumps(saved, indent=1) + "\n")


if __name__ == "__main__":
    main()
