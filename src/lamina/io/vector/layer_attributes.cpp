#include "lamina/io/vector/layer_attributes.hpp"

#include <cpl_conv.h>
#include <cpl_string.h>
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "lamina/core/error.hpp"
#include "lamina/core/table/number.hpp"
#include "lamina/core/table/text.hpp"
#include "lamina/io/table/text_encoding.hpp"
#include "lamina/io/vector/json_text.hpp"

namespace lamina::io {
namespace {

bool holds_numbers(OGRFieldType type) {
  return type == OFTReal || type == OFTInteger || type == OFTInteger64;
}

}  // namespace

AttributeReader::AttributeReader(const RegionSource& source, const OpenLayer& open, OGRFeatureH first)
    : source_(source) {
  std::vector<std::string> names;
  for (int i = 0; i < OGR_F_GetFieldCount(first); ++i) {
    OGRFieldDefnH field = OGR_F_GetFieldDefnRef(first, i);
    names.push_back(as_utf8(OGR_Fld_GetNameRef(field)));
    types_.push_back(OGR_Fld_GetType(field));
  }
  // GDAL keeps a database's primary key, and GeoJSON's whole-number ids, apart from the fields. Where there
  // are no ids, it counts from 0.
  std::string id = OGR_L_GetFIDColumn(open.layer);
  if (id.empty() && open.driver == "GeoJSON" && (OGR_F_GetFID(first) != 0 || first_feature_has_id(open.file)))
    id = "id";
  if (!id.empty() && OGR_F_GetFieldIndex(first, id.c_str()) < 0) names.push_back(id);
  cells_.resize(names.size());
  table_ = Table(source.name, std::move(names), TableOrigin::layer);
  if (open.driver == "ESRI Shapefile") open_dbf(open);
}

void AttributeReader::open_dbf(const OpenLayer& open) {
  const GdalHandle<char**, CSLDestroy> files(GDALGetFileList(open.dataset.get()));
  for (char** name = files.get(); name != nullptr && *name != nullptr; ++name) {
    const std::filesystem::path file(*name);
    if (file.stem() == OGR_L_GetName(open.layer) && fold_case(file.extension().string()) == ".dbf")
      dbf_.reset(VSIFOpenL(*name, "rb"));
  }
  // The header has a block for the file and one for each field, with these sizes at fixed places.
  constexpr std::size_t block = 32;
  constexpr std::size_t header_size_at = 8;
  constexpr std::size_t record_size_at = 10;
  constexpr std::size_t width_at = 16;
  const std::string header = read_part(dbf_, 0, block * (types_.size() + 1));
  if (header.size() < block * (types_.size() + 1)) return;
  const auto byte = [&](std::size_t at) -> std::size_t { return static_cast<unsigned char>(header[at]); };
  first_record_ = byte(header_size_at) + (byte(header_size_at + 1) << 8U);
  record_size_ = byte(record_size_at) + (byte(record_size_at + 1) << 8U);
  field_starts_ = {1};
  for (std::size_t i = 1; i <= types_.size(); ++i)
    field_starts_.push_back(field_starts_.back() + byte(block * i + width_at));
}

void AttributeReader::add(OGRFeatureH feature) {
  const int fields = static_cast<int>(types_.size());
  const std::string record =
      read_part(dbf_, first_record_ + OGR_F_GetFID(feature) * record_size_, record_size_);
  for (int i = 0; i < fields; ++i) cells_[i] = field_text(feature, i, record);
  if (cells_.size() > types_.size()) cells_.back() = std::to_string(OGR_F_GetFID(feature));
  const Index row = table_.rows();
  table_.add_row(std::vector<std::string_view>(cells_.begin(), cells_.end()), row + 1);
  for (int i = 0; i < fields; ++i) {
    if (holds_numbers(types_[i]) && (record.empty() || read_plain_number(cells_[i])))
      table_.mark_number(row, i);
  }
}

Table AttributeReader::finish(Warnings& warnings) {
  if (recoded_) warnings.push_back(table_.source() + ": text that is not UTF-8 is read as Windows-1252");
  return source_.encoding.empty() ? std::move(table_) : decode_table(table_, source_.encoding);
}

std::string AttributeReader::field_text(OGRFeatureH feature, int field, std::string_view record) {
  if (OGR_F_IsFieldSetAndNotNull(feature, field) == 0) return {};
  if (holds_numbers(types_[field]) && !record.empty() && field_starts_.back() <= record.size()) {
    const std::string_view cell =
        record.substr(field_starts_[field], field_starts_[field + 1] - field_starts_[field]);
    const std::string_view written = trim(cell.substr(0, cell.find('\0')));
    const NumberReadings readings = read_number(written);
    // A field of numbers has no separators of thousands, so 1,234 has decimals.
    const std::optional<double> number =
        written.find(',') != std::string_view::npos && readings.comma ? readings.comma : readings.point;
    if (!number) return as_utf8(written);
    if (*number != OGR_F_GetFieldAsDouble(feature, field)) return fmt::format("{}", *number);
  }
  if (types_[field] != OFTReal) return as_utf8(trim(OGR_F_GetFieldAsString(feature, field)));
  const double value = OGR_F_GetFieldAsDouble(feature, field);
  return std::isnan(value) ? "" : fmt::format("{}", value);
}

std::string AttributeReader::as_utf8(std::string_view text) {
  if (!source_.encoding.empty() || is_utf8(text)) return std::string(text);
  recoded_ = true;
  return from_windows_1252(text);
}

}  // namespace lamina::io
