import pytest
from hypothesis import given
from hypothesis import strategies as st

from slugswarm.envs.settings.config import (
    FIELDS,
    parse_assignments,
    read_settings,
    resolve,
    to_toml,
)
from slugswarm.envs.settings.ideal import IDEAL_PARTS
from slugswarm.support.errors import InputError


def values_of(declared):
    default, limits = declared.default, declared.metadata
    if limits["choices"]:
        return st.sampled_from(limits["choices"])
    if isinstance(default, bool):
        return st.booleans()
    if isinstance(default, int):
        return st.integers(limits["low"], limits["high"])
    if isinstance(default, float):
        return st.floats(limits["low"], limits["high"])
    return st.just(["1,2", "3,4"]) if isinstance(default, tuple) else st.text()


layers = st.fixed_dictionaries(
    {}, optional={key: values_of(f) for key, f in FIELDS.items()}
).filter(lambda layer: not {"world.lux", "world.ambient"} <= layer.keys())


@pytest.mark.slow
@given(layer=layers, encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le"]))
def test_settings_survive_a_file_however_it_is_saved(tmp_path_factory, layer, encoding):
    path = tmp_path_factory.mktemp("settings") / "settings.toml"
    path.write_text(to_toml(resolve(layer)), encoding=encoding, newline="\r\n")
    assert resolve(read_settings(path)) == resolve(layer)


def test_text_is_read_in_the_type_of_its_setting():
    texts = ["World.Smoke=0.5", "seed=9007199254740993", "recover=Yes", "world.rubble='HEAVY'"]
    settings = resolve(parse_assignments(texts))
    assert (settings.world.smoke, settings.seed) == (0.5, 2**53 + 1)
    assert (settings.recover, settings.world.rubble) == (True, "heavy")


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("world.smok=1", "did you mean world.smoke"),
        ("smoke=1", "did you mean world.smoke"),
        ("world.smoke=thick", "must be a number"),
        ("world.smoke=nan", "must be a number"),
        ("world.smoke=-1", "between 0 and 20"),
        ("seed=1.5", "whole number"),
        ("fidelity=real", "one of camera, flight, grid"),
        ("seed", "KEY=VALUE"),
    ],
)
def test_a_bad_setting_is_named(text, complaint):
    with pytest.raises(InputError, match=complaint):
        resolve(parse_assignments([text]))


def test_the_manual_lists_every_setting(root):
    manual = (root / "docs" / "settings.md").read_text(encoding="utf-8")
    assert [key for key in FIELDS if f"| `{key}` |" not in manual] == []


def test_lux_and_ambient_are_one_light():
    assert resolve({"world.lux": 480}) == resolve({"world.ambient": 8})
    assert resolve({"world.ambient": 8}, {"world.lux": 0}).world.light_lux == 0
    assert resolve({"world.ambient": 0}, {"world.lux": 60}).world.light_lux == 60
    # As in a kept run's settings, of which one line has been edited.
    assert resolve({"world.ambient": 1, "world.lux": 500}).world.light_lux == 500
    with pytest.raises(InputError, match="same light"):
        resolve({"world.ambient": 2, "world.lux": 500})


def test_the_ideal_parts_come_back_by_their_file_or_with_an_old_run(root, tmp_path):
    assert read_settings(root / "examples/ideal-parts.toml") == IDEAL_PARTS
    kept = resolve(read_settings(root / "tests/released/v1/run-camera/settings.toml"))
    assert kept == resolve(IDEAL_PARTS, {"world": "linear:2", "world.ink": "all"})
    (tmp_path / "typed.toml").write_text("format_version = 1\nseed = 2")
    assert read_settings(tmp_path / "typed.toml") == {"seed": 2}


@pytest.mark.parametrize(
    "text", ["", "\ufeff\r\n", "# seed = 2\n", "format_version = 3\n[world]\n"]
)
def test_a_file_with_no_settings_gets_a_warning(tmp_path, caplog, text):
    (path := tmp_path / "mine.toml").write_text("seed = 2")
    read_settings(path)
    assert not caplog.messages
    path.write_text(text, encoding="utf-8")
    assert read_settings(path) == {}
    assert "mine.toml holds no settings" in caplog.text
