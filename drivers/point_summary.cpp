#include "drivers/point_summary.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <optional>

#include "drivers/column_summary.hpp"

namespace lamina::cli {

report::Facts point_facts(const FittedPoints& points, bool standard_errors) {
  const io::PointInput& input = points.input;
  report::Facts facts{{"Rows fitted", std::to_string(input.rows())},
                      {"Rows dropped", std::to_string(input.dropped.size())},
                      {"Distinct sites", std::to_string(points.n)},
                      {"Order", std::to_string(points.model.fits.front().order())}};
  if (!input.system.label.empty()) facts.push_back({"Coordinate system", input.system.label});
  for (std::size_t axis = 0; axis < points.scales.size(); ++axis) {
    facts.push_back({"Scale of " + input.coordinates[axis], fmt::format("{:.6g}", points.scales[axis])});
  }
  const auto is_constrained = [](const SurfaceFit& fit) { return fit.summary().active > 0; };
  if (standard_errors && std::ranges::any_of(points.model.fits, is_constrained)) {
    facts.push_back({"Standard errors", "those of the free fit at the same λ"});
  }
  return facts;
}

Summary summarise_points(const FittedPoints& points, std::span<const ColumnSummary> columns) {
  const io::PointInput& input = points.input;
  Summary summary = summarise_fits(points.n, columns);
  const std::string& system = input.system.label;
  summary.fields.insert(summary.fields.end(), {{"order", Index{points.model.fits.front().order()}},
                                               {"crs", system.empty() ? Field(std::nullopt) : Field(system)},
                                               {"plan", points.plan_origin}});
  std::vector<Record> coordinates;
  for (std::size_t axis = 0; axis < input.coordinates.size(); ++axis) {
    const double scale = points.scales.empty() ? 1 : points.scales[axis];
    coordinates.push_back({{"name", input.coordinates[axis]}, {"scale", std::optional(scale)}});
  }
  summary.lists.emplace_back("coordinates", std::move(coordinates));
  std::vector<Record> dropped;
  dropped.reserve(input.dropped.size());
  for (const auto& [id, reason] : input.dropped) dropped.push_back({{"id", id}, {"reason", reason}});
  summary.lists.emplace_back("dropped", std::move(dropped));
  return summary;
}

std::string add_covariate_effects(const io::Model& model, Summary& summary) {
  std::vector<Record> records;
  std::string lines;
  for (std::size_t k = 0; k < model.fits.size(); ++k) {
    const std::vector<double> effects = model.fits[k].covariate_effects();
    for (std::size_t j = 0; j < effects.size(); ++j) {
      records.push_back(
          {{"value", model.values[k]}, {"name", model.covariates[j]}, {"effect", std::optional(effects[j])}});
      lines +=
          fmt::format("{}: {:+.4g} for each unit of {}\n", model.values[k], effects[j], model.covariates[j]);
    }
  }
  summary.lists.emplace_back("covariates", std::move(records));
  return lines;
}

std::string describe_points(const FittedPoints& points) {
  const io::PointInput& input = points.input;
  const std::string sites = points.n < input.rows() ? " at " + count_of(points.n, "site") : "";
  return fmt::format("Fitted {}{} in {}, at order {}.\n", count_of(input.rows(), "row"), sites,
                     count_of(input.dimension(), "dimension"), points.model.fits.front().order());
}

}  // namespace lamina::cli
