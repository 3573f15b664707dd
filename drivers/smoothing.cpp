#include "drivers/smoothing.hpp"

#include <fmt/core.h>

#include <cmath>

#include "lamina/io/csv_writer.hpp"

namespace lamina::cli {

OptionGroup smoothing_options(std::string order_help) {
  return {"Smoothing",
          {{"--lambda", "CHOICE", "auto (default), gcv, gml, or a number; 0 matches the data exactly"},
           {"--weights", "COL", "each datum's weight, in proportion to 1 / variance"},
           {"--order", "M", std::move(order_help)}}};
}

SmoothingOptions read_smoothing(const Arguments& arguments, SmoothingOptions otherwise) {
  if (!arguments.has("--lambda")) return otherwise;
  const std::string text = arguments.text("--lambda");
  for (const Criterion criterion : {Criterion::automatic, Criterion::gcv, Criterion::gml}) {
    if (text == name_of(criterion)) return {.criterion = criterion};
  }
  const std::optional<double> lambda = parse_number(text);
  if (!lambda || *lambda < 0)
    arguments.refuse("--lambda", "auto, gcv, gml, or a number that is not negative");
  return {.criterion = Criterion::fixed, .lambda = std::abs(*lambda)};
}

Summary summarise_fits(Index n, std::span<const ColumnSummary> columns) {
  std::vector<Record> fits;
  for (const auto& [value, smoothing] : columns) {
    fits.push_back({{"value", value},
                    {"criterion", std::string(name_of(smoothing.criterion))},
                    {"lambda", std::optional(smoothing.lambda)},
                    {"score", smoothing.score},
                    {"edf", std::optional(smoothing.edf)},
                    {"sigma", smoothing.sigma},
                    {"penalty", std::optional(smoothing.penalty)},
                    {"solve_residual", std::optional(smoothing.solve_residual)}});
  }
  return {.fields = {{"n", n}, {"solver", "dense"}}, .lists = {{"fits", std::move(fits)}}};
}

std::string describe_fits(std::span<const ColumnSummary> columns) {
  std::string lines;
  for (const auto& [value, smoothing] : columns) {
    lines += fmt::format("{}: lambda {:.4g} ({}), edf {:.1f}", value, smoothing.lambda,
                         name_of(smoothing.criterion), smoothing.edf);
    lines += smoothing.sigma ? fmt::format(", sigma {:.4g}\n", *smoothing.sigma) : "\n";
  }
  return lines;
}

void write_criterion(const std::filesystem::path& path, std::span<const ColumnSummary> columns) {
  io::CsvWriter csv(path, {"lambda", "score", "edf", "value"});
  for (const auto& [value, smoothing] : columns) {
    for (const CurvePoint& point : smoothing.curve) {
      csv.number(point.lambda).number(point.score).number(point.edf).text(value).end_row();
    }
  }
  csv.close();
}

}  // namespace lamina::cli
