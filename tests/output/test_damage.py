"""Loading and using a damaged file may raise InputError, and nothing else.

For a deeper search, set CATCHABILITY_FUZZ to the number of edits to try on each file.
"""

import contextlib
import json
import os
import random
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import catchability as cb
from catchability import load
from output import keep_files, saved_files

KEPT = sorted(saved_files.FOLDER.glob("*/*.fit.json"))
EDITS = int(os.environ.get("CATCHABILITY_FUZZ", "20"))
ODD_VALUES = (None, True, -1, 0, 2, 0.5, 10**30, 1e308, "", "x", "inf", [], {}, [[]], {"date": 1})


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("damage") / "file.json"


@settings(max_examples=5 * EDITS)
@given(st.sampled_from(KEPT), st.integers(0, 999), st.integers(0, 40), st.binary(max_size=4))
def test_changed_bytes_are_refused_or_change_nothing(scratch, path, where, removed, inserted):
    content = path.read_bytes()
    start = where * len(content) // 1000
    scratch.write_bytes(content[:start] + inserted + content[start + removed :])
    try:
        loaded = load(scratch)
    except cb.InputError:
        return
    saved_files.assert_same(load(path), loaded)


@pytest.mark.parametrize("path", KEPT, ids=lambda path: path.name)
def test_edits_that_pass_the_checksum_raise_only_input_errors(scratch, path):
    text, refused = path.read_text(), 0
    routes = list(saved_files.places(json.loads(text)["content"]))
    for seed in range(EDITS):
        chance, saved = random.Random(seed), json.loads(text)
        route = chance.choice(routes)
        edit(saved_files.parent_of(saved["content"], route), route[-1], chance)
        try:
            use(load(saved_files.write_sealed(scratch, saved)))
        except cb.InputError:
            refused += 1
        except Exception as error:
            error.add_note(f"after edit {seed}, at {route}")
            raise
    assert refused > EDITS / 3


def edit(parent, key, chance):
    """Remove, replace or resize one part. A resized array stays well formed in itself."""
    value, way = parent[key], chance.randrange(4)
    if way == 0:
        del parent[key]
    elif way > 1 and isinstance(value, dict) and value.get("shape") and value["values"]:
        width = len(value["values"]) // value["shape"][0]
        value["shape"], value["values"] = chance.choice(
            [
                ([value["shape"][0] - 1, *value["shape"][1:]], value["values"][width:]),
                ([value["shape"][0] * 2, *value["shape"][1:]], value["values"] * 2),
                ([*value["shape"], 2], value["values"] * 2),
                ([], value["values"][:1]),
            ]
        )
    else:
        parent[key] = chance.choice(ODD_VALUES)


def use(subject):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        subject.summary()
        subject._page()
        keep_files.answers(subject)
        fit = next(iter(subject.values())) if isinstance(subject, cb.Batch) else subject
        if isinstance(fit, cb.Result):
            for action in (fit.confint, lambda: fit.simulate(seed=1)):
                with contextlib.suppress(cb.InputError):
                    action()
