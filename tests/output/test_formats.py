"""The promise that a saved file works in every later release."""

import json

import pytest

from catchability._storage import document, load
from output import keep_files, saved_files

CURRENT = saved_files.FOLDER / str(document.FORMAT_VERSION)
KEPT = sorted(saved_files.FOLDER.glob("*/*.fit.json"))


def test_stored_fields_change_only_with_a_new_version():
    promised = json.loads((CURRENT / "layout.json").read_text())
    found = saved_files.layout()
    advice = 'See "Changing what is stored" in docs/output.md.'
    assert {kind: found.get(kind) for kind in promised} == promised, advice
    assert found.keys() == promised.keys(), f"A new kind needs a kept file. {advice}"


def test_every_version_has_files_and_a_way_forward():
    versions = range(1, document.FORMAT_VERSION + 1)
    assert {int(path.parent.name) for path in KEPT} == set(versions)
    assert set(document.MIGRATIONS) == set(versions[:-1])


def test_every_kind_has_a_kept_file():
    text = "".join(path.read_text() for path in CURRENT.glob("*.fit.json"))
    kinds = [kind for kind in saved_files.layout() if not kind.startswith("(")]
    assert [kind for kind in kinds if f'"{kind}"' not in text] == []


@pytest.mark.parametrize("path", KEPT, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_kept_file_gives_the_answers_that_it_first_gave(path):
    subject = load(path)
    first = json.loads((path.parent / "answers.json").read_text())[path.name]
    now = keep_files.answers(subject)
    for question, columns in first.items():
        for name, values in columns.items():
            wanted = [pytest.approx(x, rel=1e-9) if type(x) is float else x for x in values]
            assert now[question][name] == wanted, (question, name)
    assert subject.summary()


@pytest.mark.parametrize("name", keep_files.EXAMPLES)
def test_a_fresh_result_of_each_kind_comes_back_exactly(name, tmp_path):
    subject = keep_files.EXAMPLES[name]()
    subject.save(tmp_path / "saved.json")
    saved_files.assert_same(subject, load(tmp_path / "saved.json"))
