import os
import stat

import pytest

import catchability as cb
from catchability import load
from catchability._output import files

posix = pytest.mark.skipif(os.name != "posix", reason="needs modes, links and pipes")


@pytest.mark.parametrize(
    ("fault", "raised"),
    [(OSError(28, "No space left on device"), cb.InputError), (KeyboardInterrupt(), None)],
)
def test_a_failed_write_leaves_the_old_file(fits, tmp_path, monkeypatch, fault, raised):
    def fail(_):
        raise fault

    (tmp_path / "fit.json").write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised or type(fault)):
        fits.save(tmp_path / "fit.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("action", ["save", "report"])
def test_python_never_replaces_the_data(fits, tows_file, action):
    before = tows_file.read_bytes()
    with pytest.raises(cb.InputError, match="may hold your data"):
        getattr(fits, action)(tows_file)
    assert tows_file.read_bytes() == before


def test_an_earlier_save_is_replaced_whatever_its_name(fits, tmp_path):
    fits.save(tmp_path / "result")
    fits["cod"].save(tmp_path / "result")
    assert isinstance(load(tmp_path / "result"), cb.calibration.Fit)


@posix
@pytest.mark.parametrize("option", ["--output", "--report", "--save"])
@pytest.mark.parametrize("link", [None, os.link, os.symlink])
def test_a_command_never_replaces_its_input(command_line, tows_file, option, link):
    before, target = tows_file.read_bytes(), tows_file
    if link:
        link(tows_file, target := tows_file.with_name("alias.json"))
    code, output, errors = command_line("calibration", tows_file, option, target)
    assert (code, output) == (2, "")
    assert "is the input file" in errors
    assert tows_file.read_bytes() == before


def test_nor_a_file_redirected_to_standard_input(command_line, tows_file, monkeypatch):
    with open(tows_file) as file:
        monkeypatch.setattr("sys.stdin", file)
        assert "is the input file" in command_line("calibration", "-", "--output", tows_file)[2]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--output a.json --save a.json", "both name"),
        ("--report absent/a.html", "there is no folder"),
        ("--save .", "it is a folder"),
        ("--output a.xlsx", "ends in .csv"),
    ],
)
def test_bad_targets_are_refused_before_the_data_are_read(
    command_line, tmp_path, monkeypatch, options, words
):
    monkeypatch.chdir(tmp_path)
    code, _, errors = command_line("calibration", "unread.csv", *options.split())
    assert code == 2
    assert words in errors


@posix
def test_links_and_modes_are_kept(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.write_text("old")
    real.chmod(0o640)
    link.symlink_to(real)
    files.write_text(link, "new")
    assert link.is_symlink()
    assert (real.read_text(), stat.S_IMODE(real.stat().st_mode)) == ("new", 0o640)


@posix
def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    files.write_text(tmp_path / "pipe", "rows")
    assert os.read(reader, 10) == b"rows"
    os.close(reader)


def test_a_report_is_not_passed_off_as_a_pdf(cod, tmp_path):
    with pytest.raises(cb.InputError, match=r"such as cod\.html"):
        cb.calibration.fit(cod, "VO").report(tmp_path / "cod.pdf")
    assert not list(tmp_path.iterdir())
