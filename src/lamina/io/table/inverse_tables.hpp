#pragma once

#include <filesystem>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "lamina/core/table/table_options.hpp"
#include "lamina/workflows/inverse_experiment.hpp"

// The tables of an inverse problem. Each reader throws InputError.
namespace lamina::io {

/// Functions that are linear between places.
struct TabulatedFunctions {
  /// They ascend.
  std::vector<double> places;
  std::vector<std::string> names;
  /// A column for each name.
  std::vector<double> values;
};

/// The column `place` has the places, in any order, and every other named column is a function. A row with a
/// missing cell is left out.
[[nodiscard]] TabulatedFunctions read_functions(const std::filesystem::path& path, std::string_view place,
                                                Warnings& warnings);

/// Linear between two or more places, which ascend, and beyond them.
[[nodiscard]] std::function<double(double)> broken_line(std::vector<double> places,
                                                        std::vector<double> values);

/// One function, from the columns `t` and `value` or else `estimate`. It must cover `low` to `high`.
[[nodiscard]] std::function<double(double)> read_profile(const std::filesystem::path& path, double low,
                                                         double high, Warnings& warnings);

/// The table has a row for each of the data that the file `model` describes, in the order of their `names`.
/// Warns where a column of those names, or one of the `keys`, shows another order.
[[nodiscard]] Measurements read_measurements(const std::filesystem::path& path, const std::string& value,
                                             const std::string& weights, std::span<const std::string> names,
                                             const std::string& model, Warnings& warnings,
                                             std::span<const KeyColumn> keys = {},
                                             const TableOptions& reading = {});

/// The `kept` rows and columns of a square table of `size`, which may have a column of labels first.
[[nodiscard]] std::vector<double> read_covariance(const std::filesystem::path& path, Index size,
                                                  std::span<const Index> kept, Warnings& warnings);

}  // namespace lamina::io
