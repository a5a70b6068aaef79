import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from slugswarm.studies.calibration.columns import load_layouts
from slugswarm.studies.calibration.logs import read_log
from slugswarm.studies.calibration.predict import windows_of
from slugswarm.studies.calibration.table import Table
from slugswarm.support.errors import InputError


@pytest.fixture(scope="module")
def short(flight):
    return flight(seconds=4, noise_m=0)


def read(path):
    return read_log(path, load_layouts())


def upside_down(text):
    header, *rows = text.splitlines()
    return "\n".join([header, *reversed(rows)])


SAVED_AS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "crlf and blank lines": lambda text: ("\n" + text).replace("\n", "\r\n\r\n").encode(),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "quoted": lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text).replace(".", ",").encode(),
    "upper case and spaces": lambda text: text.upper().replace(",", " , ").encode(),
    "title": lambda text: f"sep=,\nFlight 3, Tuesday\n\n{text},,,\n".encode(),
    "numpy": lambda text: f"# {text}".replace(",", " ").encode(),
    "units": lambda text: text.replace("\n", "\ns" + ",m" * 15 + "\n", 1).encode(),
    "header again": lambda text: (text + text.splitlines()[0]).encode(),
    "newest first": lambda text: upside_down(text).encode(),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_log_reads_the_same_however_it_was_saved(form, short, save, as_csv, tmp_path):
    (tmp_path / "other.csv").write_bytes(SAVED_AS[form](as_csv(short)))
    clean, other = read(save(short)), read(tmp_path / "other.csv")
    for quantity in ("position", "velocity", "attitude", "pwm", "volts", "airborne"):
        assert np.array_equal(getattr(clean, quantity), getattr(other, quantity))


@given(
    st.lists(st.floats(-1e12, 1e12), min_size=1, max_size=5),
    st.sampled_from([(",", ".", ""), (";", ",", ""), (";", ",", "."), ("\t", ".", ",")]),
)
def test_numbers_survive_any_locale(tmp_path_factory, numbers, locale):
    delimiter, mark, grouping = locale
    marks = str.maketrans({".": mark, ",": grouping})
    rows = [f"1{delimiter}{f'{number:,.4f}'.translate(marks)}" for number in numbers]
    path = tmp_path_factory.getbasetemp() / "locale.csv"
    path.write_text("\n".join([f"a{delimiter}b", *rows]))
    assert Table(path, ["a", "b"]).numbers(["b"])[1][:, 0] == pytest.approx(numbers, abs=1e-4)


@given(st.text('tpxq,;\t\n"0123456789.-e# ', max_size=80))
def test_any_text_is_read_or_refused(tmp_path_factory, as_csv, stand, text):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text(f"{','.join(stand())}\n{text}")
    with pytest.raises(InputError, match=r"any\.csv"):
        read(path)


@pytest.mark.parametrize("rate_hz", [20, 64, 500])
def test_other_rates_give_the_same_flight(rate_hz, flight, short, save):
    other = read(save(flight(seconds=4, noise_m=0, rate_hz=rate_hz)))
    assert np.allclose(other.position[:, 0], short["px"], atol=1e-3)
    assert other.airborne.all()


def test_velocity_and_voltage_may_be_left_out(short, save, tmp_path):
    (tmp_path / "columns.toml").write_text("[flight]\nvelocity = []\nvolts = []")
    bare = {name: one for name, one in short.items() if not name.startswith(("v", "pwr"))}
    log = read_log(save(bare), load_layouts(tmp_path / "columns.toml"))
    assert np.allclose(log.velocity[:, 0], short["vx"], atol=1e-3)
    assert not log.has_volts


def test_short_gaps_are_bridged_and_long_ones_left_out(short, save):
    holed = {name: values.copy() for name, values in short.items()}
    holed["px"][50:53] = holed["qw"][70] = holed["vz"][200:250] = np.nan
    holed["pwr_pm_vbat"][np.arange(401) % 50 > 0] = np.nan
    for axis in "xyzw":
        holed[f"q{axis}"][::2] *= -1
        holed[f"q{axis}"][91] = 0
    log = read(save(holed))
    assert np.allclose(log.position[:, 0], short["px"], atol=1e-3)
    assert np.allclose(np.abs(log.attitude[:, 3]), np.abs(short["qw"]), atol=1e-3)
    assert windows_of(log, 0).starts.tolist() == [*range(0, 140, 10), *range(270, 351, 10)]


