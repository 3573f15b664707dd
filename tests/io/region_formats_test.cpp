#include <cpl_conv.h>

#include "lamina/io/vector/region_file.hpp"
#include "tests/io/map_input_support.hpp"

namespace lamina::io {
namespace {

using namespace lamina::testing;
using ::testing::AllOf;
using ::testing::DoubleNear;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

class RegionFormatsTest : public MapInputTest {
 protected:
  /// An archive without entries for its folders, of pairs of a member's name and its bytes.
  std::filesystem::path zip(const char* name,
                            const std::vector<std::pair<std::string, std::string>>& members) {
    void* archive = CPLCreateZip((folder / name).c_str(), nullptr);
    for (const auto& [member, bytes] : members) {
      CPLCreateFileInZip(archive, member.c_str(), nullptr);
      CPLWriteFileInZip(archive, bytes.data(), static_cast<int>(bytes.size()));
      CPLCloseFileInZip(archive);
    }
    CPLCloseZip(archive);
    return folder / name;
  }

  /// Changes a file of the folder.
  void replace_in(const char* name, const std::string& from, const std::string& to) {
    std::string bytes = read_file(folder / name);
    folder.write(name, bytes.replace(bytes.find(from), from.size(), to));
  }

  static std::string kml_ring(double left, double bottom, double right, double top) {
    return fmt::format(
        "<LinearRing><coordinates>\n{0},{1},0 {2}, {1}\t{2},{3} {0},{3} {0},{1} </coordinates></LinearRing>",
        left, bottom, right, top);
  }
  static std::string placemark(const std::string& name, int value, double left) {
    return fmt::format(
        "<Placemark><name>{}</name><ExtendedData><Data "
        "name='v'><value>{}</value></Data></ExtendedData><Polygon>"
        "<outerBoundaryIs>{}</outerBoundaryIs></Polygon></Placemark>",
        name, value, kml_ring(left, 50, left + 0.1, 50.1));
  }
  static std::string kml(const std::string& body) {
    return "<?xml version='1.0'?><kml xmlns='http://www.opengis.net/kml/2.2'><Document>" + body +
           "</Document></kml>";
  }
};

TEST_F(RegionFormatsTest, KeepsCodesThatLookLikeDates) {
  EXPECT_THAT(
      read_json(squares(R"("v":1,"k":"02-01-01")", R"("v":1,"k":"02-01-02")", R"("v":1,"k":"2020/1/3")"),
                {.id = "k"})
          .ids,
      ElementsAre("02-01-01", "02-01-02", "2020/1/3"));
  const auto topology =
      folder.write("r.topojson", R"({"type":"Topology","objects":{"r":{"type":"GeometryCollection",
      "geometries":[{"type":"Polygon","arcs":[[0]],"properties":{"v":"4.5","k": "02-01-01","t":"1:02:03"}}]}},
      "arcs":[)" + json_ring(0, 0, 1, 1) +
                                     "]}");
  EXPECT_THAT(read(topology, {.id = "k"}).ids, ElementsAre("02-01-01"));
  EXPECT_THAT(read(topology, {.id = "t"}).ids, ElementsAre("1:02:03"));
  EXPECT_THAT(read(topology).values.at(0).observed, ElementsAre(4.5));
}

TEST_F(RegionFormatsTest, HasAColumnOfIdsJustWhereTheFeaturesHaveThem) {
  const std::string feature = json_feature(R"("v":1,"note":"\"id\": }")", json_box(0, 0, 1000, 1000));
  const auto with_id = [&](int id) {
    return std::string(feature).insert(feature.size() - 1, fmt::format(",\"id\":{}", id));
  };
  EXPECT_THAT(read_json(json_collection({with_id(0), with_id(10)}), {.id = "id"}).ids,
              ElementsAre("0", "10"));
  EXPECT_THAT(read_json(json_collection({with_id(0), with_id(1)}), {.id = "id"}).ids, ElementsAre("0", "1"));
  EXPECT_THAT(input_refusal([&] { read_json(json_collection({feature, feature}), {.id = "id"}); }),
              HasSubstr("no column 'id'"));
}

