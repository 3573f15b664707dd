#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "lamina/core/messages.hpp"
#include "lamina/quadrature/region.hpp"

namespace lamina {

/// The plane in which a fit is made.
struct WorkingSystem {
  /// Empty if the coordinates are taken as they stand.
  std::string wkt;
  /// A short name that the option `crs` accepts where there is one: "EPSG:5070", or a PROJ string. Empty if
  /// `wkt` is.
  std::string label;
  std::optional<double> metres_per_unit;
};

/// What a file says of its coordinates.
struct SourceSystem {
  /// WKT, or an authority's code; empty if the file states no system.
  std::string definition;
  /// Whether the format is usually in degrees though it states nothing, as TopoJSON is.
  bool degrees_by_default = false;
  /// Whether coordinates too large for degrees are refused, rather than taken as plane.
  bool surely_degrees = false;
  /// Names the file in messages.
  std::string file;
  /// A system to take where the file states none, or one that does not suit its coordinates, if this does.
  std::string fallback;

  /// Longitude and latitude on WGS 84.
  [[nodiscard]] static SourceSystem degrees(std::string file);

  /// Overrules the file with the option `source_crs`, unless that is empty. Throws InputError.
  void declare(const std::string& crs);
};

/// Carries coordinates from a file's system into a working system. Longitude or easting comes first.
class Projection {
 public:
  /// Chooses the working system for `points`. `crs` is a projected system, or "none" to take coordinates as
  /// they stand, or empty: a projected source then keeps its system, and degrees go to an equal-area
  /// projection centred on the points. Throws InputError.
  [[nodiscard]] static Projection choose(const SourceSystem& source, std::span<const Point> points,
                                         std::string_view crs, Warnings& warnings);
  /// Leads further `points` into a working system that is already fixed. Throws InputError.
  [[nodiscard]] static Projection into(const SourceSystem& source, std::span<const Point> points,
                                       const WorkingSystem& system, Warnings& warnings);

  [[nodiscard]] const WorkingSystem& system() const { return system_; }

  /// Whether apply() changes anything.
  [[nodiscard]] bool moves() const { return moves_; }

  /// Whether apply() takes degrees from Greenwich.
  [[nodiscard]] bool takes_degrees() const { return takes_degrees_; }
  /// If it does, and the working system tears the globe along a meridian: the longitude of the map's left
  /// edge.
  [[nodiscard]] std::optional<double> western_edge() const;

  /// Projects in place, at a fixed cost of up to tens of milliseconds a call.
  /// Throws InputError if a point has no image.
  void apply(std::span<Point> points) const;

 private:
  Projection() = default;
  /// into(), where `is_main` tells whether the option `source_crs` speaks of this file.
  static Projection lead(const SourceSystem& source, std::span<const Point> points,
                         const WorkingSystem& system, bool is_main, Warnings& warnings);

  SourceSystem source_;
  WorkingSystem system_;
  /// The PROJ operation, where it is known without a search of PROJ's database.
  std::string pipeline_;
  bool moves_ = false;
  bool takes_degrees_ = false;
};

}  // namespace lamina
