// The command, as a black box, against what release 7132d1a wrote.
#include "tests/support/command.hpp"

#include <gdal.h>
#include <gmock/gmock.h>
#include <ogr_api.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <iterator>
#include <memory>
#include <nlohmann/json.hpp>
#include <optional>
#include <set>

namespace lamina::testing {
namespace {

namespace fs = std::filesystem;
using nlohmann::json;
using ::testing::ContainsRegex;
using ::testing::HasSubstr;

fs::path release_folder() {
  return fs::path(LAMINA_SOURCE_DIR) / "tests/release";
}

std::vector<Words> lines_of(const fs::path& path) {
  std::vector<Words> lines;
  std::ifstream file(path);
  for (std::string line; std::getline(file, line);) {
    std::istringstream words(line);
    if (!line.empty() && line[0] != '#')
      lines.emplace_back(std::istream_iterator<std::string>(words), std::istream_iterator<std::string>());
  }
  return lines;
}

std::optional<double> number_in(const std::string& text) {
  char* end = nullptr;
  const double number = std::strtod(text.c_str(), &end);
  return text.empty() || *end != 0 ? std::nullopt : std::optional(number);
}

/// The tolerance is relative to each value, or to the mean size if that is more, as values may cross zero.
void compare_numbers(const std::vector<double>& found, const std::vector<double>& wanted, double tolerance,
                     double rounding = 0) {
  ASSERT_EQ(found.size(), wanted.size());
  double size = 0;
  for (const double value : wanted)
    size += std::isfinite(value) ? std::abs(value) / static_cast<double>(wanted.size()) : 0;
  for (std::size_t k = 0; k < wanted.size(); ++k) {
    if (found[k] == wanted[k] || (std::isnan(found[k]) && std::isnan(wanted[k]))) continue;
    ASSERT_NEAR(found[k], wanted[k], tolerance * std::max(size, std::abs(wanted[k])) + rounding)
        << "at " << k;
  }
}

void compare_json(const json& found, const json& wanted, const std::string& key, double tolerance) {
  // These tell of the machine, the wording or the rounding.
  static const std::set<std::string> any_value{"version",  "command_line", "threads",       "seconds",
                                               "warnings", "iterations",   "solve_residual"};
  SCOPED_TRACE(key);
  ASSERT_STREQ(found.type_name(), wanted.type_name());
  if (any_value.contains(key)) return;
  if (key == "files") {
    EXPECT_THAT(found.get<Words>(), ::testing::IsSupersetOf(wanted.get<Words>()));
  } else if (wanted.is_object()) {
    for (const auto& field : wanted.items()) {
      ASSERT_TRUE(found.contains(field.key())) << field.key();
      compare_json(found.at(field.key()), field.value(), field.key(), tolerance);
    }
  } else if (wanted.is_array()) {
    ASSERT_EQ(found.size(), wanted.size());
    for (std::size_t k = 0; k < wanted.size(); ++k) compare_json(found[k], wanted[k], key, tolerance);
  } else if (wanted.is_number()) {
    const double value = wanted.get<double>();
    EXPECT_NEAR(found.get<double>(), value, tolerance * std::abs(value) + (key == "lambda" ? 0 : 1e-10));
  } else {
    EXPECT_EQ(found, wanted);
  }
}

using Dataset = std::shared_ptr<void>;

Dataset open_dataset(const fs::path& path) {
  GDALAllRegister();
  const unsigned kind = path.extension() == ".tif" ? GDAL_OF_RASTER : GDAL_OF_VECTOR;
  GDALDatasetH handle = GDALOpenEx(path.c_str(), kind, nullptr, nullptr, nullptr);
  if (handle == nullptr) throw std::runtime_error("cannot open " + path.string());
  return {handle, GDALClose};
}

/// Each cell is a text or a number; the other of the two is empty or NaN.
struct Column {
  std::string name;
  Words texts;
  std::vector<double> numbers;
};

std::vector<Column> columns_of(const Dataset& file) {
  OGRLayerH layer = GDALDatasetGetLayer(file.get(), 0);
  OGRFeatureDefnH fields = OGR_L_GetLayerDefn(layer);
  std::vector<Column> columns(OGR_FD_GetFieldCount(fields));
  for (int k = 0; k < std::ssize(columns); ++k)
    columns[k].name = OGR_Fld_GetNameRef(OGR_FD_GetFieldDefn(fields, k));
  while (OGRFeatureH row = OGR_L_GetNextFeature(layer)) {
    for (int k = 0; k < std::ssize(columns); ++k) {
      const std::string text = OGR_F_GetFieldAsString(row, k);
      columns[k].texts.push_back(number_in(text) ? "" : text);
      columns[k].numbers.push_back(number_in(text).value_or(NAN));
    }
    OGR_F_Destroy(row);
  }
  return columns;
}

void compare_tables(const Dataset& found_file, const Dataset& wanted_file, double tolerance) {
  const std::vector<Column> found = columns_of(found_file);
  const std::vector<Column> wanted = columns_of(wanted_file);
  ASSERT_GE(found.size(), wanted.size());
  for (std::size_t k = 0; k < wanted.size(); ++k) {
    SCOPED_TRACE(wanted[k].name);
    ASSERT_EQ(found[k].name, wanted[k].name);
    EXPECT_EQ(found[k].texts, wanted[k].texts);
    // The residuals of an exact fit are rounding alone.
    compare_numbers(found[k].numbers, wanted[k].numbers, tolerance, wanted[k].name == "residual" ? 1e-8 : 0);
  }
}

std::vector<double> cells_of(GDALRasterBandH band) {
  const int columns = GDALGetRasterBandXSize(band);
  const int rows = GDALGetRasterBandYSize(band);
  std::vector<double> cells(columns * rows);
  EXPECT_EQ(GDALRasterIO(band, GF_Read, 0, 0, columns, rows, cells.data(), columns, rows, GDT_Float64, 0, 0),
            CE_None);
  return cells;
}

void compare_rasters(const Dataset& found, const Dataset& wanted, double tolerance) {
  const auto frame = [](const Dataset& file) {
    std::vector<double> numbers(6);
    GDALGetGeoTransform(file.get(), numbers.data());
    numbers.push_back(GDALGetRasterXSize(file.get()));
    numbers.push_back(GDALGetSpatialRef(file.get()) != nullptr ? 1 : 0);
    return numbers;
  };
  compare_numbers(frame(found), frame(wanted), 1e-9);
  ASSERT_EQ(GDALGetRasterCount(found.get()), GDALGetRasterCount(wanted.get()));
  for (int k = 1; k <= GDALGetRasterCount(wanted.get()); ++k) {
    GDALRasterBandH ours = GDALGetRasterBand(found.get(), k);
    GDALRasterBandH theirs = GDALGetRasterBand(wanted.get(), k);
    EXPECT_STREQ(GDALGetDescription(ours), GDALGetDescription(theirs));
    EXPECT_EQ(GDALGetRasterDataType(ours), GDALGetRasterDataType(theirs));
    const double rounding = GDALGetRasterDataType(theirs) == GDT_Float32 ? 0x1p-23 : 0;
    compare_numbers(cells_of(ours), cells_of(theirs), tolerance + rounding);
  }
}

/// Lays out a folder for a line of cases.txt. What a run may write to is copied.
void prepare_case(const TemporaryFolder& folder, const std::string& name) {
  for (const char* link : {"inputs", "expected", "../../examples"})
    fs::create_directory_symlink(release_folder() / link, folder.path() / fs::path(link).filename());
  fs::copy(release_folder() / "stored", folder / "stored", fs::copy_options::recursive);
  if (fs::exists(folder / "stored" / name)) fs::rename(folder / "stored" / name, folder / "out");
}

Outcome run_case(const TemporaryFolder& folder, const Words& line) {
  return run_lamina(folder.path(),
                    Words(line.begin() + 2, line.end()) + Words{"--backend", "cpu", "-o", "out"});
}

class Case : public ::testing::TestWithParam<Words> {};

// The summaries also say that the plan was reused, and how many replicates were resumed.
TEST_P(Case, WritesWhatTheReleaseWrote) {
  const std::string& name = GetParam()[0];
  const double tolerance = std::stod(GetParam()[1]);
  const TemporaryFolder folder;
  prepare_case(folder, name);
  const Outcome outcome = run_case(folder, GetParam());
  ASSERT_EQ(outcome.status, 0) << outcome.err;

  const fs::path expected = release_folder() / "expected" / name;
  const json summary = json::parse(read_file(expected / "summary.json"));
  compare_json(json::parse(read_file(folder / "out/summary.json")), summary, "summary", tolerance);
  for (const std::string& file : summary.at("files").get<Words>()) {
    SCOPED_TRACE(file);
    ASSERT_FALSE(read_file(folder / "out" / file).empty());
    if (file == "report.html" || file == "model.h5") continue;
    const auto compare = file.ends_with(".tif") ? compare_rasters : compare_tables;
    compare(open_dataset(folder / "out" / file),
            open_dataset(expected / (file == "contours.gpkg" ? "contours.csv" : file)), tolerance);
  }
}

INSTANTIATE_TEST_SUITE_P(Command, Case, ::testing::ValuesIn(lines_of(release_folder() / "cases.txt")),
                         [](const auto& line) { return line.param[0]; });

// A search that started afresh would give the same numbers. So a poor score in the checkpoint is doubled,
// and must come out that way.
TEST(Command, TakesTheScoresOfASearchFromItsCheckpoint) {
  const std::vector<Words> lines = lines_of(release_folder() / "cases.txt");
  const auto line = std::ranges::find(lines, "resume_search", [](const Words& words) { return words[0]; });
  ASSERT_NE(line, lines.end());
  const TemporaryFolder folder;
  prepare_case(folder, "resume_search");
  const auto scores_in = [&](const char* results) {
    return columns_of(open_dataset(folder / results / "criterion.csv")).at(1).numbers;
  };
  std::string bytes = read_file(folder / "out/search.checkpoint");
  double score = 0;
  std::size_t place = 0;
  for (const double listed : scores_in("expected/resume_search")) {
    const std::size_t at = bytes.find(reinterpret_cast<const char*>(&listed), 0, sizeof(listed));
    // The last record is torn.
    if (at > bytes.size() * 2 / 3 || listed <= score) continue;
    score = listed;
    place = at;
  }
  ASSERT_GT(score, 0);
  score *= 2;
  std::memcpy(&bytes[place], &score, sizeof(score));

  // docs/formats.md has the layout.
  const std::size_t second_line = bytes.find('\n') + 1;
  std::size_t record = bytes.find('\n', second_line) + 1 + std::stoul(bytes.substr(second_line));
  for (std::array<std::uint64_t, 3> head{}; record < place; record += sizeof(head) + 8 * head[1]) {
    std::memcpy(head.data(), &bytes[record], sizeof(head));
    ASSERT_LE(record + sizeof(head) + 8 * head[1], bytes.size());
    const auto* start = reinterpret_cast<const Bytef*>(&bytes[record]);
    head[2] = crc32_z(crc32_z(0, start, 16), start + sizeof(head), 8 * head[1]);
    std::memcpy(&bytes[record], head.data(), sizeof(head));
  }
  folder.write("out/search.checkpoint", bytes);

  const Outcome outcome = run_case(folder, *line);
  ASSERT_EQ(outcome.status, 0) << outcome.err;
  EXPECT_THAT(outcome.err, HasSubstr("resuming"));
  EXPECT_THAT(scores_in("out"), ::testing::Contains(score));
  EXPECT_FALSE(fs::exists(folder / "out/search.checkpoint"));
}

TEST(Command, ListsEveryOption) {
  const std::vector<Words> lines = lines_of(release_folder() / "expected/options.txt");
  ASSERT_EQ(lines.size(), 9U);
  const std::string overview = run_lamina(".", {"--help"}).out;
  for (const Words& line : lines) {
    EXPECT_THAT(overview, HasSubstr(" " + line[0] + " "));
    const Outcome help = run_lamina(".", {line[0], "--help"});
    EXPECT_EQ(help.status, 0);
    for (std::size_t k = 1; k < line.size(); ++k)
      EXPECT_THAT(help.out, ContainsRegex("[^a-z-]" + line[k] + "[^a-z-]"));
  }
}

TEST(Command, InfoHasItsLines) {
  const Outcome outcome = run_lamina(".", {"info"});
  EXPECT_EQ(outcome.status, 0);
  for (const char* start : {"lamina ", "\nback ends:\n", "\n  cpu: built, usable",
                            "\n  cuda: ", "\n  kokkos: ", "\nvector instructions: ", "\nBLAS: ", "\nMPI: "})
    EXPECT_THAT(outcome.out, HasSubstr(start));
}

TEST(Command, SelftestPasses) {
  const Outcome outcome = run_lamina(".", {"selftest", "--backend", "cpu"});
  EXPECT_EQ(outcome.status, 0) << outcome.err;
  EXPECT_THAT(outcome.out, ContainsRegex("^cpu: passed .*check +error +limit +seconds.*whole fit[^\n]* ok"));
}

}  // namespace
}  // namespace lamina::testing
