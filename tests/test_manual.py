"""The manual agrees with the package. Its examples run as doctests, and CI builds its site."""

import re
import shlex
from pathlib import Path

import jaxorder as jo
from jaxorder._cli.commands import execute

ROOT = Path(__file__).parents[1]
PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("notebooks/*.md")]


def read(path):
    return (ROOT / path).read_text(encoding="utf-8")


def test_the_first_command_of_the_readme_runs(monkeypatch, capsys):
    command = re.search(r"\.venv/bin/jaxorder (.*)", read("README.md"))[1]
    monkeypatch.chdir(ROOT)
    assert execute([*shlex.split(command), "--seed", "0"]) == 0
    pay = jo.samples(jo.datasets.wages(), "wage", by="union")
    printed = capsys.readouterr().out
    assert str(jo.relate(pay["yes"], pay["no"], rng=0)) in printed
    assert printed in read("README.md") and len(printed.splitlines()) <= 15


def test_links_lead_somewhere_in_a_checkout():
    links = [(p, to) for p in PAGES for to in re.findall(r"\]\(([\w./-]+)[#)]", read(p))]
    assert len(links) > len(PAGES)
    assert not [(page.name, to) for page, to in links if not (page.parent / to).exists()]


def test_every_cited_paper_is_in_the_bibliography():
    entries = re.findall(r"^- (.*?) \((\d{4})\)", read("docs/bibliography.md"), re.MULTILINE)
    sources = [*PAGES, *ROOT.glob("jaxorder/**/*.py"), *ROOT.glob("notebooks/*.ipynb")]
    # The last author, and a year with a bracket before it or after it.
    pattern = r"([A-Z]\w+)(?: et al\.)?\s+(?:\(((?:19|20)\d\d)[);]|((?:19|20)\d\d)[);])"
    cited = {(name, a or b) for path in sources for name, a, b in re.findall(pattern, read(path))}
    assert ("Grübel", "2009") in cited
    assert not [
        (name, year)
        for name, year in cited
        if not any(name in authors and year == own for authors, own in entries)
    ]


def test_the_table_of_orders_has_each_one():
    listed = re.findall(r'^\| `"(\w+)"`', read("docs/orders.md"), re.MULTILINE)
    assert sorted(listed) == sorted(jo.orders.names())


def test_the_changelog_starts_at_this_version():
    assert re.search(r"^## (.*)", read("CHANGELOG.md"), re.MULTILINE)[1] == jo.__version__
