import datetime
import decimal
import json
import math
import sys
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import catchability as cb
from catchability._storage import Storable, codec, document, load, require
from catchability._types import Array, Floats
from output.saved_files import assert_same, parent_of, write_sealed


@dataclass(frozen=True)
class Inner:
    bounds: tuple[float, float]
    side: Literal["port", "starboard"]


@dataclass(frozen=True, eq=False)
class Everything(Storable, kind="test.Everything"):
    _seed: int | None
    _either: str | float | tuple[str, ...]
    _inner: list[Inner]
    _grid: Floats
    _by_label: dict[Hashable, float]
    _frame: pd.DataFrame
    _fits: dict[str, cb.Result[Any]]

    def _check(self):
        require(self._grid.ndim == 2, "the grid is flat")


def everything(fit, **changes):
    frame = pd.DataFrame({"x": [1.5, np.nan], "n": [1, 2]}, pd.Index(["a", "b"], name="name"))
    frame.attrs = {"seed": 3}
    fields = {
        "_seed": 2**64 - 1,
        "_either": "inf",
        "_inner": [Inner((-math.inf, 0.1), "port")],
        "_grid": np.eye(2).T,
        "_by_label": {("cod", 2020): math.nan, 7: 1.0},
        "_frame": frame,
        "_fits": {"a": fit},
    }
    return Everything(**fields | changes)


@pytest.fixture
def saved(fits, tmp_path):
    fits["cod"].save(tmp_path / "fit.json")
    return json.loads((tmp_path / "fit.json").read_text())


def test_a_loaded_fit_does_all_that_the_original_did(fits, tmp_path):
    fit = fits["haddock"]
    fit.save(tmp_path / "fit.json")
    loaded = load(str(tmp_path / "fit.json"))
    assert_same(fit, loaded)
    assert loaded.summary() == fit.summary()
    for use in (
        lambda x: x.relative_efficiency([20, 40], covariates={"day_night": "night"}),
        lambda x: x.confint("profile"),
        lambda x: x.confint("bootstrap", replicates=5, seed=1),
        lambda x: x.simulate(2, seed=1),
    ):
        assert_same(use(fit), use(loaded))


def test_a_batch_comes_back_and_saves_to_the_same_bytes(fits, tmp_path):
    fits.save(tmp_path / "a.json")
    loaded = load(tmp_path / "a.json")
    assert_same(fits, loaded)
    assert loaded["wolffish"].status == "not_identified"
    loaded.save(tmp_path / "b.json")
    assert (tmp_path / "a.json").read_bytes() == (tmp_path / "b.json").read_bytes()
    json.loads((tmp_path / "a.json").read_text("ascii"), parse_constant=pytest.fail)


@pytest.mark.parametrize("either", ["inf", 2.5, ("a", "b")])
def test_every_supported_field_type_comes_back(fits, tmp_path, either):
    original = everything(fits["cod"], _either=either)
    original.save(tmp_path / "all.json")
    assert_same(original, load(tmp_path / "all.json"))


def test_what_could_not_be_loaded_is_not_saved(fits, tmp_path):
    with pytest.raises(cb.InputError, match=r"Cannot save .* the grid is flat"):
        everything(fits["cod"], _grid=np.ones(2)).save(tmp_path / "all.json")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "labels",
    [
        ["007", "7"],
        ["Grønland 鱈", "\U0001f41f"],
        [2**53 + 1, 2**53 + 3],
        [0.1, math.inf],
        [False, True],
        [b"a", b"\xff"],
        [decimal.Decimal("1.10"), decimal.Decimal("2")],
        [datetime.date(2020, 1, 1), datetime.date(2021, 1, 1)],
        [datetime.time(6), datetime.time(18)],
        pd.to_datetime(["2020-01-01", "2021-01-01"]).as_unit("ns"),
        pd.to_datetime(["2020-01-01", "2021-07-01"]).tz_localize("Europe/Oslo"),
        pd.to_timedelta([1, 2], unit="h"),
        pd.period_range("2020Q1", periods=2, freq="Q"),
        pd.cut([1, 9], [0, 5, math.inf]),
    ],
    ids=lambda labels: type(labels[0]).__name__,
)
def test_group_labels_keep_their_type(labels, tmp_path):
    is_text = isinstance(labels[0], str)
    column = pd.Series(labels, dtype=object if is_text else None).repeat(3).reset_index(drop=True)
    table = pd.DataFrame({"g": column, "pair": [1, 2, 3] * 2, "control": 5, "test": [3, 4, 9] * 2})
    fits = cb.calibration.fit_many(table, "VO", by="g")
    fits.save(tmp_path / "fits.json")
    loaded = load(tmp_path / "fits.json")
    assert [(type(key), key) for key in loaded] == [(type(key), key) for key in fits]
    assert loaded[labels[1]].params.equals(fits[labels[1]].params)


@settings(max_examples=60)
@given(arrays.arrays(st.sampled_from("dfqbQ?"), arrays.array_shapes(min_side=0, max_side=3)))
def test_arrays_come_back_exactly(array):
    restored = codec.decode(json.loads(json.dumps(codec.encode(array, Array))), Array)
    assert_same(array, restored)
    assert (np.signbit(array) == np.signbit(restored))[array == 0].all()


