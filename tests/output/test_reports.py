import base64
import hashlib
import io
import shlex
from html.parser import HTMLParser

import pandas as pd
import pytest

import catchability as cb
from catchability import load
from catchability._output import batch_report, figures, report

OUR_TAGS = (
    "html head meta title style body section h1 h2 h3 p strong ul li div table thead tbody tr th "
    "td a img dl dt dd pre"
)


class Parsed(HTMLParser):
    """A page, checked to be self-contained and to hold only our own markup."""

    def __init__(self, path):
        super().__init__()
        self.texts, self.images, self.links, self.ids = [], [], [], []
        self.feed(path.read_text("utf-8"))
        self.text = "\n".join(self.texts)
        assert set(self.links) <= {f"#{name}" for name in self.ids}
        assert "url(" not in self.text

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        assert tag in OUR_TAGS.split()
        assert not any(name.startswith("on") for name in attrs)
        if tag == "img":
            image = base64.b64decode(attrs["src"].removeprefix("data:image/png;base64,"))
            assert image.startswith(b"\x89PNG")
            self.images.append(attrs["alt"])
        self.links += [attrs["href"]] if "href" in attrs else []
        self.ids += [attrs["id"]] if "id" in attrs else []

    def handle_data(self, data):
        if data.strip():
            self.texts.append(data.strip())


@pytest.fixture
def no_group_plots(monkeypatch):
    monkeypatch.setattr(batch_report, "MOST_PLOTS", 0)


def test_a_fit_report_has_every_part(fits, tmp_path):
    fit = fits["cod"]
    fit.report(tmp_path / "cod.html")
    page, description = Parsed(tmp_path / "cod.html"), fit._describe()
    estimate = f"{fit.params.estimate['intercept']:.4g}"
    expected = [*description.findings, *description.assumptions, description.reading, estimate]
    expected += [f"catchability {cb.__version__}", "VLMi", "quadrature", "day_night", "seed"]
    assert set(expected) <= set(page.texts)
    assert "Relative efficiency" in page.images[0]


def test_a_batch_has_its_problems_on_top(fits, tmp_path, monkeypatch):
    monkeypatch.setattr(batch_report, "MOST_PLOTS", 1)
    monkeypatch.setattr(batch_report, "_MOST_DETAILS", 2)
    fits.report(tmp_path / "all.html")
    page = Parsed(tmp_path / "all.html")
    assert page.text.index(fits["wolffish"].message) < page.text.index("All groups")
    order = [word for word in page.texts if word in fits]
    assert order[0] == order[3] == "wolffish"
    assert set(order[:3]) == set(fits)
    assert (len(page.images), len(page.links)) == (2, 2)
    assert "2 of the 3 groups have a section below, and 1 have plots" in page.text


@pytest.mark.usefixtures("no_group_plots")
def test_users_text_is_inert(few_tows, tmp_path):
    names = {"cod": "<b>cod</b>", "haddock": '"><script>x</script>', "wolffish": "{{ 7*7 }} $\\a$"}
    tows = few_tows.assign(species=few_tows.species.map(names))
    tows = tows.rename(columns={"species": "<i>kind</i>", "depth": "<u>"})
    fits = cb.calibration.fit_many(tows, "VLO", by="<i>kind</i>", covariates="`<u>`")
    fits.report(tmp_path / "all.html")
    assert {*names.values(), "<i>kind</i>", "<u>"} <= set(Parsed(tmp_path / "all.html").texts)
    for shown in (fits._repr_html_(), fits["<b>cod</b>"]._repr_html_()):
        assert not any(tag in shown for tag in ("<b>", "<script>", "<i>", "<u>"))


@pytest.mark.parametrize("label", ["$5 to $6", r"$\nosuch$", r"a\$b$", "$^$ " * 30])
def test_dollars_survive_in_a_plot(label):
    import matplotlib as mpl

    figure = figures.draw(label, {"a": lambda x, axes: figures.say_instead(axes, x)}, None, label)
    drawn = io.StringIO()
    with mpl.rc_context({"svg.fonttype": "none"}):
        figure.savefig(drawn, format="svg")
    assert drawn.getvalue().count("$") == 2 * label.count("$")