TEST_F(RegionFormatsTest, ReadsGeoJsonInUtf16) {
  std::string little = "\xFF\xFE";
  std::string big;
  for (const char c : squares(R"("v":1,"k":")"
                              "\xE9\"",
                              R"("v":2,"k":"b")", R"("v":3,"k":"c")")) {
    little += {c, '\0'};
    big += {'\0', c};
  }
  for (const std::string& bytes : {little, big}) {
    const MapInput input = read_json(bytes, {.id = "k"});
    EXPECT_THAT(input.ids, ElementsAre("é", "b", "c"));
    EXPECT_THAT(input.warnings, IsEmpty());
  }
}

TEST_F(RegionFormatsTest, FindsRegionsInAnyFolderOfAnArchive) {
  std::vector<std::pair<std::string, std::string>> members{{"__MACOSX/._r.shp", "x"}};
  const auto add_shapefile = [&](const std::string& text, const std::string& place) {
    convert(text, "r.shp", {"-overwrite"});
    for (const std::string part : {"r.shp", "r.shx", "r.dbf", "r.prj"})
      members.emplace_back(place + part, read_file(folder / part));
  };
  add_shapefile(plain, "data/2010/");
  EXPECT_THAT(read(zip("one.zip", members)).values.at(0).observed, ElementsAre(0.1, 2, 3));
  add_shapefile(squares(R"("v":7)", R"("v":8)", R"("v":9)"), "data/2020/");
  const auto two = zip("two.zip", members);
  EXPECT_THAT(input_refusal([&] { read(two); }), HasSubstr("`layer`: data/2010/r, data/2020/r"));
  EXPECT_THAT(read(two, {.layer = "data/2020/r"}).values.at(0).observed, ElementsAre(7, 8, 9));
  EXPECT_THAT(read(zip("json.zip", {{"a/r.geojson", plain}})).areas, ElementsAre(1, 1, 1));
  EXPECT_THAT(input_refusal([&] { read(zip("none.zip", {{"a.txt", "x"}})); }), HasSubstr("no shapefile"));
}

TEST_F(RegionFormatsTest, ReadsTheNumbersOfADbfAsWritten) {
  const auto shapes =
      convert(squares(R"("v":1111,"w":4.125)", R"("v":2222,"w":1.5)", R"("v":3333,"w":2.5)"), "r.shp", {});
  replace_in("r.dbf", "1111", "0.85");
  replace_in("r.dbf", "2222", "1,25");
  replace_in("r.dbf", "4.125", "4,125");
  const MapInput input = read(shapes, {.values = {"v", "w"}});
  EXPECT_THAT(input.values.at(0).observed, ElementsAre(0.85, 1.25, 3333));
  EXPECT_THAT(input.values.at(1).observed, ElementsAre(4.125, 1.5, 2.5));
  EXPECT_THAT(input.warnings, IsEmpty());
  replace_in("r.dbf", "3333", "3abc");
  EXPECT_THAT(input_refusal([&] { read(shapes); }), AllOf(HasSubstr("column 'v'"), HasSubstr("3abc")));
}

TEST_F(RegionFormatsTest, ReadsADbfInTheCodePageThatIsNamed) {
  const auto shapes = convert(squares(R"("k":"XYZW")", R"("k":"b")", R"("k":"c")"), "r.shp", {});
  replace_in("r.dbf", "XYZW", "\xCE\xEC\xF1\xEA");
  EXPECT_EQ(read_regions(Context(), shapes, "", "cp1251").attributes.text(0, 0), "Омск");
  EXPECT_THAT(input_refusal([&] { (void)read_regions(Context(), shapes, "", "nonsense"); }),
              HasSubstr("`encoding`"));
  folder.write("r.cpg", "1251");
  EXPECT_EQ(read_regions(Context(), shapes, "", "cp1252").attributes.text(0, 0), "Омск");
}

TEST_F(RegionFormatsTest, PassesOnGdalsWarnings) {
  const MapInput input = read_shape(json_polygon("[[0,0],[1000,0],[1000,1000],[0,1000]]"), "EPSG:32616");
  EXPECT_THAT(input.areas, ElementsAre(1));
  EXPECT_THAT(input.warnings, ElementsAre(HasSubstr("r.geojson: GDAL warns: Non closed ring")));
}

