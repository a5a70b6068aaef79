"""MkDocs hooks, which let the same Markdown serve in the repository and on the site.

Links are written for the repository. The README becomes the home page, and any other file outside
docs/ that a page links to gets a page with its docstring and its text. A link to a file that does
not exist is left alone, for MkDocs to refuse. The API page gets the docstrings of the names on it.
"""

import ast
import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[2]
_PAGES_OUTSIDE = {"README.md": "index.md", "CONTRIBUTING.md": "contributing.md"}
_LINK = re.compile(r"(?<=\]\()(?!\w+:)[^)#\s]+")
_PUBLIC = re.compile(r"^- \[`(slugswarm[\w.]*)`\]\S+: (.*)$", re.M)


def _in_repository(page: str) -> str:
    return {on_site: path for path, on_site in _PAGES_OUTSIDE.items()}.get(page, f"docs/{page}")


def _on_site(path: str) -> str:
    if path.startswith("docs/") and not path.startswith("docs/tools/"):
        return path.removeprefix("docs/")
    return _PAGES_OUTSIDE.get(path, f"source/{path}.md")


def _target(page: str, link: str) -> str:
    return posixpath.normpath(posixpath.join(posixpath.dirname(_in_repository(page)), link))


def _source_page(path: str) -> str:
    text, about = (ROOT / path).read_text(encoding="utf-8"), ""
    if path.endswith(".py") and (about := ast.get_docstring(module := ast.parse(text)) or ""):
        text = "\n".join(text.splitlines()[module.body[0].end_lineno :])
    about = about.replace("] [", r"] \[")  # as in a line of usage, where it is no link
    language = Path(path).suffix.removeprefix(".") or "text"
    # Search finds the method in the docstring, and is not swamped by the code.
    code = f"## Text {{ data-search-exclude }}\n\n````{language}\n{text.strip()}\n````"
    return f"# `{path}`\n\n{about}\n\n{code}\n"


def _reference(markdown: str) -> str:
    text = ""
    for module, listed in _PUBLIC.findall(markdown):
        text += f"\n## {module}\n"
        for name in re.findall(r"`(\w+)`", listed):
            text += f"\n::: {module}.{name}\n"
        if listed.startswith("everything"):
            text += f"\n::: {module}\n    options:\n"
            text += "      {show_root_heading: false, show_root_toc_entry: false}\n"
    return text


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for path, page in _PAGES_OUTSIDE.items():
        files.append(File.generated(config, page, abs_src_path=str(ROOT / path)))
    for file in files.documentation_pages():
        for link in _LINK.findall(file.content_string):
            path = _target(file.src_uri, link)
            if (ROOT / path).is_file() and not files.get_file_from_path(_on_site(path)):
                files.append(File.generated(config, _on_site(path), content=_source_page(path)))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    name = page.file.src_uri
    if name.startswith("source/"):
        return markdown
    if name == "api.md":
        markdown += _reference(markdown)
    return _LINK.sub(lambda link: _on_site(_target(name, link[0])), markdown)
