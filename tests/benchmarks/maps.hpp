#pragma once

#include "lamina/io/vector/map_files.hpp"
#include "lamina/quadrature/coverage.hpp"
#include "tests/benchmarks/measure.hpp"

namespace lamina::benchmarks {

inline const MapInput& us_unemployment() {
  static const MapInput input = io::read_map_input(Context(), {.regions = data_path("us_counties.geojson"),
                                                               .values = {"rate"},
                                                               .table = data_path("us_unemployment_2009.tsv"),
                                                               .key = "fips=id"});
  return input;
}

inline Functionals means_on_grid(const std::vector<Region>& regions, Index cells) {
  return region_means(regions, Grid::with_cells(bounding_box(regions), cells));
}

}  // namespace lamina::benchmarks
