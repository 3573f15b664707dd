"""Scores `lamina risk` on real and simulated cases, beside mgcv. The last line printed is JSON."""

import argparse
import json
import math
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist
from scipy.special import xlogy

REAL_CASES = {"scotland": "scotland_lip.geojson", "penn": "penn_lung.geojson", "new_york": "ny_leukemia.gpkg"}
SPLITS = 6
REPLICATES = 50


@dataclass
class Cost:
    seconds: float
    gigabytes: float


def cost_of(words: list[str | Path]) -> Cost:
    start = time.perf_counter()
    _, status, usage = os.wait4(subprocess.Popen(words, stdout=subprocess.DEVNULL).pid, 0)
    if status != 0:
        sys.exit("This failed: " + " ".join(map(str, words)))
    return Cost(time.perf_counter() - start, usage.ru_maxrss / 1e6)


def read_plane(path: Path) -> gpd.GeoDataFrame:
    """The regions that have an area, in plane coordinates."""
    regions = gpd.read_file(path)
    if regions.crs.is_geographic and regions.total_bounds[3] <= 90:
        regions = regions.to_crs(regions.estimate_utm_crs() if len(regions) < 1000 else "EPSG:5070")
    regions = regions.set_crs("EPSG:5070", allow_override=True)
    regions.geometry = shapely.make_valid(regions.geometry.values, method="structure", keep_collapsed=False)
    return regions[regions.area > 0].reset_index(drop=True)


def neighbours(regions: gpd.GeoDataFrame) -> pd.DataFrame:
    """Regions that touch, counted from 1, and the shortest links that join the islands to the rest."""
    a, b = regions.sindex.query(regions.geometry, predicate="intersects")
    centres = regions.centroid.get_coordinates()
    while (labels := connected_components(coo_array((np.ones(len(a)), (a, b))))[1]).any():
        island = labels == np.bincount(labels).argmin()
        gaps = cdist(centres[island], centres[~island])
        row, column = np.unravel_index(gaps.argmin(), gaps.shape)
        ends = np.flatnonzero(island)[row], np.flatnonzero(~island)[column]
        a, b = np.append(a, ends), np.append(b, ends[::-1])
    return pd.DataFrame({"a": a + 1, "b": b + 1})[a != b]


def wavy_risks(regions: gpd.GeoDataFrame) -> pd.Series:
    """A wave and a half across the map, from 0.67 to 1.5."""
    centres = regions.centroid.get_coordinates()
    unit = (centres - centres.min()) / (centres.max() - centres.min())
    return np.exp(0.4 * np.sin(9 * unit["x"]) * np.cos(7 * unit["y"]))


