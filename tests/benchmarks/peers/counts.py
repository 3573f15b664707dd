"""Sums real census counts, splits them again with `lamina disaggregate` and with tobler, and scores both.

The last line printed is JSON, with those summary figures that the chosen cases and variants allow.
"""

import argparse
import json
import math
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
from scipy.ndimage import gaussian_filter
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

CASES = ("us_states", "us_groups", "france", "ny_counties", "ny_groups")
VARIANTS = ("plain", "postcodes", "noise")
GROUP_SIZE = 7
GROUPING_ROUNDS = 10
# The standard deviation of each band's blur, in cells. Zero leaves white noise.
NOISE_SCALES = (0, 0, 3, 12, 50)


@dataclass
class Score:
    case: str
    variant: str
    misplaced: float
    ratio: float
    inside: float
    seconds: float


def read_parts(case: str, data: Path) -> gpd.GeoDataFrame:
    """The fine units that have both a count and an area, in an equal-area system."""
    if case.startswith("us"):
        people = pd.read_csv(data / "us_population.csv", dtype={"fips": str}, na_values=".")
        units = gpd.read_file(data / "us_counties.geojson").merge(people[["fips", "pop1990"]], on="fips")
        name, count, system = "fips", "pop1990", "EPSG:5070"
    elif case == "france":
        units = gpd.read_file(data / "france_communes.fgb")
        name, count, system = "code", "pop", "EPSG:3035"
    else:
        units = gpd.read_file(data / "ny_leukemia.gpkg")
        name, count, system = "tract", "pop1980", "EPSG:5070"
    parts = units.rename(columns={name: "id", count: "truth"})[["id", "truth", "geometry"]].to_crs(system)
    parts.geometry = shapely.make_valid(parts.geometry.values, method="structure", keep_collapsed=False)
    return parts[parts["truth"].notna() & (parts.area > 0)].sort_values("id", ignore_index=True)


def halved(centres: pd.DataFrame, count: int) -> list[pd.Index]:
    """Halves the points across their longest axis, again and again, into groups of nearly equal size."""
    if count == 1:
        return [centres.index]
    axis = np.linalg.eigh(centres.cov())[1][:, -1]
    along = centres.to_numpy() @ (axis * math.copysign(1, axis[0]))
    ordered = centres.iloc[np.argsort(along, kind="stable")]
    half = count // 2
    cut = round(len(ordered) * half / count)
    return halved(ordered.iloc[:cut], half) + halved(ordered.iloc[cut:], count - half)


def compact_groups(centres: pd.DataFrame) -> pd.Series:
    """A group for each point, by k-means that keeps the groups' sizes."""
    start = halved(centres, round(len(centres) / GROUP_SIZE))
    groups = pd.concat([pd.Series(f"g{k}", index=rows) for k, rows in enumerate(start)]).sort_index()
    for _ in range(GROUPING_ROUNDS):
        seats = centres.groupby(groups).transform("mean")
        taken = linear_sum_assignment(cdist(centres, seats, "sqeuclidean"))[1]
        groups = groups.iloc[taken].set_axis(centres.index)
    return groups


def source_ids(case: str, parts: gpd.GeoDataFrame) -> pd.Series:
    if case.endswith("groups"):
        return compact_groups(parts.centroid.get_coordinates())
    return parts["id"].str[: 5 if case == "ny_counties" else 2]


def build_case(case: str, data: Path, work: Path) -> tuple[Path, Path]:
    paths = work / f"{case}_sources.fgb", work / f"{case}_parts.fgb"
    if not all(path.exists() for path in paths):
        parts = read_parts(case, data)
        labelled = parts.assign(id=source_ids(case, parts)).rename(columns={"truth": "people"})
        sources = labelled.dissolve("id", aggfunc="sum", as_index=False)
        for layer, path in zip((sources, parts), paths, strict=True):
            # An index would reorder the rows.
            layer.to_file(path, promote_to_multi=True, SPATIAL_INDEX="NO")
    return paths


def build_noise(data: Path, work: Path) -> Path:
    path = work / "noise.tif"
    if not path.exists():
        with rasterio.open(data / "us_postcodes.tif") as model:
            profile, shape = {**model.profile, "count": len(NOISE_SCALES)}, model.shape
        random = np.random.default_rng(1)
        with rasterio.open(path, "w", **profile) as raster:
            for band, scale in enumerate(NOISE_SCALES, start=1):
                noise = gaussian_filter(random.standard_normal(shape), scale)
                raster.write(((noise - noise.mean()) / noise.std()).astype("float32"), band)
    return path


