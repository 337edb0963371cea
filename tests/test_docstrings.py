"""Every public name has a docstring with an example, and the example runs."""

import doctest
import inspect
import re

import pytest
from projects import ROOT

import gnpy_isrs_integral

PUBLIC_NAMES = gnpy_isrs_integral.__all__


@pytest.mark.slow
@pytest.mark.parametrize("name", PUBLIC_NAMES)
def test_a_public_names_example_prints_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner()
    for example in doctest.DocTestFinder().find(getattr(gnpy_isrs_integral, name), name, globs={}):
        runner.run(example)
    assert runner.tries > 0
    assert runner.failures == 0


@pytest.mark.parametrize("name", PUBLIC_NAMES)
def test_a_public_names_docstring_describes_each_argument(name):
    public = getattr(gnpy_isrs_integral, name)
    is_exception = inspect.isclass(public) and issubclass(public, Exception)
    parameters = [] if is_exception else inspect.signature(public).parameters.values()
    gathering = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
    arguments = [parameter.name for parameter in parameters if parameter.kind not in gathering]
    described = re.findall(r"^ +\**(\w+):", inspect.getdoc(public), re.MULTILINE)
    assert set(arguments) <= set(described)


def test_the_api_reference_lists_every_public_name():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"^::: gnpy_isrs_integral\.(\w+)$", page, re.MULTILINE)) == sorted(PUBLIC_NAMES)


def test_each_heading_that_the_code_cites_is_in_the_manual():
    sources = " ".join(path.read_text(encoding="utf-8") for path in (ROOT / "gnpy_isrs_integral").rglob("*.py"))
    citations = re.findall(r'((?:"[^"]{3,50}"(?:,| and)? )+)in docs/([a-z-]+\.md)', " ".join(sources.split()))
    assert citations
    for quoted, page in citations:
        headings = re.findall(r"^#+ (.*)", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.MULTILINE)
        assert set(re.findall(r'"([^"]+)"', quoted)) <= set(headings), page


def test_each_module_that_a_docstring_or_a_page_names_exists():
    files = [
        path.as_posix()
        for folder in ("gnpy_isrs_integral", "tests", "benchmarks")
        for path in (ROOT / folder).rglob("*.py")
    ]
    for path in [*(ROOT / "gnpy_isrs_integral").rglob("*.py"), *(ROOT / "docs").glob("*.md")]:
        for name in re.findall(r"`([a-z_0-9/]+\.py)`", path.read_text(encoding="utf-8")):
            assert any(file.endswith(f"/{name}") for file in files), f"{path.name} names {name}"
