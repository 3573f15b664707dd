#pragma once

#include <fmt/format.h>

#include <cmath>
#include <numbers>
#include <set>
#include <string>
#include <vector>

#include "tests/support/numbers.hpp"

// Files with the awkward traits of real data, for the machines that lack LAMINA_TEST_DATA.
namespace lamina::testing {

/// Standard normal, by Box and Muller's method.
inline std::vector<double> normal_numbers(unsigned seed, Index count) {
  const std::vector<double> uniform = uniform_numbers(seed, 2 * count);
  std::vector<double> numbers(count);
  for (Index i = 0; i < count; ++i)
    numbers[i] =
        std::sqrt(-2 * std::log(1 - uniform[2 * i])) * std::cos(2 * std::numbers::pi * uniform[2 * i + 1]);
  return numbers;
}

/// From -1 to 1, over the unit square.
inline double rolling_hills(double x, double y) {
  return std::sin(7 * x) * std::cos(5 * y);
}

/// A table of lon, lat and precip, with noise of deviation 275. The stations crowd towards one corner.
inline std::string generated_stations(Index count) {
  const std::vector<double> places = uniform_numbers(1, 2 * count);
  const std::vector<double> noise = normal_numbers(2, count);
  std::string table = "lon,lat,precip\n";
  for (Index i = 0; i < count; ++i) {
    const double x = std::pow(places[2 * i], 2);
    const double y = std::pow(places[2 * i + 1], 2);
    table += fmt::format("{},{},{}\n", -70 - 50 * x, 25 + 30 * y,
                         2400 + 1000 * rolling_hills(x, y) + 275 * noise[i]);
  }
  return table;
}

/// Uneven quadrilaterals that tile a country 1,000 km wide, and grow towards its north-east. Counties are
/// numbered from 0, row by row; their keys start with a zero, which their table has lost.
struct GeneratedCounties {
  int side = 0;
  bool states_its_system = true;
  /// The counties whose ring crosses itself, whose ring has no area, and that lack a row in the table.
  std::set<int> crossed;
  std::set<int> collapsed;
  std::set<int> unlisted;
  /// Rows of the table that belong to no county.
  int stray_rows = 0;
  /// The deviation of the rates about the hills.
  double noise = 0.01;

  /// With the key in `fips`: 01001 for county 0.
  [[nodiscard]] std::string geojson() const {
    const std::vector<double> shifts = uniform_numbers(3, 2 * (side + 1) * (side + 1), 0, 0.4);
    const auto corner = [&](int row, int column) {
      const auto metres = [&](double steps) { return 1e6 * std::pow(steps / side, 1.4); };
      const int k = 2 * (row * (side + 1) + column);
      return fmt::format("[{}, {}]", metres(column + shifts[k]), 1e6 + metres(row + shifts[k + 1]));
    };
    std::string text = R"({"type": "FeatureCollection", )";
    if (states_its_system) text += R"("crs": {"type": "name", "properties": {"name": "EPSG:5070"}}, )";
    text += R"("features": [)";
    for (int i = 0; i < side * side; ++i) {
      const int row = i / side;
      const int column = i % side;
      std::vector ring{corner(row, column), corner(row, column + 1), corner(row + 1, column + 1),
                       corner(row + 1, column)};
      if (crossed.contains(i)) std::swap(ring[2], ring[3]);
      if (collapsed.contains(i)) ring[2] = ring[3] = ring[0];
      text += fmt::format(R"({0}{{"type": "Feature", "properties": {{"fips": "{1:05}"}}, "geometry": )"
                          R"({{"type": "Polygon", "coordinates": [[{2}, {3}, {4}, {5}, {2}]]}}}})",
                          i == 0 ? "" : ",\n", 1001 + i, ring[0], ring[1], ring[2], ring[3]);
    }
    return text + "]}";
  }

  /// Tab-separated: id, rate, and cases that are `expected` times the rate over its mean of 0.1.
  [[nodiscard]] std::string table() const {
    const std::vector<double> errors = normal_numbers(4, side * side + stray_rows);
    std::string text = "id\trate\tcases\texpected\n";
    for (int i = 0; i < std::ssize(errors); ++i) {
      if (unlisted.contains(i)) continue;
      const int row = i / side;
      const double rate =
          0.1 + 0.04 * rolling_hills((i % side + 0.5) / side, (row + 0.5) / side) + noise * errors[i];
      const double expected = 20 + i % 7;
      text += fmt::format("{}\t{}\t{}\t{}\n", 1001 + i, rate, expected * rate / 0.1, expected);
    }
    return text;
  }
};

}  // namespace lamina::testing
