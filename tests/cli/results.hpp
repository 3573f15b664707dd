#pragma once

#include <gtest/gtest.h>

#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "tests/support/command.hpp"

// Inputs for the command, and its results as GDAL and nlohmann-json read them.
namespace lamina::testing {

/// A JSON file, flattened to pointers such as "/fits/0/edf". Asking for what it lacks throws.
class JsonFile {
 public:
  explicit JsonFile(const std::filesystem::path& path);

  [[nodiscard]] double number(const std::string& pointer) const { return numbers_.at(pointer); }
  [[nodiscard]] const std::string& text(const std::string& pointer) const { return texts_.at(pointer); }
  /// True also of an empty list.
  [[nodiscard]] bool is_null(const std::string& pointer) const { return nulls_.contains(pointer); }
  /// The strings of a list, or those at `member` in each of its objects.
  [[nodiscard]] Words texts(const std::string& pointer, const std::string& member = "") const;

 private:
  std::map<std::string, double> numbers_;
  std::map<std::string, std::string> texts_;
  std::set<std::string> nulls_;
};

/// The attributes of a CSV file or a layer.
struct Attributes {
  explicit Attributes(const std::filesystem::path& path);

  [[nodiscard]] std::vector<double> numbers(const std::string& name) const;

  Words names;
  std::map<std::string, Words> columns;
};

struct Band {
  explicit Band(const std::filesystem::path& path, int number = 1);

  /// Over the cells that have data.
  [[nodiscard]] double sum() const;

  int columns = 0;
  int rows = 0;
  int bands = 0;
  std::string name;
  std::string type;
  std::string crs_code;
  double left = 0;
  double top = 0;
  double cell = 0;
  /// NaN where there are no data.
  std::vector<double> values;
};

struct CoveredMean {
  double mean = 0;
  /// The region's area, in cells.
  double cells = 0;
};

/// The raster's mean over each polygon in a file, with each cell's share from an OGR intersection.
std::vector<CoveredMean> covered_means(const std::filesystem::path& polygons,
                                       const std::filesystem::path& raster);

struct Rectangle {
  std::string id;
  double x = 0;
  double y = 0;
  double width = 1;
  double height = 1;
  /// The column `z`; the column `e` holds `extra`.
  std::optional<double> value;
  double extra = 1;
};

/// `side` by `side` squares of one kilometre, with a smooth trend and some scatter in their values.
std::vector<Rectangle> noisy_squares(int side = 6);

/// Runs the command in a folder of its own, with results in `out`.
class CommandTest : public ::testing::Test {
 protected:
  /// Writes regions.geojson in EPSG:5070, with each kilometre as `scale` metres.
  void write_regions(const std::vector<Rectangle>& rectangles, double scale = 1000, double shift = 0) const;

  [[nodiscard]] Outcome lamina(const Words& words, const std::string& prelude = "") const {
    return run_lamina(folder.path(), words, prelude);
  }
  /// Maps `z` of regions.geojson on 48 cells.
  [[nodiscard]] Outcome map(const Words& more = {}, const std::string& prelude = "") const;

  [[nodiscard]] std::filesystem::path out(std::string_view name) const { return folder / "out" / name; }
  [[nodiscard]] JsonFile summary() const { return JsonFile(out("summary.json")); }
  [[nodiscard]] std::vector<double> fitted(const std::string& column = "fitted") const {
    return Attributes(out("fitted.csv")).numbers(column);
  }
  [[nodiscard]] std::set<std::string> files() const;

  TemporaryFolder folder;
};

::testing::AssertionResult succeeded(const Outcome& outcome);
/// Exit status 2, nothing on standard output, and one error that holds each of `phrases`.
::testing::AssertionResult refused(const Outcome& outcome, const Words& phrases);

}  // namespace lamina::testing
