"""The tutorial, followed as it is written: save its files, run its commands, compare its output."""

import re
import shlex
from pathlib import Path

import pytest

from slugswarm.scripts.cli import main

_BLOCK = re.compile(r"(?:Save this as `(\S+)`:\n\n)?```(\w+)\n(.*?)```", re.S)


def _pattern(line):
    """Three dots after a space stand for any text. Any number will do: rounding moves those."""
    start = re.escape(line.removesuffix(" ..."))
    return re.sub(r"\d[\d,]*", r"[\\d,]+", start) + (".*" if line.endswith(" ...") else "")


@pytest.mark.slow
def test_the_tutorial_works_as_written(root, tmp_path, monkeypatch, capsys):
    text = (root / "docs" / "tutorial.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    commands, printed = [], []
    _setting_up, *blocks = _BLOCK.findall(text)
    for name, language, body in blocks:
        if name:
            Path(name).write_text(body, encoding="utf-8")
        elif language == "sh":
            for line in body.splitlines():
                program, *arguments = shlex.split(line)
                assert program == "slugswarm"
                status = main(arguments)
                printed = capsys.readouterr().out.splitlines()
                lied = any(
                    said.startswith(("false_completion", "The door closes too soon"))
                    for said in printed
                )
                assert status == int(lied), line
                commands.append(arguments[0])
        else:
            for line in body.splitlines():
                shown = line.strip() == "..." or any(
                    re.fullmatch(_pattern(line), said) for said in printed
                )
                assert shown, f"{line!r} is not in {printed}"

    assert set(commands) == {"fly", "replay", "study", "check", "world"}
    named = re.findall(r"`([\w/]+\.(?:png|mp4|html))`", text)
    assert named
    assert [name for name in named if not Path(name).is_file()] == []
