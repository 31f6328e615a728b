"""Simulated designs with the summaries of Cadigan and Dowden's Table 2.

Their catches are unpublished. These have the same pairs, total catch and quartiles of catch, and
nearly the same CV and number of rows at length. The shape of the lengths is our assumption: normal,
with pairs' means varying by half the sd within a pair.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd


class Summary(NamedTuple):
    pairs: int
    rows: int
    fish: int
    quartiles: tuple[float, float, float]
    cv: float


TABLE_2 = {
    "American plaice": Summary(105, 2035, 11494, (9, 40, 169), 1.26),
    "Atlantic cod": Summary(91, 1132, 3926, (2, 4, 31), 2.17),
    "deepwater redfish": Summary(63, 1030, 12069, (14, 88, 379), 1.04),
    "Greenland halibut": Summary(56, 585, 1359, (4, 13.5, 36), 1.20),
    "thorny skate": Summary(79, 990, 2394, (3, 9, 20), 2.26),
    "witch flounder": Summary(57, 970, 5046, (6, 52, 151), 1.08),
    "yellowtail flounder": Summary(24, 536, 5795, (5, 159, 503), 1.02),
}


def pair_totals(summary):
    """Geometric steps from one fish through the quartiles, then a tail fitted to the sum and CV."""
    rank = np.arange(summary.pairs)
    knots = (summary.pairs - 1) * np.array([0.25, 0.5, 0.75])
    # Both neighbours of a quartile that falls between two pairs take its value.
    places = np.concatenate([[0], np.column_stack([np.floor(knots), np.ceil(knots)]).ravel()])
    values = np.concatenate([[1], np.repeat(summary.quartiles, 2)])
    exact = np.exp(np.interp(rank, places, np.log(values)))
    body = np.where(rank < knots[1], np.floor(exact + 0.499), np.floor(exact + 0.501))
    beyond = np.maximum(rank - places[-1], 0) / (rank[-1] - places[-1])

    def with_tail(power):
        tail = beyond**power
        totals = body + np.floor(tail * (summary.fish - body.sum()) / tail.sum())
        totals[-1] += summary.fish - totals.sum()
        return totals.astype(int)

    candidates = map(with_tail, np.geomspace(0.1, 30, 400))
    return min(candidates, key=lambda totals: abs(totals.std(ddof=1) / totals.mean() - summary.cv))


def design(species):
    """Rows at length. A study uses only each row's total, so all fish are given to the control."""
    summary = TABLE_2[species]
    # The legacy generator is the one whose streams NumPy promises never to change.
    random = np.random.RandomState(2010)
    pair = np.repeat(np.arange(summary.pairs), pair_totals(summary))
    size = random.normal(size=summary.fish) + random.normal(0, 0.5, summary.pairs)[pair]

    def lengths(sd):
        return np.round(200 + sd * size)

    def excess_rows(sd):
        return abs(len(np.unique(1000 * pair + lengths(sd))) - summary.rows)

    fish = pd.DataFrame(
        {"pair": pair, "length": lengths(min(np.arange(2, 30, 0.1), key=excess_rows))}
    )
    return fish.groupby(["pair", "length"]).size().rename("control").reset_index().assign(test=0)


def summarise(table):
    totals = table.groupby("pair")["control"].sum()
    quartiles = tuple(totals.quantile([0.25, 0.5, 0.75]))
    return Summary(
        len(totals), len(table), int(totals.sum()), quartiles, totals.std() / totals.mean()
    )