TEST_F(RegionFormatsTest, ReadsKmlAndKmz) {
  const std::string text =
      kml(placemark("a &amp; b", 3, 10) +
          "<Placemark><name>shadowed</name><ExtendedData><SchemaData schemaUrl='#s'><SimpleData "
          "name='v'>1.234</SimpleData>"
          "<SimpleData "
          "name='name'><![CDATA[01]]></SimpleData></SchemaData></ExtendedData><MultiGeometry><Polygon>"
          "<outerBoundaryIs>" +
          kml_ring(10.1, 50, 10.4, 50.1) + "</outerBoundaryIs><innerBoundaryIs>" +
          kml_ring(10.2, 50.02, 10.3, 50.08) + "</innerBoundaryIs></Polygon><Polygon><outerBoundaryIs>" +
          kml_ring(10.5, 50, 10.6, 50.1) +
          "</outerBoundaryIs></Polygon></MultiGeometry></Placemark>"
          "<Folder><name>labels</name><Placemark><Point><coordinates>10,50</coordinates></Point></"
          "Placemark></Folder>");
  for (const auto& path : {folder.write("r.kml", text), zip("r.kmz", {{"doc.kml", text}}),
                           zip("split.kmz", {{"doc.kml", kml("")}, {"layers/r.kml", text}})}) {
    const MapInput input = read(path, {.id = "name"});
    EXPECT_THAT(input.ids, ElementsAre("a & b", "01"));
    EXPECT_THAT(input.values.at(0).observed, ElementsAre(3, 1.234));
    EXPECT_THAT(input.areas,
                ElementsAre(DoubleNear(zone_area(0.1, 50, 50.1), 1e-3),
                            DoubleNear(zone_area(0.4, 50, 50.1) - zone_area(0.1, 50.02, 50.08), 1e-2)));
    EXPECT_THAT(input.warnings, IsEmpty());
  }
  EXPECT_THAT(input_refusal([&] { read(folder.write("cut.kml", text.substr(0, 400))); }),
              HasSubstr("cannot be read as KML"));
  replace_in("r.kml", "10.1,50,0", "10.1;50");
  EXPECT_THAT(input_refusal([&] { read(folder / "r.kml"); }), HasSubstr("feature 2: the coordinates near"));
}

TEST_F(RegionFormatsTest, ReadsTheTableInADescription) {
  const std::string text = kml(
      "<Placemark><description><![CDATA[<html><table><tr style='a'><td>Title</td></tr><tr><td><table><tr>\n"
      "<td>k</td>\n<td>A &amp; B</td></tr><tr bgcolor='#D4E4F3'><td>v</td><td>2.5</td></tr></table></td></tr>"
      "</table></html>]]></description><Polygon><outerBoundaryIs>" +
      kml_ring(10, 50, 11, 51) + "</outerBoundaryIs></Polygon></Placemark>");
  const MapInput input = read(folder.write("r.kml", text), {.id = "k"});
  EXPECT_THAT(input.ids, ElementsAre("A & B"));
  EXPECT_THAT(input.values.at(0).observed, ElementsAre(2.5));
}

TEST_F(RegionFormatsTest, ChoosesAmongTheFoldersOfKml) {
  const auto path =
      folder.write("r.kml", kml("<Folder><name>west</name>" + placemark("a", 1, 10) +
                                "</Folder><Folder><name>east</name>" + placemark("b", 2, 11) + "</Folder>"));
  EXPECT_THAT(read(path).values.at(0).observed, ElementsAre(1, 2));
  EXPECT_THAT(read(path).warnings, ElementsAre(HasSubstr("`layer` chooses among west, east")));
  EXPECT_THAT(read(path, {.layer = "east"}).values.at(0).observed, ElementsAre(2));
}

