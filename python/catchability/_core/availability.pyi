from typing import Any

from catchability._types import Array, Floats, Integers

def simulate(
    run: dict[str, Any],
    y: Floats,
    z: Floats,
    times: Floats,
    count: int,
    first: Integers,
    school_size: int,
    school_share: float,
    /,
) -> tuple[Floats, Floats]: ...
def probability_map(
    run: dict[str, Any], y: Floats, z: Floats, stop: float, /
) -> tuple[Floats, Floats]: ...
def caught_given_seen(run: dict[str, Any], z: Floats, /) -> Floats: ...
def integrate(
    run: dict[str, Any], height: Floats, density: Floats, seen_velocities: dict[str, Floats], /
) -> dict[str, float]: ...
def smooth(
    pings: dict[str, Array], options: dict[str, Any], kind: int, spar: float, threads: int, /
) -> dict[str, Floats]: ...
def estimate_kalman(
    pings: dict[str, Array], options: dict[str, Any], threads: int, /
) -> dict[str, Any]: ...
def estimate_moments(
    pings: dict[str, Array], smoothed: dict[str, Floats], options: dict[str, Any], threads: int, /
) -> dict[str, Any]: ...
