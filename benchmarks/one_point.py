"""One point of a Wendland fit, at a million sites beside ten thousand."""

import wendland_fit
from _tools import agree, race, report

import qrbf

POINT = [50.3, 49.6]  # inside both grids
CALLS = 100  # timed together, as one takes under a millisecond
SETTINGS = ({"method": "paper"}, {"method": "walk", "degree": 0}, {"method": "projection"})
READINGS = {
    "f(point)": lambda f: f(POINT),
    "f.measure(point)": lambda f: f.measure(POINT, rng=0),
}


def fit(side, settings):
    sites, values = wendland_fit.problem(side, side)
    return qrbf.fit(sites, values, qrbf.Wendland(wendland_fit.RADIUS), **settings)


def compare(settings, side=1000):
    large = fit(side, settings)
    small = fit(100, settings)
    print(f"A jittered unit grid, {settings}")
    agree(large.measure(POINT, shots=10**16, rng=0).value, large(POINT), 1e-2)
    for name, read in READINGS.items():
        # The first call builds the sites' search tree, so the least of the times leaves that out.
        (many, few), _ = race(
            lambda read=read: [read(large) for _ in range(CALLS)],
            lambda read=read: [read(small) for _ in range(CALLS)],
        )
        what = f"{name}, {side**2:,} sites / 10,000"
        report(what, many / CALLS, few / CALLS, "target: at most 1.5")


if __name__ == "__main__":
    for settings in SETTINGS:
        compare(settings)