@pytest.mark.usefixtures("no_group_plots")
def test_the_command_in_a_report_repeats_it(command_line, few_tows, tmp_path):
    data, report, saved = (tmp_path / name for name in ("my tows.csv", "out.html", "out.json"))
    tows = few_tows.rename(columns={"control": "n old"})
    tows.assign(test=tows.test.mask(tows.index == 2)).to_csv(data, index=False)
    options = ["--by", "species", "--model", "VO", "--column", "control=n old", "--drop-missing"]
    first = command_line("calibration", data, *options, "--report", report, "--save", saved)
    assert first[0] == 0
    assert first[1] == load(saved).summary() + "\n"
    page, written = Parsed(report), report.read_bytes()
    assert page.text.count("Left out 1 row") == 1
    assert hashlib.sha256(data.read_bytes()).hexdigest() in page.texts
    report.unlink()
    assert command_line(*shlex.split(page.texts[page.texts.index("command") + 1])[1:]) == first
    assert report.read_bytes() == written


def test_open_limits_reach_the_edge_of_the_overview():
    columns = {"x": [1.0, 2.0], "x_lower": [-float("inf"), 1.5], "x_upper": [3.0, float("inf")]}
    axes = batch_report._plot_groups(pd.DataFrame(columns, ["a", "b"]), "x", "").axes[0]
    (left, _), (_, right) = (line[:, 0] for line in axes.collections[0].get_segments())
    assert (left, right) == axes.get_xlim()
    assert left < 1 < 3 < right


@pytest.mark.usefixtures("no_group_plots")
def test_an_open_limit_counts_as_a_problem(few_tows, tmp_path, monkeypatch):
    monkeypatch.setattr(batch_report, "_MOST_IN_OVERVIEW", 0)
    fits = cb.calibration.fit_many(few_tows[few_tows.species != "wolffish"], "VO")
    assert list(fits.table.status) == ["converged"] * 2
    fits._records.table[1, 3, 0] = float("inf")
    fits.report(tmp_path / "all.html")
    page = Parsed(tmp_path / "all.html")
    assert next(word for word in page.texts if word in fits) == "haddock"
    assert "Open limit (haddock)" in page.text


def test_a_fresh_seed_joins_the_command(command_line, tmp_path):
    data, report = tmp_path / "sets.csv", tmp_path / "out.html"
    cb.examples.load("longline_sets").head(120).to_csv(data, index=False)
    options = ["--result", "index", "--replicates", 20, "--report", report]
    first = command_line("longline", data, *options)
    texts = Parsed(report).texts
    words = shlex.split(texts[texts.index("command") + 1])
    assert words[-2:] == ["--seed", texts[texts.index("seed") + 1]]
    assert command_line(*words[1:]) == first


def test_criteria_keep_their_decimals():
    table = pd.DataFrame({"aic": [4948.434, float("nan")], "x": 4948.434})
    assert [c["cells"] for c in report._columns(table)] == [["4948.43", "-"], ["4948"] * 2]


def test_a_report_lists_the_users_columns(few_tows):
    tows = few_tows[few_tows.species == "cod"].rename(columns={"control": "n old"})
    fit = cb.calibration.fit(tows, "VO", columns={"control": "n old"})
    assert fit._provenance()["columns"] == "control=n old"
    conversion = cb.calibration.convert(tows, fit, to="test", columns={"count": "n old"})
    assert conversion._provenance()["columns"] == "count=n old"

    sets = cb.examples.load("longline_sets").rename(columns={"soak": "min", "other": "rest"})
    options = {"other": "rest", "columns": {"soak": "min"}}
    for result in (cb.longline.fit(sets, **options), cb.longline.index(sets, **options)):
        assert result._provenance()["columns"] == "soak=min, other=rest"

    tracks = cb.examples.load("tracks").query("track < 130").rename(columns={"track": "fish"})
    behaviour = cb.availability.estimate(tracks, z=-250, time=0, columns={"track": "fish"})
    assert behaviour._provenance()["columns"] == "track=fish"


def test_a_plot_from_a_batch_names_its_group(fits):
    sets, hauls = cb.examples.load("longline_sets"), cb.examples.load("hauls")
    batches = {
        "cod": fits,
        "hake": cb.capture.fit_many(hauls),
        2021: cb.longline.fit_many(sets),
        2022: cb.longline.posterior_many(sets, draws=200, between_sets=True, seed=1),
    }
    for group, batch in batches.items():
        assert batch[group].plot().get_suptitle().startswith(f"{group}: ")


def test_a_terminal_shows_progress_through_the_plots(fits, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(batch_report, "MOST_PLOTS", 2)
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    fits.report(tmp_path / "all.html")
    assert "0/2" in capsys.readouterr().err
