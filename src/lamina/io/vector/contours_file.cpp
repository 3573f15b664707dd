#include <cpl_conv.h>

#include "lamina/io/output/gdal_output.hpp"
#include "lamina/io/vector/contours_file.hpp"

namespace lamina::io {

struct ContourWriter::State : GdalOutput {
  using GdalOutput::GdalOutput;
  OGRLayerH layer = nullptr;
};

ContourWriter::ContourWriter(const std::filesystem::path& path, const std::string& crs_wkt)
    : state_(std::make_unique<State>(path)) {
  GdalGuard guard;
  State& file = *state_;
  SystemHandle system = file.system(crs_wkt);
  // Given no system, GDAL would declare the coordinates to be degrees.
  if (!system) system = file.system(R"(LOCAL_CS["Undefined Cartesian SRS"])");

  // Unlike the GeoTIFF driver, this one does not write over a file.
  std::error_code ignored;
  if (std::filesystem::is_regular_file(path, ignored)) std::filesystem::remove(path, ignored);

  // A file that fails is of no use, so it needs neither a journal beside it nor a wait for the disk.
  const CPLConfigOptionSetter journal("OGR_SQLITE_JOURNAL", "MEMORY", false);
  const CPLConfigOptionSetter synchronous("OGR_SQLITE_SYNCHRONOUS", "OFF", false);
  file.dataset.reset(GDALCreate(GDALGetDriverByName("GPKG"), std::filesystem::absolute(path).c_str(), 0, 0, 0,
                                GDT_Unknown, nullptr));
  file.check(guard, file.dataset != nullptr);
  file.check(guard, GDALDatasetStartTransaction(file.dataset.get(), FALSE) == OGRERR_NONE);
  file.layer = GDALDatasetCreateLayer(file.dataset.get(), "contours", system.get(), wkbLineString, nullptr);
  // GDAL reports an error for a system that the older WKT cannot express, and then stores the newer.
  if (file.layer != nullptr) guard.clear();
  file.check(guard, file.layer != nullptr);
  for (const auto& [name, type] : {std::pair{"value", OFTString}, std::pair{"level", OFTReal}}) {
    const FieldHandle field(OGR_Fld_Create(name, type));
    file.check(guard, OGR_L_CreateField(file.layer, field.get(), FALSE) == OGRERR_NONE);
  }
}

ContourWriter::~ContourWriter() = default;

void ContourWriter::add(const std::string& value, std::span<const Contour> contours) {
  const GdalGuard guard;
  const State& file = *state_;
  file.require_open();
  for (const Contour& contour : contours) {
    GeometryHandle line(OGR_G_CreateGeometry(wkbLineString));
    for (const Point& point : contour.points) OGR_G_AddPoint_2D(line.get(), point.x, point.y);
    const FeatureHandle feature(OGR_F_Create(OGR_L_GetLayerDefn(file.layer)));
    OGR_F_SetFieldString(feature.get(), 0, value.c_str());
    OGR_F_SetFieldDouble(feature.get(), 1, contour.level);
    OGR_F_SetGeometryDirectly(feature.get(), line.release());
    file.check(guard, OGR_L_CreateFeature(file.layer, feature.get()) == OGRERR_NONE);
  }
}

void ContourWriter::close() {
  const GdalGuard guard;
  State& file = *state_;
  file.require_open();
  file.check(guard, GDALDatasetCommitTransaction(file.dataset.get()) == OGRERR_NONE);
  file.dataset.reset();
  file.check(guard, true);
}

}  // namespace lamina::io
