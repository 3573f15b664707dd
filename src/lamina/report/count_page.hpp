#pragma once

#include <optional>

#include "lamina/report/column_figures.hpp"
#include "lamina/workflows/counts.hpp"

namespace lamina::report {

/// What the pages of `disaggregate` and `risk` share. The result must outlive it.
class CountPage {
 public:
  explicit CountPage(const CountResult& result);

  [[nodiscard]] const MapFrame& frame() const { return frame_; }
  /// That of the other polygons, if there are any.
  [[nodiscard]] const std::optional<MapFrame>& targets() const { return targets_; }
  [[nodiscard]] bool has_grey() const { return !result_.input.dropped_regions.empty(); }

  /// A column's section; see ColumnSections.
  void add(Index column, const std::string& table_html, const std::function<std::string()>& draw);
  [[nodiscard]] std::string html(const std::string& subtitle, const RunRecord& run) const;

 private:
  const CountResult& result_;
  MapFrame frame_;
  std::optional<MapFrame> targets_;
  ColumnSections sections_;
};

/// A panel of the effects, and of what each multiplies `what` by; empty if there are none.
[[nodiscard]] std::string effects_panel(std::span<const Effect> effects, const std::string& what);

}  // namespace lamina::report
