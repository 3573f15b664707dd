#include "lamina/io/vector/map_files.hpp"

#include "lamina/io/table/table_file.hpp"
#include "lamina/io/vector/region_file.hpp"

namespace lamina::io {

MapInput read_map_input(const Context& context, const MapRequest& request) {
  RegionLayer regions = read_regions(context, request.regions, request.layer);
  regions.system.declare(request.source_crs);
  const Table table = request.table.empty() ? Table() : read_table(context, request.table);
  return prepare_regions(context, std::move(regions), request.table.empty() ? nullptr : &table,
                         {request.values, request.key, request.id, request.kind, request.expected,
                          request.weights, request.crs});
}

}  // namespace lamina::io
