"""A thin plate spline at a given lambda. Arguments: the folder of common.R's description, and lambda."""

import math
import sys
import time
from pathlib import Path

import numpy as np
from scipy.interpolate import RBFInterpolator


def main(folder: Path, smoothing: float) -> None:
    data = np.loadtxt(folder / "data.csv", delimiter=",", skiprows=1)
    places = np.loadtxt(folder / "places.csv", delimiter=",", skiprows=1)
    # scipy's kernel, r^2 log r, is 8 pi times the Green's function.
    ridge = 8 * math.pi * len(data) * smoothing
    seconds = math.inf
    for _ in range(5):
        start = time.perf_counter()
        fit = RBFInterpolator(data[:, :2], data[:, 2], smoothing=ridge, kernel="thin_plate_spline")
        seconds = min(seconds, time.perf_counter() - start)
        if seconds > 3:
            break
    np.savetxt(folder / "result.txt", [seconds, 0, *fit(places)])


if __name__ == "__main__":
    main(Path(sys.argv[1]), float(sys.argv[2]))
