"""The manual's examples run and print what it shows, and its references are complete."""

import doctest
import inspect
import math
import re
import shlex
from pathlib import Path

import pytest
from matplotlib import pyplot

import flipdyn_sdp as fd
from flipdyn_sdp.cli import build_parser
from flipdyn_sdp.sweeps.point import COLUMNS
from tests.games import slow

ROOT = Path(__file__).parents[1]
PAGES = {
    str(path.relative_to(ROOT).as_posix()): path.read_text("utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}
LONG = ("README.md", "docs/commands.md", "docs/saddle.md", "docs/tutorial.md")
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
NUMBER = re.compile(r"(\d+(?:\.\d+)?)")


def shows(expected, line):
    wanted = NUMBER.split(expected.removesuffix("..."))
    printed = NUMBER.split(line)[: len(wanted) if expected.endswith("...") else None]
    if expected.endswith("..."):
        printed[-1] = printed[-1][: len(wanted[-1])]
    return len(wanted) == len(printed) and all(
        math.isclose(float(a), float(b), rel_tol=1e-3) if i % 2 else a.split() == b.split()
        for i, (a, b) in enumerate(zip(wanted, printed, strict=True))
    )


def run_commands(flipdyn, script):
    for line in script.splitlines():
        program, *words = shlex.split(line, comments=True)
        assert program == "flipdyn"
        status = re.search(r"# exits with (\d)", line)
        yield "".join(flipdyn(words, int(status[1]) if status else 0))


@pytest.mark.parametrize(
    "page",
    [slow(name) if name in LONG else name for name, text in PAGES.items() if BLOCK.search(text)],
)
def test_examples_run_and_print_what_is_shown(page, flipdyn, capsys):
    names, printed = {}, ""
    for language, file, body in BLOCK.findall(PAGES[page]):
        if file:
            Path(file).write_text(body, "utf-8")
        elif language == "python":
            exec(body, names)
            printed = capsys.readouterr().out
        elif language == "sh":
            printed = "".join(run_commands(flipdyn, body))
        elif language == "text":
            lines = iter(printed.splitlines())
            for expected in body.splitlines():
                found = expected == "..." or any(shows(expected, line) for line in lines)
                assert found, f"{expected!r} is not in:\n{printed}"
        else:
            assert language == "bash"
    pyplot.close("all")
    if page == "docs/tutorial.md":
        agrees_with_the_audit(PAGES[page], names["audit"])


def agrees_with_the_audit(text, audit):
    """Widths vary with the search, but two true intervals around one cost must meet."""
    rows = re.findall(r"^\| ([\w -]+) \|[^|]+\| \[([\d.]+), ([\d.]+)\]", text, re.MULTILINE)
    assert [name for name, _, _ in rows] == list(audit)
    for name, lower, upper in rows:
        assert float(lower) <= audit[name].cost.upper and audit[name].cost.lower <= float(upper)


EXAMPLES = {
    found.name: found
    for name in fd.__all__
    if inspect.isroutine(thing := getattr(fd, name)) or inspect.isclass(thing)
    for found in doctest.DocTestFinder().find(thing, name, globs={})
    if found.examples
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_docstring_examples_print_what_is_shown(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert not doctest.DocTestRunner().run(EXAMPLES[name]).failed
    pyplot.close("all")


def test_the_main_calls_have_an_example():
    main = {"Game", "solve", "certify", "Bounds.at", "Bounds.extreme", "verify", "saddle", "sweep"}
    assert main <= set(EXAMPLES)


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = (ROOT / page).parent / file if file else ROOT / page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def unmentioned(names, page):
    return [name for name in names if not re.search(rf"`{name}\b", PAGES[f"docs/{page}"])]


def test_the_references_are_complete():
    assert not unmentioned(set(fd.__all__) - {"__version__"}, "api.md")
    assert not unmentioned(filter(str.isupper, vars(fd.limits)), "api.md")
    assert not unmentioned(COLUMNS, "files.md")
    (commands,) = (action.choices for action in build_parser()._actions if action.choices)
    flags = {
        flag
        for parser in commands.values()
        for flag in re.findall(r"--[\w-]+", parser.format_usage())
    }
    assert not unmentioned(flags, "commands.md")


def test_the_paper_map_names_what_exists():
    section = PAGES["docs/reproduction.md"].split("## Paper to code")[1].split("\n## ")[0]
    names = set(re.findall(r"`([A-Za-z][\w.]+)`", section))
    assert "Solution.P" in names
    solution = fd.solve(fd.example(horizon=1), "eigen")
    for owner, _, member in (name.partition(".") for name in names):
        found = solution if owner == "Solution" else getattr(fd, owner)
        assert not member or hasattr(found, member)


def test_the_readme_s_error_of_p_bar_is_the_worst_over_states_and_holders():
    N, shown = re.search(
        r"With N = ([\d.]+) the value is up to (\d+)%", PAGES["README.md"]
    ).groups()
    bounds = fd.certify(fd.solve(fd.example(N=float(N)), "eigen"))
    ratios = [bounds.extreme("max", alpha, 1e-3, bounds.solution.P[alpha, 0]) for alpha in (0, 1)]
    assert fd.verify(bounds.with_claims(*ratios))
    assert int(shown) == math.ceil(100 * (max(ratio.upper for ratio in ratios) - 1))


def test_the_citation_has_the_package_s_version():
    assert f"\nversion: {fd.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


def test_the_readme_lists_every_page():
    assert {*re.findall(r"^\| \[.*?\]\((.*?)\)", PAGES["README.md"], re.MULTILINE)} == {*PAGES} - {
        "README.md"
    }
