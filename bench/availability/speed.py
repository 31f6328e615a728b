"""Availability beside Numba, on one thread: python -m bench.availability.speed

Numba does a tenth of the fish at every start, and its time is multiplied by ten.
"""

import numpy as np
from bench.availability import numba_peer
from bench.harness import Comparison, best_time, show

import catchability as cb
from catchability.examples import _tracks

FISH = 5000
PEER_FISH = FISH // 10
Y = np.arange(0, 101, 5.0)
#: The paper's two maps: (column, depths, stop).
MAPS = (("p_trawl", np.arange(-300, -249, 5.0), 600), ("p_beam", np.arange(-300, 1, 20.0), 0))
GEAR = cb.availability.Gear()


def paper_maps(behaviour, fish=FISH, seed=1, **options):
    options |= {"fish": fish, "seed": seed, "threads": 1}
    tables = [
        cb.availability.probability_map(behaviour, GEAR, y=Y, z=z, stop=stop, **options).table[name]
        for name, z, stop in MAPS
    ]
    return np.concatenate(tables)


def comparisons():
    truth, tables = _tracks.behaviour(), numba_peer.tables()
    random = np.random.default_rng(1)
    peer_runs = []

    def peer_maps():
        starts = [(y, z, stop - numba_peer.START) for _, zs, stop in MAPS for z in zs for y in Y]
        fish = PEER_FISH if peer_runs else 1  # The first run compiles.
        peer_runs.append([numba_peer.follow(random, y, z, fish, n, *tables) for y, z, n in starts])

    peer = best_time(peer_maps, 2) * FISH / PEER_FISH
    ours, theirs = paper_maps(truth), np.mean(peer_runs[1:], axis=0)
    busy = ours > 0.02
    variance = (ours * (1 - ours))[busy] * (1 / FISH + 1 / (2 * PEER_FISH))
    distance = np.sqrt(np.mean((ours - theirs)[busy] ** 2 / variance))
    accuracy = f"{distance:.2f} Monte Carlo errors from the peer (rms)"
    seconds = best_time(lambda: paper_maps(truth))
    yield Comparison("The paper's two maps", "Numba", seconds, peer, accuracy)

    tracks = _tracks.simulate(20_000)
    estimated = cb.availability.estimate(tracks, threads=1)
    seconds = best_time(lambda: paper_maps(estimated), 3)
    yield Comparison("The same, with beta and sigma varying", "Numba", seconds, peer, "")

    def independent():
        options = {"y": 35, "z": -280, "fish": 10_000, "seed": 1, "scheme": "forward", "threads": 1}
        return cb.availability.probability_map(truth, GEAR, **options).table.p_trawl[0]

    def peer_independent():
        return numba_peer.follow(random, 35.0, -280.0, 10_000, 1200, *tables)

    yield Comparison(
        "10,000 independent fish, 1,200 steps of 1 s",
        "Numba",
        best_time(independent),
        best_time(peer_independent),
        f"p = {independent():.3f}, against {peer_independent():.3f}",
    )
    for method in ("kalman", "moments"):
        seconds = best_time(lambda m=method: cb.availability.estimate(tracks, m, threads=1), 1)
        job = f"Behaviour from 20,000 tracks, {method}"
        yield Comparison(job, "Numba's two maps", seconds, peer, "see bench.availability.recovery")


if __name__ == "__main__":
    show(comparisons())
