#include <fmt/format.h>

#include "kernels/backend.hpp"
#include "lamina/core/error.hpp"
#include "lamina/core/limits.hpp"
#include "lamina/core/serial_context.hpp"
#include "lamina/studies/experiment_kinds.hpp"
#include "lamina/studies/map_replicates.hpp"

namespace lamina {
namespace {

struct MapDesign {
  TrueMapRequest map;
  SettingGrid grid;
  std::vector<Index> orders{2};
  /// As shares of the largest total.
  std::vector<double> noises;
};

class MapExperiment final : public Experiment {
 public:
  MapExperiment(const Context& context, MapDesign design, Warnings& warnings) : design_(std::move(design)) {
    const Context serial = one_thread_of(context);
    const TrueMap map = read_true_map(serial, design_.map, warnings);
    largest_total_ = map.largest_total();
    if (!(largest_total_ > 1e-100 && largest_total_ < 1e100)) {
      throw InputError(fmt::format(
          "{}: the largest true total of a region is {:g}, which gives the noise no scale; give another "
          "truth",
          (design_.map.raster.empty() ? design_.map.regions.regions : design_.map.raster).string(),
          largest_total_));
    }
    const bool on_host = context.backend().dense().memory()->is_host();
    for (const Index order : design_.orders)
      by_order_.emplace_back(on_host ? serial : context.alone(),
                             diagonalise(serial, map, static_cast<int>(order), warnings));
  }

  [[nodiscard]] std::vector<std::string> factors() const override { return design_.grid.factors(); }
  [[nodiscard]] std::vector<std::vector<std::string>> settings() const override {
    return design_.grid.settings();
  }
  [[nodiscard]] std::vector<std::string> measures() const override { return MapReplicates::measures(); }
  [[nodiscard]] Index block_width(Index setting) const override { return of(setting).block_width(); }

  [[nodiscard]] std::vector<std::string> run(const ReplicateBlock& block,
                                             std::span<double> measures) const override {
    of(block.setting).run(block, deviation(block.setting), measures);
    return {};
  }

  [[nodiscard]] std::vector<StudyCurve> curves(std::uint64_t seed, Index setting) const override {
    if (deviation(setting) == 0) return {};
    return of(setting).curves(seed, setting, deviation(setting));
  }

 private:
  [[nodiscard]] const MapReplicates& of(Index setting) const {
    return by_order_[setting / std::ssize(design_.noises)];
  }
  [[nodiscard]] double deviation(Index setting) const {
    return largest_total_ * design_.noises[design_.grid.level(setting, "noise")];
  }

  MapDesign design_;
  double largest_total_ = 0;
  std::vector<MapReplicates> by_order_;
};

std::filesystem::path existing_path(const io::Settings& file, const char* key, const char* wanted) {
  file.require(key, wanted);
  const std::filesystem::path path = file.path(key).value_or("");
  std::error_code unreadable;
  if (!std::filesystem::exists(path, unreadable))
    file.refuse(key, fmt::format("{}, and there is no {}", wanted, path.string()));
  return path;
}

}  // namespace

io::MapRequest study_regions(const io::Settings& file) {
  return {.regions = existing_path(file, "regions", "a file of polygons"),
          .layer = file.text("layer").value_or(""),
          .id = file.text("id").value_or(""),
          .crs = file.text("crs").value_or(""),
          .source_crs = file.text("source_crs").value_or("")};
}

Study read_map_study(const io::Settings& file) {
  allow_study_keys(file, {"regions", "layer", "id", "crs", "source_crs", "grid", "truth", "order", "noise"});
  MapDesign design;
  TrueMapRequest& map = design.map;
  map.regions = study_regions(file);
  map.cells = file.integer("grid", 1, limits::grid_side).value_or(map.cells);
  Study study{.inputs = {map.regions.regions}};
  if (file.text("truth") != "two_bumps") {
    map.raster = existing_path(file, "truth", "\"two_bumps\" or a raster file");
    study.inputs.push_back(map.raster);
  }
  if (file.has("order"))
    design.orders =
        design.grid.add_integers(file, "order", limits::lowest_map_order, limits::highest_map_order);
  design.noises = design.grid.add_numbers(file, "noise", 0, 1000);
  study.prepare = [design](const Context& context, Warnings& warnings) {
    return std::make_shared<const MapExperiment>(context, design, warnings);
  };
  return study;
}

}  // namespace lamina
