#pragma once

#include <span>
#include <string>
#include <vector>

#include "tests/benchmarks/measure.hpp"
#include "tests/support/files.hpp"

namespace lamina::benchmarks {

/// One side of a race. The seconds are those of the fit alone, inside its process.
struct Entrant {
  double seconds = 0;
  double edf = 0;
  std::vector<double> predictions;
};

/// Hands the same numbers to the scripts in peers/.
class Race {
 public:
  /// `sites` and `places` hold x and y for each. `truth` is at the places.
  Race(std::span<const double> sites, std::span<const double> values, std::span<const double> places,
       std::vector<double> truth);

  /// A further table of x and y.
  void add_points(const std::string& name, std::span<const double> points) const;
  [[nodiscard]] Entrant run(const std::string& script, const std::vector<std::string>& arguments) const;
  /// The root mean square, against the truth.
  [[nodiscard]] double error_of(std::span<const double> predictions) const;

 private:
  testing::TemporaryFolder folder_;
  std::vector<double> truth_;
};

/// Three waves across the unit square, of height 1.
[[nodiscard]] double waves(double x, double y);
/// The same for each of some points.
[[nodiscard]] std::vector<double> waves(std::span<const double> points);

}  // namespace lamina::benchmarks