def test_a_last_line_cut_short_is_a_gap(short, as_csv, tmp_path):
    (tmp_path / "cut.csv").write_text(as_csv(short)[:-20])
    assert read(tmp_path / "cut.csv").pwm[-1] == pytest.approx(
        short["motor_motor_m4"][-1] / 65535, 0.02
    )


def test_time_on_the_floor_is_not_flight(short, save):
    parked = {name: np.concatenate([np.full(200, one[0]), one]) for name, one in short.items()}
    parked["t"] = np.arange(601) / 100
    parked["pz"][:200] = 0.03
    for motor in "1234":
        parked[f"motor_motor_m{motor}"][:200] = 0
    log = read(save(parked))
    assert log.ground_m == pytest.approx(0)
    assert windows_of(log, 0).starts[0] == 210


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda log: {"t": 1000 * log["t"]}, "time_unit"),
        (lambda log: {"t": np.arange(401) % 200 / 100}, "goes back at line 202"),
        (lambda log: {"t": np.zeros(401)}, "never changes"),
        (lambda log: {"px": 1000 * log["px"]}, "length_unit"),
        (lambda log: {"vx": -log["vx"], "vy": -log["vy"]}, "same frame"),
        (lambda log: {"qx": log["qw"], "qw": log["qx"]}, "x, y, z, w"),
        (lambda log: {"qw": 3 + log["qw"]}, "length 1"),
        (lambda log: {"pwr_pm_vbat": 1000 * log["pwr_pm_vbat"]}, "volts_unit"),
        (lambda log: {"motor_motor_m2": np.full(401, 1e5)}, "line 2 has a PWM"),
        (lambda log: {f"motor_motor_m{n}": np.full(401, 0.7) for n in "1234"}, "full_pwm"),
        (lambda log: {"py": np.full(401, np.nan)}, "'py' has no numbers"),
        (lambda log: {"PX": log["px"]}, "more than one column"),
    ],
)
def test_a_log_that_would_mislead_is_refused(change, cause, short, save):
    with pytest.raises(InputError, match=cause):
        read(save(short | change(short)))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: "", "empty"),
        (lambda text: text.splitlines()[0], "no rows"),
        (lambda text: text.replace("pwr_pm_vbat", "pwr_vbat"), "'pm_vbat'.*mean pwr_vbat"),
        (lambda text: text.replace("3.800000", "3.8 V"), "line 2: '3.8 V' in column"),
        (lambda text: text.replace("3.800000", "3,8"), "line 2: 17 values under 16"),
    ],
)
def test_a_broken_file_is_refused_with_the_place(change, cause, short, as_csv, tmp_path):
    (tmp_path / "bad.csv").write_text(change(as_csv(short)))
    with pytest.raises(InputError, match=cause):
        read(tmp_path / "bad.csv")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('time = "t"', r"\[flight\] and \[stand\]"),
        ('[flight]\npositon = ["x", "y", "z"]', "did you mean position"),
        ('[flight]\nposition = ["x", "y"]', "3 column names"),
        ("[flight]\nposition = []", "3 column names"),
        ('[flight]\ntime_unit = "min"', "one of s, ms"),
        ("[stand]\nfull_pwm = 0", "positive"),
        ('[flight]\neuler = ["a", "b", "c"]\nquaternion = ["a", "b", "c", "d"]', "not both"),
        ("format_version = 2", "format_version"),
    ],
)
def test_a_bad_mapping_is_refused(text, cause, tmp_path):
    (tmp_path / "columns.toml").write_text(text)
    with pytest.raises(InputError, match=cause):
        load_layouts(tmp_path / "columns.toml")


@pytest.mark.parametrize("stray", [65536, 80000, 4e9, -5000])
def test_one_sample_past_full_pwm_is_a_warning(stray, short, save):
    log = read(save(short | {"motor_motor_m2": np.insert(short["motor_motor_m2"][1:], 9, stray)}))
    assert "in 1 of 401 rows, first at line 11" in log.warnings[0]
    assert 0 <= log.pwm.min() <= log.pwm.max() <= 1
    assert log.airborne.all()


def test_a_mapping_that_nearly_suits_is_not_passed_over_in_silence(short, save, tmp_path):
    (tmp_path / "columns.toml").write_text('[flight]\nvolts = "batery"')
    (warning,) = read_log(save(short), load_layouts(tmp_path / "columns.toml")).warnings
    assert "no column 'batery'" in warning


def test_a_log_with_no_motors_is_asked_for_the_firmwares_names(short, save):
    with pytest.raises(InputError, match=r"'motor_m1' or any other.*motor\.m1 to motor\.m4"):
        read(save({name: column for name, column in short.items() if "motor" not in name}))
