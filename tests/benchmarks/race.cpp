#include "tests/benchmarks/race.hpp"

#include <fmt/format.h>

#include <cmath>
#include <iterator>

namespace lamina::benchmarks {

Race::Race(std::span<const double> sites, std::span<const double> values, std::span<const double> places,
           std::vector<double> truth)
    : truth_(std::move(truth)) {
  std::string table = "x,y,z\n";
  for (std::size_t i = 0; i < values.size(); ++i)
    table += fmt::format("{},{},{}\n", sites[2 * i], sites[2 * i + 1], values[i]);
  folder_.write("data.csv", table);
  add_points("places.csv", places);
}

void Race::add_points(const std::string& name, std::span<const double> points) const {
  std::string table = "x,y\n";
  for (std::size_t i = 0; i < points.size(); i += 2)
    table += fmt::format("{},{}\n", points[i], points[i + 1]);
  folder_.write(name, table);
}

Entrant Race::run(const std::string& script, const std::vector<std::string>& arguments) const {
  // Debian's own Python, since its scipy uses the system's BLAS and a wheel brings another.
  std::vector<std::string> words{script.ends_with(".py") ? "/usr/bin/python3" : "Rscript",
                                 LAMINA_SOURCE_DIR "/tests/benchmarks/peers/" + script, folder_.path()};
  words.insert(words.end(), arguments.begin(), arguments.end());
  process_cost(words, 1);
  std::ifstream in(folder_ / "result.txt");
  Entrant entrant;
  in >> entrant.seconds >> entrant.edf;
  entrant.predictions.assign(std::istream_iterator<double>(in), {});
  return entrant;
}

double Race::error_of(std::span<const double> predictions) const {
  if (predictions.size() != truth_.size()) throw std::runtime_error("some predictions are missing");
  double squares = 0;
  for (std::size_t i = 0; i < truth_.size(); ++i) squares += std::pow(predictions[i] - truth_[i], 2);
  return std::sqrt(squares / static_cast<double>(truth_.size()));
}

double waves(double x, double y) {
  return std::sin(9 * x) * std::cos(7 * y);
}

std::vector<double> waves(std::span<const double> points) {
  std::vector<double> values(points.size() / 2);
  for (std::size_t i = 0; i < values.size(); ++i) values[i] = waves(points[2 * i], points[2 * i + 1]);
  return values;
}

}  // namespace lamina::benchmarks