@dataclass
class Trial:
    lamina: str
    data: Path
    work: Path
    random: np.random.Generator

    def fit(self, regions: gpd.GeoDataFrame, cases: pd.DataFrame, *more: str) -> tuple[pd.DataFrame, Cost]:
        """risk.csv, for columns of cases and the regions' column `expected`."""
        path, out = self.work / "regions.fgb", self.work / "out"
        layer = regions[["expected", "geometry"]].join(cases)
        layer.to_file(path, promote_to_multi=True, SPATIAL_INDEX="NO")
        words = ["--cases", ",".join(cases), "--expected", "expected", *more]
        cost = cost_of([self.lamina, "risk", path, *words, "-o", out, "--overwrite", "--quiet"])
        return pd.read_csv(out / "risk.csv"), cost

    def mgcv(self, model: str, regions: gpd.GeoDataFrame, cases: pd.DataFrame) -> tuple[pd.Series, float]:
        """The risks, in the order of risk.csv, and the seconds of the fits alone."""
        regions.centroid.get_coordinates().join(regions["expected"]).to_csv(self.work / "regions.csv")
        neighbours(regions).to_csv(self.work / "neighbours.csv")
        cases.to_csv(self.work / "cases.csv", index=False)
        cost_of(["Rscript", Path(__file__).with_suffix(".R"), self.work, model])
        numbers = np.loadtxt(self.work / "result.txt")
        return pd.Series(numbers[2:]), numbers[0]

    def drawn(self, regions: gpd.GeoDataFrame, risks: list[pd.Series]) -> pd.DataFrame:
        cases = [self.random.poisson(risk * regions["expected"]) for risk in risks]
        return pd.DataFrame(np.transpose(cases)).add_prefix("c")

    def held_out(self) -> dict[str, float]:
        """A random half of each region's cases predicts the other half; a fraction of a case goes whole."""
        figures = {}
        for name, file in REAL_CASES.items():
            regions = read_plane(self.data / file)
            regions["expected"] /= 2
            fractions, wholes = np.modf(regions["cases"].to_numpy())
            halves = self.random.binomial(wholes.astype(int), 0.5, (SPLITS, len(regions)))
            halves = halves + fractions * self.random.integers(2, size=halves.shape)
            seen = pd.DataFrame(halves.T).add_prefix("c")
            unseen = (regions["cases"].to_numpy() - halves).clip(0).ravel()
            fits = {model: self.mgcv(model, regions, seen)[0] for model in ("spline", "mrf")}
            fits["lamina"] = self.fit(regions, seen)[0]["risk"]
            means = pd.DataFrame(fits).mul(np.tile(regions["expected"], SPLITS), axis=0)
            deviances = means.apply(lambda mean, y=unseen: (xlogy(y, y / mean) - y + mean).sum())
            for model in ("spline", "mrf"):
                figures[f"{name}_over_{model}"] = deviances["lamina"] / deviances[model]
        return figures

    def coverage(self) -> dict[str, float]:
        """A cluster doubles the risk in a seventh of the regions. Scatter gives each its own factor too."""
        figures = {}
        for name, file in REAL_CASES.items():
            regions = read_plane(self.data / file)
            waves = wavy_risks(regions)
            gaps = map(regions.distance, regions.centroid.sample(REPLICATES, random_state=1))
            truths = {
                "smooth": [waves] * REPLICATES,
                "cluster": [waves * (1 + (gap < gap.quantile(1 / 7))) for gap in gaps],
                "scatter": [waves * self.random.lognormal(0, 0.2, len(waves)) for _ in range(REPLICATES)],
            }
            for kind, risks in truths.items():
                found = self.fit(regions, self.drawn(regions, risks), "--grid", "256")[0]
                truth = pd.concat(risks, ignore_index=True)
                figures[f"{name}_{kind}"] = truth.between(found["lower"], found["upper"]).mean()
        return figures

    def us_time(self) -> dict[str, float]:
        """mgcv fits the westernmost 400 and 800 counties, and a power through those gives its time."""
        people = pd.read_csv(self.data / "us_population.csv", dtype={"fips": str}, na_values=".").dropna()
        regions = read_plane(self.data / "us_counties.geojson").merge(people, on="fips")
        regions = regions.iloc[regions.centroid.x.argsort()].reset_index(drop=True)
        regions["expected"] = regions["pop1990"] / 2000
        cases = self.drawn(regions, [wavy_risks(regions)])
        seconds = self.fit(regions, cases)[1].seconds
        few, more = (self.mgcv("mrf", regions[:n], cases[:n])[1] for n in (400, 800))
        power = min(math.log2(more / few), 3)
        whole = more * (len(regions) / 800) ** power
        return {"seconds": seconds, "mgcv_800_seconds": more, "power": power, "speedup": whole / seconds}

    def communes_time(self) -> dict[str, float]:
        regions = gpd.read_file(self.data / "france_communes.fgb").to_crs("EPSG:3035")
        regions["expected"] = regions["pop"] / 500
        cost = self.fit(regions, self.drawn(regions, [wavy_risks(regions)]))[1]
        words = ["--value", "log_density", "-o", str(self.work / "map"), "--overwrite", "--quiet"]
        plain = cost_of([self.lamina, "map", self.data / "france_communes.fgb", *words])
        return {"seconds": cost.seconds, "map_ratio": cost.seconds / plain.seconds, "GB": cost.gigabytes}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lamina", help="the command")
    parser.add_argument("data", type=Path, help="the folder of real data")
    parser.add_argument("work", type=Path, help="a folder for the results")
    parser.add_argument("measure", choices=("held_out", "coverage", "us_time", "communes_time"))
    options = parser.parse_args()
    options.work.mkdir(parents=True, exist_ok=True)
    trial = Trial(options.lamina, options.data, options.work, np.random.default_rng(1))
    print(json.dumps(getattr(trial, options.measure)()))


if __name__ == "__main__":
    main()
