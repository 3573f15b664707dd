#include "lamina/io/vector/map_files.hpp"

#include "lamina/core/error.hpp"
#include "lamina/io/table/table_file.hpp"
#include "lamina/io/vector/region_file.hpp"

namespace lamina::io {
namespace {

void keep_features(RegionLayer& layer, std::span<const Index> features) {
  std::vector<Region> regions;
  std::vector<bool> has_geometry;
  for (const Index feature : features) {
    regions.push_back(std::move(layer.regions[feature]));
    has_geometry.push_back(layer.has_geometry[feature]);
  }
  layer.regions = std::move(regions);
  layer.has_geometry = std::move(has_geometry);
  layer.attributes.keep_rows(features);
}

}  // namespace

RegionsAndTable read_regions_and_table(const Context& context, const std::filesystem::path& regions,
                                       const std::string& layer, const std::filesystem::path& table,
                                       const TableOptions& options) {
  if (table.empty() && !options.sheet.empty())
    throw InputError("`sheet` needs `table`; for a layer of the regions' file, give `layer`");
  RegionsAndTable read{read_regions(context, regions, layer, options.encoding)};
  Table& attributes = read.regions.attributes;
  attributes.missing = options.missing;
  if (!table.empty()) read.table = read_whole_table(context, table, options);
  TableOptions for_table = options;
  for_table.where.clear();
  std::vector<std::string> for_regions;
  for (const std::string& condition : options.where) {
    const std::string name = column_of_condition(condition);
    const bool own = !read.table || (!read.table->find(name) && attributes.find(name));
    (own ? for_regions : for_table.where).push_back(condition);
  }
  if (read.table) select_data(*read.table, for_table, read.table->notes);
  if (!for_regions.empty()) keep_features(read.regions, rows_where(attributes, for_regions));
  return read;
}

MapInput read_map_input(const Context& context, const MapRequest& request) {
  RegionLayer regions = read_regions(context, request.regions, request.layer);
  regions.system.declare(request.source_crs);
  const Table table = request.table.empty() ? Table() : read_table(context, request.table);
  return prepare_regions(context, std::move(regions), request.table.empty() ? nullptr : &table,
                         {request.values, request.key, request.id, request.kind, request.expected,
                          request.weights, request.crs});
}

}  // namespace lamina::io
