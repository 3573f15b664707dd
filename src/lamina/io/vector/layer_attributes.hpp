#pragma once

// Internal.

#include <string>
#include <vector>

#include "lamina/core/table/table.hpp"
#include "lamina/io/vector/region_layer.hpp"

namespace lamina::io {

/// Gathers the attributes of a layer's features in a table, as the file spells them.
class AttributeReader {
 public:
  AttributeReader(const RegionSource& source, const OpenLayer& open, OGRFeatureH first);

  /// Throws InputError for text that is not in the encoding that was named.
  void add(OGRFeatureH feature);
  [[nodiscard]] Table finish(Warnings& warnings);

 private:
  void open_dbf(const OpenLayer& open);
  /// `record` is the feature's in the .dbf file, if there is one.
  std::string field_text(OGRFeatureH feature, int field, std::string_view record);
  std::string as_utf8(std::string_view text);

  const RegionSource& source_;
  Table table_;
  std::vector<OGRFieldType> types_;
  std::vector<std::string> cells_;
  bool recoded_ = false;

  /// GDAL cuts a number in a .dbf file short at a comma, or at decimals that its field does not declare.
  FileHandle dbf_;
  std::size_t first_record_ = 0;
  std::size_t record_size_ = 0;
  /// Where each field starts in a record, and where the last ends.
  std::vector<std::size_t> field_starts_;
};

}  // namespace lamina::io