def test_reformatting_is_not_damage(saved, fits, tmp_path):
    text = json.dumps(saved, indent=4).replace("\n", "\r\n")
    for encoding in ("utf-8-sig", "utf-16"):
        (tmp_path / "fit.json").write_bytes(text.encode(encoding))
        assert_same(fits["cod"], load(tmp_path / "fit.json"))


def test_one_changed_number_is_noticed(saved, tmp_path):
    saved["content"]["fields"]["record"]["table"]["values"][0] += 1e-9
    (tmp_path / "fit.json").write_text(json.dumps(saved))
    with pytest.raises(cb.InputError, match="damaged: it has changed since it was saved"):
        load(tmp_path / "fit.json")


def test_a_newer_file_asks_for_an_upgrade(tmp_path):
    (tmp_path / "new.json").write_text('{"format": "catchability", "format_version": 999}')
    with pytest.raises(cb.InputError, match=r"version 999, newer .* Upgrade"):
        load(tmp_path / "new.json")


def test_a_kind_is_never_imported(saved, tmp_path):
    saved["content"]["kind"] = "colorsys_absent.Fit"
    before = set(sys.modules)
    with pytest.raises(cb.InputError, match=r"newer catchability: .*colorsys_absent"):
        load(write_sealed(tmp_path / "fit.json", saved))
    saved["content"]["kind"] = "this.s"
    with pytest.raises(cb.InputError, match="unknown"):
        load(write_sealed(tmp_path / "fit.json", saved))
    assert "this" not in set(sys.modules) - before


def test_a_stored_formula_is_not_code(saved, tmp_path):
    mark = tmp_path / "mark"
    saved["content"]["fields"]["data"]["covariates"]["covariates"]["formula"] = (
        f"day_night + I(open({str(mark)!r}, 'w'))"
    )
    with pytest.raises(cb.InputError, match="cannot be used in a formula"):
        load(write_sealed(tmp_path / "fit.json", saved))
    assert not mark.exists()


@pytest.mark.parametrize(
    ("route", "value", "fault"),
    [
        ("data columns test", {"type": "float64", "shape": [1], "values": [1]}, "does not have"),
        ("data columns test shape", [10**9, 10**9], "do not fill"),
        ("data columns pair values 0", 10**6, "points outside"),
        ("data positions values 0", -1, "points outside"),
        ("data groups starts values 1", 10**6, "does not have"),
        ("data covariates covariates names", ["a", "b"], "does not match"),
        ("record covariance shape", [1, 16, 1], "covariance has the shape"),
        ("record status values 0", 4, "status is unknown"),
        ("record loglik type", "float32", "expected float64"),
        ("settings model", 3, "settings: model: expected str"),
        ("settings colour", "red", "'colour' does not belong"),
    ],
)
def test_parts_that_disagree_are_refused(saved, tmp_path, route, value, fault):
    route = [int(step) if step.isdigit() else step for step in route.split()]
    parent_of(saved["content"]["fields"], route)[route[-1]] = value
    with pytest.raises(cb.InputError, match=f"damaged.*{fault}"):
        load(write_sealed(tmp_path / "fit.json", saved))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "damaged"),
        (b'{\n "format": "catchability", "format_ver', "not complete JSON"),
        (b'{"a":' * 100_000, "not complete JSON"),
        (b"pair,control,test\n1,2,3\n", "use read_table"),
        (b'[{"status": "converged"}]', "not a file written by save"),
        (b"\x80\x04\x95\x00", "not a file written by save"),
    ],
    ids=["empty", "cut short", "deep", "csv", "table", "binary"],
)
def test_other_files_get_a_clear_error(tmp_path, content, words):
    (tmp_path / "other").write_bytes(content)
    with pytest.raises(cb.InputError, match=words):
        load(tmp_path / "other")


@pytest.mark.parametrize("path", ["absent.json", ".", "", "a\0b", None, 0])
def test_a_bad_path_is_an_input_error(path):
    with pytest.raises(cb.InputError, match=r"Cannot read|must be the name of a file"):
        load(path)


def test_the_size_limit_applies(saved, tmp_path, monkeypatch):
    monkeypatch.setenv("CATCHABILITY_MAX_FILE_BYTES", "1000")
    with pytest.raises(cb.InputError, match="CATCHABILITY_MAX_FILE_BYTES"):
        load(tmp_path / "fit.json")


def test_migrations_run_in_order(saved, fits, tmp_path, monkeypatch):
    def renaming(old, new):
        def migrate(content):
            content["fields"][new] = content["fields"].pop(old)
            return content

        return migrate

    version = document.FORMAT_VERSION
    renaming("settings", "oldest")(saved["content"])
    monkeypatch.setattr(document, "FORMAT_VERSION", version + 2)
    monkeypatch.setitem(document.MIGRATIONS, version, renaming("oldest", "older"))
    monkeypatch.setitem(document.MIGRATIONS, version + 1, renaming("older", "settings"))
    assert_same(fits["cod"], load(write_sealed(tmp_path / "fit.json", saved)))


def test_the_release_that_fitted_is_remembered(fits, tmp_path):
    path = tmp_path / "fits.json"
    fits.save(path)
    write_sealed(path, json.loads(path.read_text()) | {"made_by": "0.0.1"})
    load(path)["cod"].save(path)
    assert load(path)._provenance()["computed by"] == "catchability 0.0.1"