def misplaced(fit: pd.Series, truth: pd.Series) -> float:
    return float(np.abs(fit.to_numpy() - truth.to_numpy()).sum() / 2 / truth.sum())


def even_spread(sources: Path, parts: Path, reuse: bool) -> dict[str, float]:
    """The share that tobler misplaces, and its seconds, which include reading but not Python's start."""
    cache = sources.with_suffix(".tobler.json")
    if not (reuse and cache.exists()):
        from tobler.area_weighted import area_interpolate  # Importing it takes seconds.

        start = time.perf_counter()
        targets = gpd.read_file(parts)
        regions = gpd.read_file(sources).astype({"people": float})
        fit = area_interpolate(regions, targets, extensive_variables=["people"])["people"]
        seconds = time.perf_counter() - start
        cache.write_text(json.dumps({"misplaced": misplaced(fit, targets["truth"]), "seconds": seconds}))
    return dict(json.loads(cache.read_text()))


def timed(words: list[str | Path]) -> float:
    start = time.perf_counter()
    if subprocess.run(words, stdout=subprocess.DEVNULL, check=False).returncode != 0:
        sys.exit("This failed: " + " ".join(map(str, words)))
    return time.perf_counter() - start


def split(case: str, variant: str, even_share: float, options: argparse.Namespace) -> Score:
    sources, parts = build_case(case, options.data, options.work)
    out = options.work / f"{case}_{variant}"
    words = [options.lamina, "disaggregate", sources, "--count", "people", "--id", "id", "--onto", parts]
    words += ["-o", out, "--overwrite", "--quiet"]
    if options.grid:
        words += ["--grid", options.grid]
    if variant != "plain":
        words += ["--log-covariate", options.data / "us_postcodes.tif"]
    if variant == "noise":
        words += ["--covariate", build_noise(options.data, options.work)]
    seconds = math.nan if options.no_time else timed(words)
    timed([*words, "--se"])

    truth = gpd.read_file(parts, ignore_geometry=True)["truth"]
    onto = pd.read_csv(out / "onto.csv")
    share = misplaced(onto["fit"], truth)
    inside = float(truth.between(onto["lower"], onto["upper"]).mean())
    return Score(case, variant, share, share / even_share, inside, seconds)


def summarise(scores: list[Score]) -> dict[str, float]:
    plain, postcodes, noise = ({s.case: s.ratio for s in scores if s.variant == name} for name in VARIANTS)
    inside = [score.inside for score in scores]
    figures = {"mean_inside": statistics.mean(inside), "least_inside": min(inside)}
    if plain:
        figures["mean_ratio"] = statistics.geometric_mean(plain.values())
        figures["worst_ratio"] = max(plain.values())
    if postcodes:
        figures["postcodes_ratio"] = max(postcodes.values())
    if postcodes and noise:
        figures["noise_change"] = max((noise[case] / postcodes[case] - 1 for case in noise), key=abs)
    return figures


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lamina", help="the command")
    parser.add_argument("data", type=Path, help="the folder of real data")
    parser.add_argument("work", type=Path, help="a folder for the results and the cases, which are reused")
    parser.add_argument("--cases", nargs="+", choices=CASES, default=CASES)
    parser.add_argument("--variants", nargs="+", choices=VARIANTS, default=VARIANTS, help="of the US cases")
    parser.add_argument("--grid", help="passed to lamina")
    parser.add_argument("--reuse-tobler", action="store_true", help="take its result from an earlier run")
    parser.add_argument("--no-time", action="store_true", help="skip the timed run, which is without --se")
    return parser.parse_args()


def main(options: argparse.Namespace) -> None:
    options.work.mkdir(parents=True, exist_ok=True)
    scores = []
    print("case         variant    misplaced  tobler's   ratio  inside  seconds  tobler's")
    for case in options.cases:
        even = even_spread(*build_case(case, options.data, options.work), options.reuse_tobler)
        for variant in options.variants if case.startswith("us") else ["plain"]:
            score = split(case, variant, even["misplaced"], options)
            scores.append(score)
            print(
                f"{case:13}{variant:10}{score.misplaced:10.4f}{even['misplaced']:10.4f}{score.ratio:8.3f}"
                f"{score.inside:8.3f}{score.seconds:9.2f}{even['seconds']:10.2f}",
                flush=True,
            )
    print(json.dumps(summarise(scores)))


if __name__ == "__main__":
    main(parse_options())
