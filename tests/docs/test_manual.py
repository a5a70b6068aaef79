import json
import re
import runpy
import shutil
from dataclasses import fields
from importlib import import_module

import pytest

from slugswarm.envs.physics.airframe import Airframe, load_airframe
from slugswarm.envs.settings.config import resolve
from slugswarm.support.textfile import read_toml


def test_the_settings_page_is_that_of_the_schema(root):
    tool = runpy.run_path(str(root / "docs/tools/settings_page.py"))
    written = tool["PAGE"].read_text(encoding="utf-8")
    assert written == tool["page"](), "run `python docs/tools/settings_page.py`"


def test_every_name_on_the_api_page_imports(root):
    pytest.importorskip("pettingzoo", reason="needs the learning extra")
    text = (root / "docs/api.md").read_text(encoding="utf-8")
    listed = re.findall(r"^- \[`(\S+)`\]\S+: (.*)$", text, re.M)
    assert listed
    for module, names in listed:
        for name in re.findall(r"`(\w+)`", names):
            assert hasattr(import_module(module), name), f"{module}.{name}"


@pytest.fixture
def build(root, tmp_path):
    """Build a site of one page with the project's hooks and checks, and return its folder."""
    pytest.importorskip("mkdocs", reason="needs the docs extra")
    from mkdocs.commands.build import build
    from mkdocs.config import load_config
    from mkdocs.utils import yaml_load

    def _build(page):
        for folder in ("docs/tools", "code"):
            (tmp_path / folder).mkdir(parents=True)
        shutil.copy(root / "docs/tools/hooks.py", tmp_path / "docs/tools")
        (tmp_path / "README.md").write_text("# Home\n\n[a page](docs/page.md#topic)\n")
        (tmp_path / "CONTRIBUTING.md").write_text("# Contributing\n")
        (tmp_path / "code/method.py").write_text('"""How it is *done*."""\n\nSPEED = 1\n')
        (tmp_path / "docs/page.md").write_text(f"# Topic\n\n{page}\n")
        with (root / "mkdocs.yml").open("rb") as file:
            ours = yaml_load(file)
        kept = {key: ours[key] for key in ("site_name", "strict", "validation", "exclude_docs")}
        # MkDocs keeps a hook by the name that it is given, so each test gives its own.
        kept |= {"hooks": [str(tmp_path / "docs/tools/hooks.py")], "plugins": []}
        (tmp_path / "mkdocs.yml").write_text(json.dumps(kept))
        build(load_config(str(tmp_path / "mkdocs.yml")))
        return tmp_path / "site"

    return _build


def test_a_linked_source_file_gets_a_page_with_its_docstring(build):
    site = build("[home](../README.md#home) and [the method](../code/method.py)")
    assert "How it is <em>done</em>" in (site / "source/code/method.py/index.html").read_text()


@pytest.mark.parametrize("link", ["gone.md", "page.md#gone", "../code/gone.py", "img/gone.png"])
def test_a_broken_link_fails_the_site(build, link):
    with pytest.raises(SystemExit):
        build(f"[a link]({link})")


def test_the_example_airframe_gives_every_key_as_the_default_has_it(root):
    path = root / "examples/hardware/airframe.toml"
    assert {field.name for field in fields(Airframe)} <= set(read_toml(path))
    assert load_airframe(path) == load_airframe(resolve({}).drone.airframe)
