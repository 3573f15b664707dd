#include "lamina/geo/overlay.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "lamina/core/error.hpp"
#include "lamina/geo/gdal_support.hpp"
#include "lamina/geo/region_geometry.hpp"
#include "lamina/quadrature/box_tree.hpp"

namespace lamina {
namespace {

constexpr double least_piece = 1e-10;

/// A source or a target. Of each pair, the one with more vertices is prepared, and tests the other.
struct OverlayShape {
  const Region* region = nullptr;
  bool is_source = false;
  Index position = 0;
  Box box;
  double area = 0;
  std::size_t vertices = 0;
  std::vector<const OverlayShape*> to_test;
};

std::vector<OverlayShape> overlay_shapes(std::span<const Region> regions, bool are_sources) {
  std::vector<OverlayShape> shapes;
  for (Index i = 0; i < std::ssize(regions); ++i) {
    if (regions[i].parts.empty()) continue;
    const Box box = bounding_box(regions.subspan(i, 1));
    std::size_t vertices = 0;
    for (const Polygon& part : regions[i].parts) {
      vertices += part.outline.size();
      for (const Ring& hole : part.holes) vertices += hole.size();
    }
    shapes.push_back({&regions[i], are_sources, i, box, area(regions[i]), vertices, {}});
  }
  return shapes;
}

bool boxes_share_ground(const Box& a, const Box& b) {
  return a.left < b.right && b.left < a.right && a.bottom < b.top && b.bottom < a.top;
}

void pair_by_boxes(std::vector<OverlayShape>& sources, std::vector<OverlayShape>& targets) {
  std::vector<Box> boxes(sources.size());
  std::ranges::transform(sources, boxes.begin(), &OverlayShape::box);
  const BoxTree tree(boxes);
  for (OverlayShape& target : targets) {
    for (const Index item : tree.touching(target.box)) {
      OverlayShape& source = sources[item];
      if (!boxes_share_ground(source.box, target.box)) continue;
      if (source.vertices > target.vertices) {
        source.to_test.push_back(&target);
      } else {
        target.to_test.push_back(&source);
      }
    }
  }
}

Piece piece_of(const OverlayShape& a, const OverlayShape& b, std::optional<Region> part) {
  return {a.is_source ? a.position : b.position, a.is_source ? b.position : a.position, std::move(part)};
}

std::vector<Piece> pieces_of(const OverlayShape& shape) {
  std::vector<Piece> pieces;
  if (shape.to_test.empty()) return pieces;
  const GdalGuard guard;
  const GeometryHandle own = region_to_gdal(*shape.region);
  const GdalHandle<OGRPreparedGeometryH, OGRDestroyPreparedGeometry> prepared(
      OGRCreatePreparedGeometry(own.get()));
  for (const OverlayShape* other : shape.to_test) {
    const GeometryHandle geometry = region_to_gdal(*other->region);
    Region part;
    if (OGRPreparedGeometryContains(prepared.get(), geometry.get()) != 0) {
      pieces.push_back(
          piece_of(shape, *other, other->is_source ? std::nullopt : std::optional(*other->region)));
    } else if (OGRPreparedGeometryIntersects(prepared.get(), geometry.get()) != 0) {
      const GeometryHandle shared(OGR_G_Intersection(own.get(), geometry.get()));
      if (shared) append_polygons(shared.get(), part);
    }
    if (guard.failed() || !prepared) {
      const Piece pair = piece_of(shape, *other, {});
      throw InputError(fmt::format("source region {} cannot be cut by target {} ({}); mend them in a GIS",
                                   pair.source + 1, pair.target + 1, guard.last_error()));
    }
    if (area(part) > least_piece * std::min(shape.area, other->area))
      pieces.push_back(piece_of(shape, *other, std::move(part)));
  }
  return pieces;
}

}  // namespace

std::vector<Piece> overlay(const Context& context, std::span<const Region> sources,
                           std::span<const Region> targets) {
  const Stage stage(context, "onto");
  std::vector<OverlayShape> from = overlay_shapes(sources, true);
  std::vector<OverlayShape> onto = overlay_shapes(targets, false);
  if (from.empty()) return {};
  pair_by_boxes(from, onto);

  std::vector<std::vector<Piece>> found(from.size() + onto.size());
  context.parallel_for(std::ssize(found), [&](Index i) {
    found[i] = pieces_of(i < std::ssize(onto) ? onto[i] : from[i - std::ssize(onto)]);
  });
  std::vector<Piece> pieces;
  for (std::vector<Piece>& some : found) std::ranges::move(some, std::back_inserter(pieces));
  std::ranges::sort(pieces, {}, [](const Piece& piece) { return std::pair(piece.source, piece.target); });
  return pieces;
}

std::vector<Remainder> subtract(const Context& context, std::span<const Region> regions,
                                std::span<const Region> cuts) {
  // One feature may hold every lake of a country, of which a region meets few.
  std::vector<Region> polygons;
  for (const Region& cut : cuts) {
    for (const Polygon& part : cut.parts) polygons.push_back({{part}});
  }
  std::vector<Remainder> remainders;
  std::vector<std::vector<Index>> met;
  std::vector<bool> is_covered(regions.size());
  for (const auto& [source, target, part] : overlay(context, regions, polygons)) {
    if (remainders.empty() || remainders.back().region != source) {
      remainders.push_back({.region = source});
      met.emplace_back();
    }
    met.back().push_back(target);
    if (!part) is_covered[source] = true;
  }
  context.parallel_for(std::ssize(remainders), [&](Index k) {
    auto& [i, rest] = remainders[k];
    if (is_covered[i]) return;
    // The pieces' new corners are rounded, so taking those away would leave slivers along the outline.
    Region near;
    for (const Index polygon : met[k]) near.parts.push_back(polygons[polygon].parts.front());
    const GdalGuard guard;
    GeometryHandle cut = region_to_gdal(near);
    if (near.parts.size() > 1) cut.reset(OGR_G_UnionCascaded(cut.get()));
    const GeometryHandle left(cut ? OGR_G_Difference(region_to_gdal(regions[i]).get(), cut.get()) : nullptr);
    if (!left) {
      throw InputError(fmt::format("its polygons cannot be cut out of region {} ({}); mend them in a GIS",
                                   i + 1, guard.last_error()));
    }
    append_polygons(left.get(), rest);
    remove_flat_rings(rest);
    if (area(rest) <= least_piece * area(regions[i])) rest = {};
  });
  return remainders;
}

}  // namespace lamina
