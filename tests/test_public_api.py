"""The public surface: pinned, documented, in the reference, and true to its examples.

A line of `data/public_api.txt` is a promise. Add lines, and optional keywords, freely;
to change or remove one breaks somebody's code.
"""

import dataclasses
import doctest
import importlib
import inspect
import re
from pathlib import Path

import nbformat
import pytest
from nbdev.showdoc import show_doc

import uncond_nb
from uncond_nb.cli import SUBCOMMANDS
from uncond_nb.cli.arguments import flags_of

ROOT = Path(__file__).parent.parent
PAGES = {
    "uncond_nb": "api",
    "uncond_nb.plots": "plots",
    "uncond_nb.explore": "explore",
    "uncond_nb.compat": "compat",
    "uncond_nb.textbook": "api",
}
PUBLIC = {
    f"{package}.{name}": getattr(module, name)
    for package in PAGES
    for module in [importlib.import_module(package)]
    for name in module.__all__
}


def signature(function):
    """The parameters and their defaults, without the annotations."""
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
    ]
    return re.sub(r"<function (\w+) at \w+>", r"\1", str(inspect.Signature(parameters)))


def members(kind):
    """A class's public fields in order, and then its properties and methods."""
    if dataclasses.is_dataclass(kind):
        fields = [field.name for field in dataclasses.fields(kind)]
    else:
        fields = list(getattr(kind, "_fields", ()))
    names = fields + sorted(set(vars(kind)) - set(fields))
    return [name for name in names if not name.startswith("_")]


def lines(name, symbol):
    if not inspect.isclass(symbol):
        return [name + signature(symbol)]
    return [
        f"{name}.{member}{signature(value) if callable(value) else ''}"
        for member in members(symbol)
        for value in [getattr(symbol, member, None)]
    ]


def surface():
    found = [line for item in PUBLIC.items() for line in lines(*item)]
    for name in ("one_table", *SUBCOMMANDS):
        parser = importlib.import_module(f"uncond_nb.cli.{name}").make_parser()
        found += [f"{parser.prog} {flag}" for flag in sorted(set(flags_of(parser)))]
    return found


def code_cells(package):
    notebook = nbformat.read(ROOT / f"nbs/reference/{PAGES[package]}.ipynb", 4)
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def test_the_names_and_signatures_are_the_promised_ones():
    promised = (ROOT / "tests/data/public_api.txt").read_text("utf-8").splitlines()
    assert surface() == promised


@pytest.mark.parametrize("name", PUBLIC)
def test_each_name_has_a_docstring_of_its_own(name):
    text = PUBLIC[name].__doc__
    assert text
    assert not text.startswith(PUBLIC[name].__name__ + "(")  # what a dataclass makes up


@pytest.mark.parametrize("name", PUBLIC)
def test_each_name_has_an_entry_in_the_reference(name):
    package, _, short = name.rpartition(".")
    sources = [cell.source for cell in code_cells(package)]
    assert f"show_doc({short})" in sources
    if inspect.isfunction(PUBLIC[name]):
        assert f"{short}(" in sources[sources.index(f"show_doc({short})") + 1]


@pytest.mark.parametrize("package", PAGES)
def test_the_stored_entries_match_the_docstrings(package):
    stored = {cell.source: cell.outputs for cell in code_cells(package)}
    for short in importlib.import_module(package).__all__:
        (output,) = stored[f"show_doc({short})"]
        fresh = show_doc(PUBLIC[f"{package}.{short}"])._repr_markdown_()
        assert output.data["text/markdown"] == fresh, "Run `make notebooks`."


@pytest.mark.parametrize("name", [f"uncond_nb.{name}" for name in uncond_nb.__all__])
def test_each_main_function_has_an_example(name):
    assert inspect.isclass(PUBLIC[name]) or ">>> " in PUBLIC[name].__doc__


@pytest.mark.parametrize("name", [n for n in PUBLIC if ">>>" in str(PUBLIC[n].__doc__)])
def test_the_examples_in_docstrings_run(name):
    module = importlib.import_module(name.rpartition(".")[0])
    names = {key: getattr(module, key) for key in module.__all__}
    example = doctest.DocTestParser().get_doctest(
        inspect.getdoc(PUBLIC[name]), names, name, None, 0
    )
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted > 0
    assert failed == 0
