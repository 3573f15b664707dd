#include "lamina/io/model_file.hpp"

#include <algorithm>
#include <array>
#include <limits>

#include "lamina/geo/sampling/raster_excerpt.hpp"
#include "lamina/io/archive/hdf5_archive.hpp"
#include "lamina/surface/detail/states.hpp"
#include "lamina/surface/detail/storage/arrays.hpp"
#include "lamina/surface/detail/storage/by_site.hpp"
#include "lamina/surface/detail/storage/storage.hpp"

namespace lamina::io {
namespace {

void save_model_regions(ArchiveWriter& archive, const std::string& group, std::span<const Region> regions) {
  std::vector<Index> region_starts{0};
  std::vector<Index> part_starts{0};
  std::vector<Index> ring_starts{0};
  std::vector<double> vertices;
  const auto add = [&](const Ring& ring) {
    for (const Point& point : ring) {
      vertices.push_back(point.x);
      vertices.push_back(point.y);
    }
    ring_starts.push_back(std::ssize(vertices) / 2);
  };
  for (const Region& region : regions) {
    for (const Polygon& part : region.parts) {
      add(part.outline);
      std::ranges::for_each(part.holes, add);
      part_starts.push_back(std::ssize(ring_starts) - 1);
    }
    region_starts.push_back(std::ssize(part_starts) - 1);
  }
  archive.write_reals(group + "vertices", vertices, 2);
  archive.write_integers(group + "ring_starts", ring_starts);
  archive.write_integers(group + "part_starts", part_starts);
  archive.write_integers(group + "region_starts", region_starts);
}

std::vector<Region> load_model_regions(const ArchiveReader& archive, const std::string& group) {
  const Index count = archive.size(group + "vertices") / 2;
  const std::vector<double> vertices = stored::finite_reals(archive, group + "vertices", 2 * count);
  const auto ring_starts = stored::starts(archive, group + "ring_starts", count, 0);
  const auto part_starts = stored::starts(archive, group + "part_starts", std::ssize(ring_starts) - 1);
  const auto region_starts = stored::starts(archive, group + "region_starts", std::ssize(part_starts) - 1);
  const auto ring_at = [&](Index k) {
    Ring ring;
    ring.reserve(ring_starts[k + 1] - ring_starts[k]);
    for (Index j = ring_starts[k]; j < ring_starts[k + 1]; ++j)
      ring.push_back({vertices[2 * j], vertices[2 * j + 1]});
    return ring;
  };
  std::vector<Region> regions(region_starts.size() - 1);
  for (Index i = 0; i < std::ssize(regions); ++i) {
    for (Index part = region_starts[i]; part < region_starts[i + 1]; ++part) {
      Polygon polygon{.outline = ring_at(part_starts[part])};
      for (Index k = part_starts[part] + 1; k < part_starts[part + 1]; ++k)
        polygon.holes.push_back(ring_at(k));
      regions[i].parts.push_back(std::move(polygon));
    }
  }
  return regions;
}

void save_working_system(ArchiveWriter& archive, const WorkingSystem& system) {
  archive.write_text("system/wkt", system.wkt);
  archive.write_text("system/label", system.label);
  if (system.metres_per_unit) archive.write_real("system/metres_per_unit", *system.metres_per_unit);
}

WorkingSystem load_working_system(const ArchiveReader& archive) {
  WorkingSystem system{.wkt = archive.text("system/wkt"), .label = archive.text("system/label")};
  if (archive.has("system/metres_per_unit")) {
    system.metres_per_unit = stored::positive_reals(archive, "system/metres_per_unit", 1)[0];
  }
  return system;
}

void save_model_raster(ArchiveWriter& archive, const std::string& group, const RasterSource& raster) {
  archive.write_integer(group + "columns", raster.columns);
  archive.write_reals(group + "transform", raster.transform);
  archive.write_text(group + "system", raster.system);
  archive.write_reals(group + "pixels", raster.read(0, {0, 0, raster.columns, raster.rows}));
}

std::optional<RasterSource> load_model_raster(const ArchiveReader& archive, const std::string& group,
                                              const std::string& file) {
  if (!archive.has(group + "pixels")) return std::nullopt;
  std::vector<double> pixels = archive.reals(group + "pixels");
  const Index columns = stored::integer_within(archive, group + "columns", 1, std::ssize(pixels));
  if (std::ssize(pixels) % columns != 0) archive.refuse(group + "pixels does not fill its rows");
  RasterSource raster{.name = file + ", " + group + "pixels",
                      .columns = columns,
                      .rows = std::ssize(pixels) / columns,
                      .system = archive.text(group + "system")};
  std::ranges::copy(stored::finite_reals(archive, group + "transform", std::ssize(raster.transform)),
                    raster.transform.begin());
  hold_pixels(raster, std::move(pixels));
  return raster;
}

void save_model_weights(ArchiveWriter& archive, const Model& model) {
  if (!model.onto_weights.empty()) {
    archive.write_text("onto_weights/column", model.onto_weights_column);
    archive.write_reals("onto_weights/values", model.onto_weights);
  }
  const Ancillary& weights = model.weights;
  if (weights.density) {
    save_model_raster(archive, "density/", *weights.density);
    archive.write_integer("density/counts", weights.density_counts ? 1 : 0);
  }
  if (weights.classes) {
    save_model_raster(archive, "cover/", *weights.classes);
    archive.write_integers("cover/empty", weights.empty);
  }
}

void load_model_weights(const ArchiveReader& archive, Index rows, Model& model) {
  if (archive.has("onto_weights/values")) {
    model.onto_weights_column = archive.text("onto_weights/column");
    model.onto_weights = stored::finite_reals(archive, "onto_weights/values", rows);
    if (std::ranges::min(model.onto_weights) < 0) archive.refuse("onto_weights/values is negative");
  }
  Ancillary& weights = model.weights;
  weights.density = load_model_raster(archive, "density/", model.source);
  if (weights.density) weights.density_counts = stored::integer_within(archive, "density/counts", 0, 1) == 1;
  weights.classes = load_model_raster(archive, "cover/", model.source);
  if (weights.classes) weights.empty = archive.integers("cover/empty");
}

void load_map_part(const ArchiveReader& archive, Model& model) {
  const Index rows = std::ssize(model.fits[0].fitted());
  model.kind = archive.text("map/kind");
  model.by_people = stored::integer_within(archive, "map/by_people", 0, 1) == 1;
  model.sizes = stored::finite_reals(archive, "map/sizes", rows);
  if (archive.has("map/people")) model.people = stored::finite_reals(archive, "map/people", rows);
  load_model_weights(archive, rows, model);
  model.regions = load_model_regions(archive, "map/");
  if (archive.has("habitable/vertices")) model.habitable = load_model_regions(archive, "habitable/");
  if (model.kind != "mean" && model.kind != "total" && model.kind != "ratio")
    archive.refuse("map/kind is not known");
  if (std::ssize(model.regions) != rows || std::ssize(model.ground()) != rows ||
      !model.fits[0].state()->plan->space->frame().grid) {
    archive.refuse("its regions do not go with its fits");
  }
}

void save_by_node(ArchiveWriter& archive, const Model& model, const std::string& name,
                  std::span<const double> values) {
  stored::write_by_site(archive, model.context(), name,
                        model.fits[0].state()->plan->space->functionals().starts, values);
}

void save_splits(ArchiveWriter& archive, const Model& model) {
  for (std::size_t k = 0; k < model.splits.size(); ++k) {
    const std::string group = "splits/" + std::to_string(k) + "/";
    save_by_node(archive, model, group + "amounts", model.splits[k].amounts);
    archive.write_real(group + "roughness", model.splits[k].roughness);
    archive.write_real(group + "unit", model.splits[k].unit);
  }
}

void load_splits(const ArchiveReader& archive, Model& model) {
  const Index nodes = model.fits[0].state()->plan->space->functionals().nodes();
  for (std::size_t k = 0; k < model.fits.size(); ++k) {
    const std::string group = "splits/" + std::to_string(k) + "/";
    const std::vector<double> amounts = stored::finite_reals(archive, group + "amounts", nodes);
    const double roughness = stored::finite_reals(archive, group + "roughness", 1)[0];
    if (roughness < 0 || std::ranges::min(amounts) < 0) archive.refuse(group + " is negative");
    model.splits.push_back(
        {{amounts.begin(), amounts.end()}, roughness, stored::positive_reals(archive, group + "unit", 1)[0]});
  }
}

void save_risks(ArchiveWriter& archive, const Model& model) {
  for (std::size_t k = 0; k < model.risks.size(); ++k) {
    const std::string group = "risks/" + std::to_string(k) + "/";
    const RiskSurface& surface = model.risks[k];
    if (surface.probability) archive.write_real(group + "probability", *surface.probability);
    archive.write_real(group + "threshold", surface.threshold);
    archive.write_real(group + "lambda", surface.lambda);
    archive.write_reals(group + "levels", surface.levels);
    archive.write_reals(group + "precisions", surface.precisions);
    archive.write_reals(group + "expected", surface.expected);
    archive.write_integer(group + "terms", std::ssize(surface.doubts));
    if (!surface.effects.empty()) save_by_node(archive, model, group + "effects", surface.effects);
    for (std::size_t term = 0; term < surface.doubts.size(); ++term)
      save_by_node(archive, model, group + "doubts/" + std::to_string(term), surface.doubts[term]);
  }
}

void load_risks(const ArchiveReader& archive, Model& model) {
  const Functionals& cells = model.fits[0].state()->plan->space->functionals();
  for (std::size_t k = 0; k < model.fits.size(); ++k) {
    const std::string group = "risks/" + std::to_string(k) + "/";
    const auto by_node = [&](const std::string& name) {
      const std::vector<double> values = stored::finite_reals(archive, group + name, cells.nodes());
      return LargeVector<double>(values.begin(), values.end());
    };
    RiskSurface surface{.threshold = stored::positive_reals(archive, group + "threshold", 1)[0],
                        .lambda = stored::positive_reals(archive, group + "lambda", 1)[0],
                        .levels = stored::finite_reals(archive, group + "levels", cells.size()),
                        .precisions = stored::positive_reals(archive, group + "precisions", cells.size()),
                        .expected = stored::finite_reals(archive, group + "expected", cells.size())};
    if (archive.has(group + "probability"))
      surface.probability = stored::positive_reals(archive, group + "probability", 1)[0];
    if (surface.probability >= 1.0 || std::ranges::min(surface.expected) < 0)
      archive.refuse(group + " is out of range");
    const Index terms = stored::integer_within(archive, group + "terms", 0, std::numeric_limits<int>::max());
    if (terms > 0) surface.effects = by_node("effects");
    for (Index term = 0; term < terms; ++term)
      surface.doubts.push_back(by_node("doubts/" + std::to_string(term)));
    model.risks.push_back(std::move(surface));
  }
}

bool is_of_regions(const Model& model) {
  return model.command == "map" || is_on_log_scale(model.command);
}

void save_classes(ArchiveWriter& archive, const Classes& classes, const std::string& column) {
  archive.write_text("columns/label", column);
  archive.write_texts("classes/labels", classes.labels);
  archive.write_reals("classes/shares", classes.shares);
  archive.write_reals("classes/priors", classes.priors);
  archive.write_integer("classes/positive", classes.positive);
}

void load_classes(const ArchiveReader& archive, Model& model) {
  Classes classes{.labels = archive.texts("classes/labels")};
  classes.shares = stored::positive_reals(archive, "classes/shares", classes.size());
  classes.priors = stored::positive_reals(archive, "classes/priors", classes.size());
  classes.positive = stored::integer_within(archive, "classes/positive", 0, classes.size() - 1);
  if (classes.size() < 2 || classes.fitted().size() != model.fits.size() ||
      classes.shares[classes.positive] >= 1 || classes.priors[classes.positive] >= 1) {
    archive.refuse("its classes do not go with its fits");
  }
  model.classes = std::move(classes);
  model.label_column = archive.text("columns/label");
}

void check_model_columns(const ArchiveReader& archive, const Model& model) {
  const SurfaceFit& fit = model.fits[0];
  if (model.values.size() != model.fits.size() || model.covariates.size() != fit.covariate_effects().size() ||
      (!is_of_regions(model) && std::ssize(model.coordinates) != fit.dimension()) ||
      ((model.lonlat || !model.source_crs.empty()) && fit.dimension() < 2)) {
    archive.refuse("its columns do not go with its fits");
  }
}

}  // namespace

void write_model(const std::filesystem::path& path, const Model& model) {
  const auto fill = [&](ArchiveWriter& archive) {
    save_fits(archive, model.fits);
    archive.write_text("command", model.command);
    archive.write_texts("columns/values", model.values);
    archive.write_text("columns/id", model.id_column);
    archive.write_texts("columns/coordinates", model.coordinates);
    archive.write_texts("columns/covariates", model.covariates);
    archive.write_integer("columns/lonlat", model.lonlat ? 1 : 0);
    if (!model.source_crs.empty()) archive.write_text("columns/source_crs", model.source_crs);
    const Box& box = model.bounds;
    archive.write_reals("bounds", std::array{box.left, box.bottom, box.right, box.top});
    save_working_system(archive, model.system);
    if (model.classes) save_classes(archive, *model.classes, model.label_column);
    if (!is_of_regions(model)) return;
    archive.write_text("map/kind", model.kind);
    archive.write_integer("map/by_people", model.by_people ? 1 : 0);
    archive.write_reals("map/sizes", model.sizes);
    if (!model.people.empty()) archive.write_reals("map/people", model.people);
    save_model_weights(archive, model);
    save_model_regions(archive, "map/", model.regions);
    if (!model.habitable.empty()) save_model_regions(archive, "habitable/", model.habitable);
    save_splits(archive, model);
    save_risks(archive, model);
  };
  if (model.fits.empty() || node_ranks(model.context()) == nullptr || leads(model.context()))
    return write_archive(path, ArchiveKind::model, fill);
  stored::SendingArchive sending;
  fill(sending);
}

std::string model_command(const std::filesystem::path& path) {
  return open_archive(path, ArchiveKind::model)->text("command");
}

Model read_model(const Context& context, const std::filesystem::path& path) {
  const Stage stage(context, "read model");
  const auto file = open_archive(path, ArchiveKind::model);
  const ArchiveReader& archive = *file;
  const std::vector<double> box = stored::finite_reals(archive, "bounds", 4);
  Model model{.command = archive.text("command"),
              .values = archive.texts("columns/values"),
              .fits = load_fits(context, archive),
              .system = load_working_system(archive),
              .id_column = archive.has("columns/id") ? archive.text("columns/id") : "",
              .coordinates = archive.texts("columns/coordinates"),
              .covariates = archive.texts("columns/covariates"),
              .lonlat = stored::integer_within(archive, "columns/lonlat", 0, 1) == 1,
              .bounds = {box[0], box[1], box[2], box[3]},
              .source = path.string(),
              .source_crs = archive.has("columns/source_crs") ? archive.text("columns/source_crs") : ""};
  if (!is_of_regions(model) && model.command != "fit" && model.command != "classify") {
    archive.refuse("its command is not known");
  }
  check_model_columns(archive, model);
  if (is_of_regions(model)) load_map_part(archive, model);
  if (model.command == "disaggregate") load_splits(archive, model);
  if (model.command == "risk") load_risks(archive, model);
  if (model.command == "classify") load_classes(archive, model);
  return model;
}

}  // namespace lamina::io
