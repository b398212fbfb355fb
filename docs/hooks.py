"""The site's pages that are not in this folder: the README, the notebooks and the reference."""

import base64
import inspect
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import griffe
from mkdocs.structure.files import File, Files

import jaxorder as jo

ROOT = Path(__file__).parents[1]
COPIED = "README.md", "CHANGELOG.md", "CONTRIBUTING.md", "notebooks/README.md"
MODULES = jo, jo.orders, jo.summaries, jo.families, jo.datasets, jo.functional, jo.reference

Pages = Iterator[tuple[str, str | bytes]]


def on_files(files: Files, config: Any) -> Files:
    pages = [(name, (ROOT / name).read_text(encoding="utf-8")) for name in COPIED]
    pages += [page for path in ROOT.glob("notebooks/*.ipynb") for page in notebook_pages(path)]
    for name, content in [*pages, *reference_pages()]:
        files.append(File.generated(config, name, content=content))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    """Links are written for the checkout. In the site, the folder docs is the top."""
    if page.file.src_uri.startswith("notebooks/"):
        markdown = markdown.replace("](../docs/", "](../")
    else:
        markdown = re.sub(r"\]\((docs|\.\.)/", "](", markdown)
    return markdown.replace(".ipynb)", ".md)").replace("```python\n>>>", "```pycon\n>>>")


def notebook_pages(path: Path) -> Pages:
    """A notebook and its pictures, from the stored output."""
    parts = []
    for cell in json.loads(path.read_text(encoding="utf-8"))["cells"]:
        source = "".join(cell["source"])
        parts.append(f"```python\n{source}\n```" if cell["cell_type"] == "code" else source)
        for output in cell.get("outputs", []):
            data = output.get("data") or {"text/plain": output["text"]}
            if "image/png" in data:
                picture = f"{path.stem}_{len(parts)}.png"
                yield f"notebooks/{picture}", base64.b64decode("".join(data["image/png"]))
                parts.append(f"![The figure that the code above draws]({picture})")
            else:
                parts.append(f"```text\n{''.join(data['text/plain']).rstrip()}\n```")
    yield f"notebooks/{path.stem}.md", "\n\n".join(parts)


def reference_pages() -> Pages:
    kinds = results()
    for module in MODULES:
        public = {name: getattr(module, name) for name in module.__all__}
        entries = [
            entry(module.__name__, name, found)
            for name, found in public.items()
            if found not in (*MODULES, *kinds)
        ]
        text = "\n\n".join([f"# {module.__name__}", fenced(module.__doc__ or ""), *entries])
        yield f"reference/{module.__name__.rpartition('.')[2]}.md", text
    entries = [entry(kind.__module__, kind.__name__, kind) for kind in kinds]
    yield "reference/results.md", "\n\n".join(["# Results", *entries])


def entry(module: str, name: str, found: Any) -> str:
    if inspect.isclass(found) or inspect.isroutine(found):
        return f"::: {module}.{name}"
    # An order or a family is an instance, and its class describes it.
    summary = re.split(r"\n\n(?:Args:|Example|>>>)", inspect.getdoc(found) or "")[0]
    parameters = ", ".join(f"`{own}`" for own in getattr(found, "parameters", ()))
    return f"## {name}\n\n{summary}" + (f"\n\nParameters: {parameters}." if parameters else "")


def results() -> list[type]:
    from jaxorder._results.report import Record

    def below(base: type) -> list[type]:
        return [kind for own in base.__subclasses__() for kind in (own, *below(own))]

    for name in jo.__all__:  # loading a call defines its result
        getattr(jo, name)
    return sorted(below(Record), key=lambda kind: kind.__name__)


def fenced(doc: str) -> str:
    """Mark an example that has no section of its own as code."""
    return re.sub(r"(?m)^>>> .*(\n.+)*", "```pycon\n\\g<0>\n```", doc)


def one_name_a_line(doc: str) -> str:
    """Repeat a description that several arguments or attributes share."""

    def repeated(shared: re.Match) -> str:
        return "\n".join(f"    {name}:{shared[2]}" for name in shared[1].split(", "))

    return re.sub(r"(?m)^    (\w+(?:, \w+)+):(.*(?:\n {8}.*)*)", repeated, doc)


class AsAtRunTime(griffe.Extension):
    """Show what `help` shows, where the source alone would mislead."""

    def on_instance(self, *, obj: Any, **_: Any) -> None:
        if obj.docstring:
            doc = fenced(obj.docstring.value).replace("\nExample:", "\nExamples:")
            obj.docstring.value = one_name_a_line(doc)

    def on_function_instance(self, *, func: Any, **_: Any) -> None:
        if any(str(decorator.value).startswith("planned") for decorator in func.decorators):
            func.returns = func.returns.slice.elements[1]  # The call returns its plan's result.
