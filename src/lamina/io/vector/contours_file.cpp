#include "lamina/io/vector/contours_file.hpp"
#include "lamina/io/vector/geopackage.hpp"

namespace lamina::io {

struct ContourWriter::State : GeoPackageOutput {
  using GeoPackageOutput::GeoPackageOutput;
};

ContourWriter::ContourWriter(const std::filesystem::path& path, const std::string& crs_wkt)
    : state_(std::make_unique<State>(path)) {
  state_->create("contours", wkbLineString, crs_wkt);
  state_->add_field("value", OFTString);
  state_->add_field("level", OFTReal);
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
  state_->close();
}

}  // namespace lamina::io
