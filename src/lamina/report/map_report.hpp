#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "lamina/core/context.hpp"
#include "lamina/quadrature/grid.hpp"
#include "lamina/report/page.hpp"
#include "lamina/smoothing/options.hpp"

namespace lamina::report {

/// What the value columns of a map share. The spans are read only by MapReport's constructor.
struct MapLayout {
  /// Such as the name of the input file.
  std::string title;
  /// In the working coordinates, with a name for each.
  std::span<const Region> regions;
  std::span<const std::string> names;
  /// Regions that took no part, which are drawn grey.
  std::span<const Region> dropped;
  /// The length of a coordinate unit; without it there is no scale bar.
  std::optional<double> metres_per_unit;
  /// For the table of the map, such as the system, the cell, the nodes and the order.
  Facts facts;
  /// How many columns will be added; pictures are smaller when there are many.
  Index columns = 1;
};

struct MapColumn {
  std::string name;
  /// The legend's title, such as "pop1990 per km²"; empty for the name.
  std::string units;
  /// Whether the values are observed over expected, so that colours diverge from 1.
  bool ratio = false;
  /// For each region, in the units of the surface (so densities for counts). NaN draws the region grey.
  std::span<const double> observed;
  std::span<const double> fitted;
  /// Where contours are drawn.
  std::span<const double> levels;
};

/// The page of `lamina map`. It stays under 10 MB: borders are left out where they are too dense to see, and
/// columns for which there is no more room get a table but no pictures.
class MapReport {
 public:
  MapReport(const Context& context, const MapLayout& layout);
  ~MapReport();
  MapReport(const MapReport&) = delete;
  MapReport& operator=(const MapReport&) = delete;

  /// Draws a column, keeping no reference to the arguments. The summary's warnings are not shown: they belong
  /// in the RunRecord. Standard errors, if given, get a map of their own.
  void add_fit(const MapColumn& column, const SmoothingSummary& summary, const Raster& surface,
               const Raster* standard_errors = nullptr);

  [[nodiscard]] std::string html(const RunRecord& run) const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace lamina::report
