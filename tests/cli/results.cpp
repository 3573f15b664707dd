#include "tests/cli/results.hpp"

#include <fmt/format.h>
#include <gdal_priv.h>
#include <ogrsf_frmts.h>

#include <array>
#include <cmath>
#include <nlohmann/json.hpp>

namespace lamina::testing {
namespace {

GDALDatasetUniquePtr open_dataset(const std::filesystem::path& path, unsigned kind) {
  GDALAllRegister();
  GDALDatasetUniquePtr dataset(GDALDataset::Open(path.c_str(), kind));
  if (!dataset) throw std::runtime_error("cannot open " + path.string());
  return dataset;
}

double shared_area(const OGRGeometry& region, double left, double top, double side) {
  OGRLinearRing ring;
  ring.addPoint(left, top);
  ring.addPoint(left + side, top);
  ring.addPoint(left + side, top - side);
  ring.addPoint(left, top - side);
  ring.closeRings();
  OGRPolygon square;
  square.addRing(&ring);
  const OGRGeometryUniquePtr shared(region.Intersection(&square));
  return shared->getDimension() == 2 ? OGR_G_Area(OGRGeometry::ToHandle(shared.get())) : 0;
}

CoveredMean covered_mean(const OGRGeometry& region, const Band& band) {
  OGREnvelope box;
  region.getEnvelope(&box);
  double sum = 0;
  double area = 0;
  for (int row = 0; row < band.rows; ++row) {
    const double top = band.top - row * band.cell;
    for (int column = 0; column < band.columns; ++column) {
      const double left = band.left + column * band.cell;
      if (left > box.MaxX || left + band.cell < box.MinX || top < box.MinY || top - band.cell > box.MaxY)
        continue;
      const double share = shared_area(region, left, top, band.cell) / (band.cell * band.cell);
      if (share < 1e-11) continue;  // a touch that is only rounding
      sum += share * band.values[row * band.columns + column];
      area += share;
    }
  }
  return {.mean = sum / area, .cells = area};
}

}  // namespace

JsonFile::JsonFile(const std::filesystem::path& path) {
  const nlohmann::json flat = nlohmann::json::parse(read_file(path)).flatten();
  for (const auto& item : flat.items()) {
    if (item.value().is_number()) numbers_[item.key()] = item.value().get<double>();
    if (item.value().is_string()) texts_[item.key()] = item.value().get<std::string>();
    if (item.value().is_null()) nulls_.insert(item.key());
  }
}

Words JsonFile::texts(const std::string& pointer, const std::string& member) const {
  Words list;
  if (is_null(pointer)) return list;
  const auto next = [&] { return fmt::format("{}/{}{}", pointer, list.size(), member); };
  do {
    list.push_back(text(next()));
  } while (texts_.contains(next()));
  return list;
}

Attributes::Attributes(const std::filesystem::path& path) {
  const GDALDatasetUniquePtr dataset = open_dataset(path, GDAL_OF_VECTOR);
  OGRLayer* layer = dataset->GetLayer(0);
  for (int i = 0; i < layer->GetLayerDefn()->GetFieldCount(); ++i) {
    names.emplace_back(layer->GetLayerDefn()->GetFieldDefn(i)->GetNameRef());
    columns[names.back()] = {};
  }
  for (const auto& feature : *layer) {
    for (const std::string& name : names) columns[name].emplace_back(feature->GetFieldAsString(name.c_str()));
  }
}

std::vector<double> Attributes::numbers(const std::string& name) const {
  std::vector<double> values;
  for (const std::string& text : columns.at(name)) values.push_back(std::stod(text));
  return values;
}

Band::Band(const std::filesystem::path& path, int number) {
  const GDALDatasetUniquePtr dataset = open_dataset(path, GDAL_OF_RASTER);
  GDALRasterBand* band = dataset->GetRasterBand(number);
  columns = dataset->GetRasterXSize();
  rows = dataset->GetRasterYSize();
  bands = dataset->GetRasterCount();
  name = band->GetDescription();
  type = GDALGetDataTypeName(band->GetRasterDataType());
  const OGRSpatialReference* system = dataset->GetSpatialRef();
  if (system != nullptr && system->GetAuthorityCode(nullptr) != nullptr)
    crs_code = system->GetAuthorityCode(nullptr);
  std::array<double, 6> transform{};
  dataset->GetGeoTransform(transform.data());
  left = transform[0];
  cell = transform[1];
  top = transform[3];
  values.resize(static_cast<std::size_t>(columns) * rows);
  if (band->RasterIO(GF_Read, 0, 0, columns, rows, values.data(), columns, rows, GDT_Float64, 0, 0) !=
      CE_None) {
    throw std::runtime_error("cannot read " + path.string());
  }
}

double Band::sum() const {
  double total = 0;
  for (const double value : values) total += std::isnan(value) ? 0 : value;
  return total;
}

std::vector<CoveredMean> covered_means(const std::filesystem::path& polygons,
                                       const std::filesystem::path& raster) {
  const Band band(raster);
  const GDALDatasetUniquePtr surface = open_dataset(raster, GDAL_OF_RASTER);
  const GDALDatasetUniquePtr regions = open_dataset(polygons, GDAL_OF_VECTOR);
  OGRLayer* layer = regions->GetLayer(0);
  const std::unique_ptr<OGRCoordinateTransformation> project(
      OGRCreateCoordinateTransformation(layer->GetSpatialRef(), surface->GetSpatialRef()));
  std::vector<CoveredMean> means;
  for (const auto& feature : *layer) {
    feature->GetGeometryRef()->transform(project.get());
    means.push_back(covered_mean(*feature->GetGeometryRef(), band));
  }
  return means;
}

std::vector<Rectangle> noisy_squares(int side) {
  std::vector<Rectangle> squares;
  for (int row = 0; row < side; ++row) {
    for (int column = 0; column < side; ++column) {
      const int i = row * side + column;
      squares.push_back({.id = fmt::format("r{}", i),
                         .x = static_cast<double>(column),
                         .y = static_cast<double>(row),
                         .value = 20 + 5 * std::sin(0.8 * column) * std::cos(0.6 * row) + std::sin(i * i),
                         .extra = 15.0 + i % 7});
    }
  }
  return squares;
}

void CommandTest::write_regions(const std::vector<Rectangle>& rectangles, double scale, double shift) const {
  std::string features;
  for (const Rectangle& r : rectangles) {
    features += fmt::format(
        R"({0}{{"type": "Feature", "properties": {{"name": {1}, "z": {2}, "e": {3}}}, "geometry": {{"type": )"
        R"("Polygon", "coordinates": [[[{4}, {5}], [{6}, {5}], [{6}, {7}], [{4}, {7}], [{4}, {5}]]]}}}})",
        features.empty() ? "" : ",\n", nlohmann::json(r.id).dump(),
        r.value ? fmt::format("{}", *r.value) : "null", r.extra, r.x * scale + shift, r.y * scale + shift,
        (r.x + r.width) * scale + shift, (r.y + r.height) * scale + shift);
  }
  folder.write(
      "regions.geojson",
      R"({"type": "FeatureCollection", "crs": {"type": "name", "properties": {"name": "EPSG:5070"}},)"
      R"("features": [)" +
          features + "]}");
}

Outcome CommandTest::map(const Words& more, const std::string& prelude) const {
  return lamina(
      Words{"map", "regions.geojson", "--value", "z", "--id", "name", "--grid", "48", "-o", "out"} + more,
      prelude);
}

std::set<std::string> CommandTest::files() const {
  std::set<std::string> names;
  for (const auto& entry : std::filesystem::directory_iterator(folder / "out"))
    names.insert(entry.path().filename());
  return names;
}

::testing::AssertionResult succeeded(const Outcome& outcome) {
  if (outcome.status == 0) return ::testing::AssertionSuccess();
  return ::testing::AssertionFailure() << "status " << outcome.status << ": " << outcome.err;
}

::testing::AssertionResult refused(const Outcome& outcome, const Words& phrases) {
  const std::size_t start = outcome.err.find("lamina: error: ");
  if (outcome.status != 2 || !outcome.out.empty() || start == std::string::npos ||
      outcome.err.find('\n', start) + 1 != outcome.err.size()) {
    return ::testing::AssertionFailure() << "status " << outcome.status << ": " << outcome.out << outcome.err;
  }
  for (const std::string& phrase : phrases) {
    if (outcome.err.find(phrase, start) == std::string::npos) {
      return ::testing::AssertionFailure() << "no '" << phrase << "' in " << outcome.err;
    }
  }
  return ::testing::AssertionSuccess();
}

}  // namespace lamina::testing
