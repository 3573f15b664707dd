#pragma once

// Internal: what GDAL does not tell of GeoJSON and TopoJSON, or cannot read in them.

#include <string>
#include <string_view>

namespace lamina::io {

/// Whether a file on GDAL's path opens a JSON object.
[[nodiscard]] bool is_json(const std::string& file);
/// Whether it does so in UTF-16 or UTF-32.
[[nodiscard]] bool is_wide_json(const std::string& file);

/// Whether the first feature of a GeoJSON collection has an `id` beside its properties.
[[nodiscard]] bool first_feature_has_id(const std::string& file);

/// With a zero-width space, which trim() removes, before each value that GDAL could take for a date or a
/// time.
[[nodiscard]] std::string with_dates_hidden(std::string_view json);

}  // namespace lamina::io
