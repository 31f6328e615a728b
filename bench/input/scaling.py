"""Time and memory of each reader at a usual size and at ten times that, on simulated files."""

import io
import json
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import catchability as cb
from catchability._input import read_datras, read_echoview, read_iphc
from catchability.calibration._tows import paired_frame

FACTOR = 10


def tows(rows):
    one = cb.examples.load("paired_tows")
    copies = [one.assign(pair=one.pair + 100 * copy) for copy in range(rows // len(one) + 1)]
    return pd.concat(copies, ignore_index=True)[:rows]


def long_form(rows):
    wide = tows(rows // 2)
    sides = [
        wide[["species", "pair", "length"]].assign(
            vessel=role,
            count=wide[role],
            effort=wide[f"{role}_effort"],
            fraction=wide[f"{role}_fraction"],
        )
        for role in ("control", "test")
    ]
    return pd.concat(sides).to_csv(index=False).encode()


def workbook(rows):
    tows(rows).to_excel(book := io.BytesIO(), index=False)
    return book.getvalue()


def datras(rows):
    record = np.arange(rows)
    haul = {"Year": 2020, "Quarter": 1, "Ship": "45CE"}
    hauls = {"RecordType": "HH", **haul, "HaulNo": np.arange(rows // 200), "HaulDur": 30}
    hauls |= {"HaulVal": "V", "DataType": "R", "Distance": 3700}
    lengths = {"RecordType": "HL", **haul, "HaulNo": record // 200, "SubFactor": 2, "LngtCode": 1}
    lengths |= {"SpecCode": record // 10 % 97, "LngtClass": record % 10, "HLNoAtLngt": record % 7}
    return "".join(pd.DataFrame(block).to_csv(index=False) for block in (hauls, lengths)).encode()


def echoview(rows):
    times = pd.Timestamp("2022-07-27") + pd.to_timedelta(100 * np.arange(rows), unit="ms")
    stamps = pd.Series(times.astype(str))
    echoes = {"Region_ID": np.arange(rows) // 40}
    echoes |= {"Ping_date": stamps.str[:10], "Ping_time": stamps.str[11:]}
    random = np.random.default_rng(1)
    for name in ("Distance_minor_axis", "Distance_major_axis", "Target_true_depth"):
        echoes[name] = random.uniform(1, 30, rows).round(6)
    return pd.DataFrame(echoes).to_csv(index=False).encode()


def iphc(rows):
    """One table that serves as both files, with one row a set."""
    sets = {"Stlkey": np.arange(rows), "Year": 2021, "Station": 1, "Eff": "Y", "Soak time": 400}
    sets |= {"Species Name": "Empty Hook", "HooksObserved": 160, "Number Observed": 150}
    return pd.DataFrame(sets).to_csv(index=False).encode()


def european(rows):
    text = tows(rows).to_csv(index=False, sep=";", decimal=",")
    return f"Survey, 2005\n\n{text}\n  \n".encode("utf-16")


#: The usual number of rows, what writes such a file, and what reads it.
JOBS = {
    "CSV": (20_000, lambda rows: tows(rows).to_csv(index=False).encode(), cb.read_table),
    "untidy UTF-16": (5_000, european, cb.read_table),
    "Excel": (1_000, workbook, cb.read_table),
    "Parquet": (20_000, lambda rows: tows(rows).to_parquet(), cb.read_table),
    "long form": (20_000, long_form, lambda path: paired_frame(path, None, "species")),
    "DATRAS": (10_000, datras, read_datras),
    "Echoview": (4_000, echoview, read_echoview),
    "IPHC": (2_000, iphc, lambda path: read_iphc(path, path)),
}


def measure(job, path):
    """CPU seconds, and peak bytes. Arrow keeps its own peak, so this needs a new process."""
    import pyarrow

    warnings.simplefilter("ignore", cb.DataWarning)
    read, times = JOBS[job][2], []
    for _ in range(2):
        start = time.process_time()
        read(path)
        times.append(time.process_time() - start)
    tracemalloc.start()
    read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(times), peak + pyarrow.default_memory_pool().max_memory()


def measure_both(job, paths):
    command = [sys.executable, "-m", __spec__.name, job, *map(str, paths)]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def main():
    results = []
    with tempfile.TemporaryDirectory() as folder:
        paths = Path(folder, "usual"), Path(folder, "large")
        for job, (rows, write, _) in JOBS.items():
            for path, size in zip(paths, (rows, FACTOR * rows), strict=True):
                path.write_bytes(write(size))
            (seconds, peak), (more_seconds, more_peak) = measure_both(job, paths)
            results.append(
                {
                    "file": job,
                    "rows": rows,
                    "CPU (ms)": round(1e3 * seconds),
                    "peak (MB)": round(peak / 1e6, 1),
                    f"time at {FACTOR}x": round(more_seconds / seconds, 1),
                    f"memory at {FACTOR}x": round(more_peak / peak, 1),
                }
            )
    print(pd.DataFrame(results).to_string(index=False))


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(json.dumps([measure(sys.argv[1], path) for path in sys.argv[2:]]))
    else:
        main()
