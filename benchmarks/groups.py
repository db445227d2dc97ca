"""The groups of jobs that can be asked for by name."""

from collections.abc import Callable, Iterator

from . import jobs, rivals, shortcuts

GROUPS: dict[str, Callable[[], Iterator[jobs.Job]]] = {
    "compiled": rivals.compiled_jobs,
    "large": rivals.large_jobs,
    "designs": rivals.design_jobs,
    "main": jobs.main_jobs,
    "options": jobs.option_jobs,
    "growth": jobs.growth_jobs,
    "scale": jobs.scale_jobs,
    "awkward": jobs.awkward_jobs,
    "methods": jobs.method_jobs,
    "planning": jobs.planning_jobs,
    "many": jobs.many_jobs,
    "shortcuts": shortcuts.shortcut_jobs,
}
