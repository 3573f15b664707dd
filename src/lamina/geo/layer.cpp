#include "lamina/geo/layer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "lamina/core/division.hpp"
#include "lamina/core/error.hpp"
#include "lamina/geo/detail/date_line.hpp"
#include "lamina/geo/gdal_support.hpp"
#include "lamina/geo/region_geometry.hpp"

namespace lamina {
namespace {

enum class Soundness : std::uint8_t { sound, split_at_date_line, repaired };

template <class Regions, class Visit>
void for_each_ring(Regions&& regions, Visit visit) {
  for (auto& region : regions) {
    for (auto& part : region.parts) {
      visit(part.outline);
      for (auto& hole : part.holes) visit(hole);
    }
  }
}

/// Whether a sound region in degrees has edges or vertices a whole turn apart, which meet once projected.
bool is_split_at_date_line(const Region& region) {
  if (region.parts.empty()) return false;
  const Box box = bounding_box({&region, 1});
  const auto is_polar = [](const Polygon& part) { return goes_round_a_pole(part.outline); };
  return std::abs(box.right - box.left - 360) < 1e-6 &&
         (is_valid(region) || std::ranges::any_of(region.parts, is_polar));
}

/// The longitude of the map's left edge, if the regions cross it or span half the globe.
std::optional<double> edge_to_respect(const Projection& projection, std::span<const Region> regions) {
  const std::optional<double> west = projection.western_edge();
  if (!west || std::ranges::all_of(regions, [](const Region& region) { return region.parts.empty(); }))
    return std::nullopt;
  const Box box = bounding_box(regions);
  const bool is_near = box.right - box.left > 180 || std::floor((box.left - *west - 1e-6) / 360) !=
                                                         std::floor((box.right - *west + 1e-6) / 360);
  return is_near ? west : std::nullopt;
}

/// An edge that is long either way round may have been meant to go the long way.
void warn_of_doubtful_edges(const RegionLayer& file, std::span<const std::string> ids, Warnings& warnings) {
  const auto is_doubtful = [](const Point& from, const Point& to) {
    const double span = std::abs(to.x - from.x);
    return span > 180 + 1e-6 && span < 270 && std::min(std::abs(from.y), std::abs(to.y)) < 90;
  };
  std::vector<std::string> names;
  for (std::size_t i = 0; i < file.regions.size(); ++i) {
    bool found = false;
    for_each_ring(std::span(&file.regions[i], 1), [&](const Ring& ring) {
      found = found || std::ranges::adjacent_find(ring, is_doubtful) != ring.end();
    });
    if (found) names.push_back(ids[i]);
  }
  if (names.empty()) return;
  warnings.push_back(fmt::format(
      "{}: edges that span over 180° are taken the short way round the globe in {}: {}; if they go "
      "the long way, add vertices along them",
      file.system.file, count_of(std::ssize(names), "region"), list_names(names)));
}

/// Calls `body` for each index on the context's threads, under a GdalGuard.
void for_each_guarded(const Context& context, Index count, const std::function<void(Index)>& body) {
  constexpr Index batch = 128;
  context.parallel_for((count + batch - 1) / batch, [&](Index b) {
    const GdalGuard guard;
    for (Index i = b * batch; i < std::min(count, (b + 1) * batch); ++i) body(i);
  });
}

/// Whether an edge that was short now spans the map. Only regions in degrees can be cut beforehand.
bool is_torn(const Ring& before, std::span<const Point> after, double metres_per_unit) {
  constexpr double quarter_of_globe = 1e7;
  constexpr double large_growth = 10;
  for (std::size_t i = 1; i < before.size(); ++i) {
    const double width = std::abs(after[i].x - after[i - 1].x) * metres_per_unit;
    if (width < quarter_of_globe) continue;
    if (width > large_growth * std::hypot(before[i].x - before[i - 1].x, before[i].y - before[i - 1].y))
      return true;
  }
  return false;
}

void move_vertices(const Projection& projection, std::span<const std::string> ids, RegionLayer& file) {
  if (!projection.moves()) return;
  std::vector<Point> points = vertices_of(file.regions);
  projection.apply(points);
  const WorkingSystem& system = projection.system();
  std::span<const Point> rest = points;
  for (std::size_t i = 0; i < file.regions.size(); ++i) {
    for_each_ring(std::span(&file.regions[i], 1), [&](Ring& ring) {
      if (!projection.takes_degrees() && is_torn(ring, rest, system.metres_per_unit.value_or(1))) {
        throw InputError(
            fmt::format("{}, region {}: it crosses the edge of the map in {}; choose a `crs` that is centred "
                        "on the data, or "
                        "save the file in degrees",
                        file.system.file, ids[i], system.label));
      }
      std::ranges::copy(rest.first(ring.size()), ring.begin());
      rest = rest.subspan(ring.size());
    });
  }
}

}  // namespace

std::vector<Point> vertices_of(std::span<const Region> regions) {
  std::size_t count = 0;
  for_each_ring(regions, [&](const Ring& ring) { count += ring.size(); });
  std::vector<Point> points;
  points.reserve(count);
  for_each_ring(regions, [&](const Ring& ring) { points.insert(points.end(), ring.begin(), ring.end()); });
  return points;
}

void project_regions(const Context& context, const Projection& projection, std::span<const std::string> ids,
                     RegionLayer& file, Warnings& warnings) {
  std::vector<Region>& regions = file.regions;
  std::vector<Soundness> states(regions.size(), Soundness::sound);
  // Flat rings go first, since projection would bend them into slivers.
  for_each_guarded(context, std::ssize(regions), [&](Index i) {
    if (remove_flat_rings(regions[i], projection.takes_degrees())) {
      states[i] = Soundness::repaired;
    } else if (projection.moves() && is_split_at_date_line(regions[i])) {
      states[i] = Soundness::split_at_date_line;
    }
  });
  const auto mend = [&](Index i, const auto& change) {
    try {
      change(regions[i]);
    } catch (const InputError& error) {
      throw InputError(
          fmt::format("{}, region {}: {}; mend it in a GIS", file.system.file, ids[i], error.what()));
    }
  };
  if (projection.takes_degrees()) warn_of_doubtful_edges(file, ids, warnings);
  if (const std::optional<double> west = edge_to_respect(projection, regions)) {
    for_each_guarded(context, std::ssize(regions), [&](Index i) {
      mend(i, [&](Region& region) {
        if (!fit_into_longitudes(region, *west)) states[i] = Soundness::repaired;
      });
    });
  } else if (projection.takes_degrees()) {
    std::ranges::for_each(regions, shorten_edges);
  }
  move_vertices(projection, ids, file);
  std::vector<Index> invalid(regions.size());
  for_each_guarded(context, std::ssize(regions), [&](Index i) {
    if (is_dealt_here(context, i) && !is_valid(regions[i])) invalid[i] = 1;
  });
  add_up(context, "the check of the rings", invalid);
  for_each_guarded(context, std::ssize(regions), [&](Index i) {
    if (invalid[i] == 0) return;
    mend(i, [](Region& region) { region = make_valid(region); });
    if (states[i] == Soundness::sound) states[i] = Soundness::repaired;
  });

  std::vector<std::string> repaired;
  for (std::size_t i = 0; i < regions.size(); ++i) {
    if (states[i] == Soundness::repaired && !regions[i].parts.empty()) repaired.push_back(ids[i]);
  }
  if (repaired.empty()) return;
  warnings.push_back(
      fmt::format("{}: repaired {} with invalid rings (crossing, overlapping or collapsed): {}",
                  file.system.file, count_of(std::ssize(repaired), "region"), list_names(repaired)));
}

}  // namespace lamina
