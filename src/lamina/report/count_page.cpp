#include "lamina/report/count_page.hpp"

#include <fmt/format.h>

#include <cmath>
#include <filesystem>

#include "lamina/report/draw/text.hpp"
#include "lamina/report/save/rasters.hpp"

namespace lamina::report {
namespace {

MapFrameOptions frame_options(const CountResult& result, const char* id) {
  return {result.model.values.size() <= 2 ? 1200 : 800, result.model.system.metres_per_unit, id};
}

std::optional<MapFrame> target_frame(const CountResult& result) {
  if (!result.onto) return std::nullopt;
  return MapFrame(result.context, result.onto->targets.regions, {}, frame_options(result, "targets"));
}

}  // namespace

CountPage::CountPage(const CountResult& result)
    : result_(result),
      frame_(result.context, result.model.regions, result.input.dropped_regions,
             frame_options(result, "map")),
      targets_(target_frame(result)),
      sections_(frame_.definitions() + (targets_ ? targets_->definitions() : "")) {}

void CountPage::add(Index column, const std::string& table_html, const std::function<std::string()>& draw) {
  sections_.add(result_.model.values[column], table_html, draw);
}

std::string CountPage::html(const std::string& subtitle, const RunRecord& run) const {
  const MapInput& input = result_.input;
  const Facts facts{{"Regions", std::to_string(input.regions.size())},
                    {"Regions dropped", std::to_string(input.dropped.size())},
                    {"Coordinate system", input.system.label.empty() ? "as in the file" : input.system.label},
                    {"Grid", describe_grid(result_.grid, input.system)},
                    {"Order", std::to_string(result_.model.fits.front().order())}};
  return page(std::filesystem::path(input.source).filename().string(), subtitle,
              sections_.html() + section("The map", side_by_side(fact_table(facts))), run);
}

std::string effects_panel(std::span<const Effect> effects, const std::string& what) {
  if (effects.empty()) return "";
  std::vector<std::vector<std::string>> rows;
  for (const auto& [term, estimate, error] : effects) {
    // One dollar of income would have a factor of 1.00, and all of a narrow share an enormous one.
    const double reach = std::abs(estimate) + 2 * error;
    const double step =
        reach > 0 && (reach < 0.005 || reach > 20) ? std::pow(10, -std::ceil(std::log10(reach))) : 1;
    const auto factor = [&](double effect) { return format_number(std::exp(step * effect), 3); };
    rows.push_back({shorten(term, 32) + (step == 1 ? "" : ", in units of " + format_number(step)),
                    format_number(step * estimate, 3), factor(estimate),
                    factor(estimate - 1.96 * error) + " to " + factor(estimate + 1.96 * error)});
  }
  return panel(
      "Effects",
      table({"Term", "Effect", "Factor", "95% interval"}, rows) +
          paragraph(fmt::format(
              "One unit more of a term multiplies the {0} by its factor, and a class has that "
              "factor times the {0} of an average class. Effects of rasters are shrunk towards none.",
              what)));
}

}  // namespace lamina::report