TEST_F(RegionFormatsTest, KmlOpensNoOtherFile) {
  const std::string other = folder.write("other.kml", kml(placemark("other", 9, 11))).string();
  const std::string link = "<NetworkLink><Link><href>" + other + "</href></Link></NetworkLink>";
  const MapInput input = read(folder.write("r.kml", kml(link + placemark("a", 1, 10))));
  EXPECT_THAT(input.values.at(0).observed, ElementsAre(1));
  EXPECT_THAT(input.warnings, ElementsAre(HasSubstr("links to other files are not followed")));
  EXPECT_THAT(input_refusal([&] { read(folder.write("r.kml", kml(link))); }), HasSubstr("not followed"));

  std::string text = kml(placemark("a&e;", 1, 10));
  text.insert(text.find("<kml"),
              "<!DOCTYPE kml [<!ENTITY e SYSTEM '" + folder.write("e.txt", "secret").string() + "'>]>");
  EXPECT_THAT(read(folder.write("r.kml", text), {.id = "name"}).ids,
              ElementsAre(::testing::Not(HasSubstr("secret"))));
}

TEST_F(RegionFormatsTest, ReadsATableWithWkt) {
  const std::string square = "POLYGON ((0 0, 1000 0, 1000 1000, 0 1000, 0 0))";
  const auto table = folder.write("r.csv", "k;shape;v\n01;\"SRID=32616;" + square + "\";1,5\n02;;2\n");
  const MapInput input = read(table, {.id = "k"});
  EXPECT_THAT(input.ids, ElementsAre("01"));
  EXPECT_THAT(input.values.at(0).observed, ElementsAre(1.5));
  EXPECT_THAT(input.areas, ElementsAre(1));
  EXPECT_THAT(input.warnings, ElementsAre(HasSubstr("no geometry: 02")));
  EXPECT_THAT(read_regions(Context(), table).attributes.names(), ElementsAre("k", "v"));

  const auto degrees =
      folder.write("r.tsv", "v\tWKT\n1\tMultiPolygon Z (((0 0 1, 0.1 0 1, 0.1 0.1 1, 0 0.1 1, 0 0 1)))\n");
  EXPECT_NEAR(read(degrees).areas.at(0), zone_area(0.1, 0, 0.1), 1e-3);
  EXPECT_THAT(read(degrees).warnings, ElementsAre(HasSubstr("longitude and latitude are assumed")));
  EXPECT_THAT(read(degrees, {.source_crs = "EPSG:4326"}).warnings, IsEmpty());

  const auto cut =
      folder.write("cut.csv", "v,WKT\n1,\"" + square + "\"\n2,\"" + square.substr(0, 30) + "\"\n");
  EXPECT_THAT(input_refusal([&] { read(cut); }), AllOf(HasSubstr("line 3"), HasSubstr("not a whole shape")));
  EXPECT_THAT(input_refusal([&] { read(folder.write("t.csv", "v,w\n1,2\n")); }), HasSubstr("`table`"));
  EXPECT_THAT(read(folder.write("json.txt", plain)).areas, ElementsAre(1, 1, 1));
}

TEST_F(RegionFormatsTest, ReadsAFileGeodatabase) {
  read_json(plain);  // registers the driver
  GDALDriverH driver = GDALGetDriverByName("OpenFileGDB");
  if (driver == nullptr || GDALGetMetadataItem(driver, GDAL_DCAP_CREATE, nullptr) == nullptr)
    GTEST_SKIP() << "this GDAL cannot write a File Geodatabase";
  const auto database =
      convert(plain, "r.gdb", {"-f", "OpenFileGDB", "-nln", "regions", "-nlt", "MULTIPOLYGON"});
  std::vector<std::pair<std::string, std::string>> members;
  for (const auto& entry : std::filesystem::directory_iterator(database))
    members.emplace_back("data/r.gdb/" + entry.path().filename().string(), read_file(entry.path()));
  for (const auto& path : {database, database / "", zip("r.zip", members)}) {
    const MapInput input = read(path);
    EXPECT_THAT(input.values.at(0).observed, ElementsAre(0.1, 2, 3));
    EXPECT_THAT(input.areas, ::testing::Each(DoubleNear(1, 1e-6)));
    EXPECT_EQ(input.system.label, "EPSG:32616");
    EXPECT_THAT(input.warnings, IsEmpty());
  }
}

}  // namespace
}  // namespace lamina::io
