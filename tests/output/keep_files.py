"""Writes the kept files of the current format version that are missing. All data are simulated.

Run it as ``PYTHONPATH=tests python -m output.keep_files``. It never rewrites one.
"""

import functools
import json
import warnings

import catchability as cb
from catchability._output.formats import strict
from catchability._storage import document
from output import saved_files


def _tows(*species):
    tows = cb.examples.load("paired_tows")
    tows = tows[tows.species.isin(species) & (tows.pair <= 12) & (tows.length % 6 == 0)]
    return tows.drop(columns=["control_fraction", "test_fraction"])


def _hauls(*species):
    hauls = cb.examples.load("hauls")
    return hauls[hauls.species.isin(species)].groupby("species").head(25)


def _sets():
    sets = cb.examples.load("longline_sets")
    return sets[sets.year >= 2021].groupby(["year", "stratum"]).head(4)


def _stated_behaviour():
    rates = {"beta_y": 0.2, "beta_z": 0.3, "sigma_y": 0.1, "sigma_z": 0.05}
    drift = [[0, 0.2], [0.1, -0.1]]
    return cb.availability.Behaviour.from_grid(
        z=[-200, -50], time=[-60, 60], drift_y=drift, **rates
    )


def _estimated_behaviour():
    tracks = cb.examples.load("tracks")
    tracks = tracks[tracks.z.between(-250, -150) & tracks.time.between(-60, 60)]
    tracks = tracks[tracks.track.isin(tracks.track.unique()[:20])].groupby("track").head(20)
    return cb.availability.estimate(tracks, z=[-220, -180], time=[-20, 20], max_lag=10)


def _quietly(make):
    @functools.wraps(make)
    def run():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", cb.DataWarning)
            return make()

    return run


EXAMPLES = {
    "calibration": lambda: cb.calibration.fit(_tows("cod"), "VLMis", covariates="day_night"),
    "calibration_batch": lambda: cb.calibration.fit_many(_tows("plaice", "wolffish"), "VM"),
    "calibration_smooth": lambda: cb.calibration.fit(_tows("cod"), "BB4"),
    "calibration_comparison": lambda: cb.calibration.compare(_tows("cod"), ["VLMi", "BI2"]),
    "capture": lambda: cb.capture.fit(_hauls("poor cod"), "2b"),
    "capture_joint": lambda: cb.capture.fit_joint(_hauls("whiting", "poor cod")),
    "capture_comparison": lambda: cb.capture.compare(_hauls("hake"), ["1", "3"]),
    "longline": lambda: cb.longline.fit(_sets(), "MEM1"),
    "longline_posterior": lambda: cb.longline.posterior(_sets(), draws=50, seed=1),
    "longline_index": lambda: cb.longline.index(_sets(), ["MEM1", "CPUE"], replicates=20, seed=1),
    "behaviour_stated": _stated_behaviour,
    "behaviour_estimated": _estimated_behaviour,
}
EXAMPLES = {name: _quietly(make) for name, make in EXAMPLES.items()}


def answers(subject):
    """Tables that depend only on what is stored, so that no later release may change them."""
    tables = {"table": subject._table()}
    fit = getattr(subject, "best", subject)
    if isinstance(fit, cb.calibration.Fit):
        tables["relative_efficiency"] = fit.relative_efficiency([25, 40, 55])
    return {
        question: {str(name): list(map(strict, values)) for name, values in table.items()}
        for question, table in tables.items()
    }


def main():
    folder = saved_files.FOLDER / str(document.FORMAT_VERSION)
    folder.mkdir(parents=True, exist_ok=True)
    first_answers = {}
    for name, make in EXAMPLES.items():
        path = folder / f"{name}.fit.json"
        if not path.exists():
            subject = make()
            subject.save(path)
            first_answers[path.name] = answers(subject)
    _add_to(folder / "answers.json", first_answers)
    _add_to(folder / "layout.json", saved_files.layout())


def _add_to(path, entries):
    kept = json.loads(path.read_text()) if path.exists() else {}
    merged = dict(sorted((entries | kept).items()))
    path.write_text(document._laid_out(merged) + "\n")


if __name__ == "__main__":
    main()
