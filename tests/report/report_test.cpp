#include <cpl_string.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <array>
#include <cmath>
#include <random>

#include "lamina/core/error.hpp"
#include "lamina/geo/gdal_support.hpp"
#include "lamina/report/draw/chart.hpp"
#include "lamina/report/draw/map_frame.hpp"
#include "lamina/report/draw/text.hpp"
#include "lamina/report/map_report.hpp"
#include "tests/support/files.hpp"

namespace lamina::report {
namespace {

using ::testing::ContainsRegex;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Not;

Ring square(double x, double y, double side) {
  return {{x, y}, {x + side, y}, {x + side, y + side}, {x, y + side}};
}

/// Unit squares with random values, and a plane for a surface.
struct Board {
  explicit Board(int side) : surface{{0, 1.0 * side, side / 20.0, 20, 20}} {
    std::mt19937 random(1);
    std::uniform_real_distribution<double> uniform(0, 10);
    for (int y = 0; y < side; ++y) {
      for (int x = 0; x < side; ++x) {
        regions.push_back({{{square(x, y, 1)}}});
        names.push_back(std::to_string(regions.size()));
        observed.push_back(uniform(random));
        fitted.push_back(uniform(random));
      }
    }
    for (int i = 0; i < 400; ++i) surface.values.push_back(i % 20 / 2.0 - 1);
  }

  std::vector<Region> regions;
  std::vector<std::string> names;
  std::vector<double> observed;
  std::vector<double> fitted;
  Raster surface;
};

SmoothingSummary searched() {
  return {.criterion = Criterion::gcv,
          .lambda = 0.02,
          .score = 1,
          .edf = 7.25,
          .curve = {{1e-4, 3, 20}, {0.02, 1, 7.25}, {10, 2, 3}}};
}

/// The palette position of the first picture in `svg`, at shares of its width and height.
int pixel_of(const std::string& svg, double across, double down) {
  const std::size_t start = svg.find("base64,") + 7;
  std::string bytes = svg.substr(start, svg.find('"', start) - start);
  bytes.resize(CPLBase64DecodeInPlace(reinterpret_cast<GByte*>(bytes.data())));
  const testing::TemporaryFolder folder;
  const DatasetHandle png(GDALOpen(folder.write("a.png", bytes).c_str(), GA_ReadOnly));
  int value = -1;
  EXPECT_EQ(GDALRasterIO(GDALGetRasterBand(png.get(), 1), GF_Read,
                         static_cast<int>(across * GDALGetRasterXSize(png.get())),
                         static_cast<int>(down * GDALGetRasterYSize(png.get())), 1, 1, &value, 1, 1,
                         GDT_Int32, 0, 0),
            CE_None);
  return value;
}

TEST(Text, FormatsNumbersForReading) {
  EXPECT_EQ(format_number(-0.25), "−0.25");
  EXPECT_EQ(format_number(1234567.8), "1,234,568");
  EXPECT_EQ(format_number(9.99996), "10");
  EXPECT_EQ(format_number(3.14159e-7, 2), "3.1×10⁻⁷");
  EXPECT_EQ(format_tick(1e12), "10¹²");
  EXPECT_EQ(format_tick(0.1 + 0.2), "0.3");
  EXPECT_EQ(shorten("Côte-d'Or", 2), "Cô…");
}

TEST(Axis, EndsOnRoundTicks) {
  EXPECT_THAT(Axis::between_ticks({0.3, 9.1}, false, 5).ticks, ElementsAre(0, 2, 4, 6, 8, 10));
  const Axis decades = Axis::between_ticks({0.2, 900}, true, 5);
  EXPECT_THAT(decades.ticks, ElementsAre(0.1, 1, 10, 100, 1000));
  EXPECT_DOUBLE_EQ(decades.position(10), 0.5);
}

TEST(ColourScale, IsLogarithmicForSkewedDataAndIgnoresOutliers) {
  std::vector<double> densities;
  std::vector<double> rates{1e6};
  for (int i = 0; i <= 100; ++i) {
    densities.push_back(std::pow(10, i / 25.0));
    rates.push_back(i / 10.0);
  }
  EXPECT_TRUE(ColourScale::sequential(densities).axis().logarithmic);
  const ColourScale scale = ColourScale::sequential(rates);
  EXPECT_FALSE(scale.axis().logarithmic);
  EXPECT_LT(scale.axis().high, 15);
  EXPECT_NE(scale.index(-1), scale.index(0));
  const auto luma = [&](double value) {
    const Colour c = scale.palette()[scale.index(value)];
    return 0.2126 * c.red + 0.7152 * c.green + 0.0722 * c.blue;
  };
  for (int value = 0; value < 10; ++value) EXPECT_GT(luma(value), luma(value + 1));
}

TEST(ColourScale, CentresRatiosOnOne) {
  const ColourScale scale = ColourScale::ratios(std::array{0.0, 0.5, 1.0, 2.8});
  EXPECT_DOUBLE_EQ(scale.axis().position(1), 0.5);
  EXPECT_EQ(scale.index(2) - scale.index(1), scale.index(1) - scale.index(0.5));
}

TEST(Chart, LeavesOutWhatCannotBeDrawn) {
  Chart chart({"x", true}, {"y", true});
  const std::array<double, 4> x{1, 10, 100, 1000};
  const std::array<double, 4> y{1, NAN, 0, 5};
  chart.add_points(x, y, {.name = "<data>"});
  chart.add_band(x, y, x);
  chart.add_bars(x, std::span(y).first(3));
  chart.add_horizontal(2, "two");
  const std::string svg = chart.svg();
  EXPECT_THAT(svg, Not(ContainsRegex("[ \"M-](nan|inf)")));
  EXPECT_THAT(svg, HasSubstr("&lt;data&gt;"));
  EXPECT_THAT(svg, HasSubstr(">two<"));
  EXPECT_THROW(chart.add_line(x, std::span(y).first(2)), InputError);
}

TEST(MapFrame, PutsEachColourInItsPlace) {
  const std::vector<Region> regions{{{{square(0, 0, 1), {square(0.4, 0.4, 0.2)}}}}, {{{square(1, 1, 1)}}}};
  const std::vector<Region> dropped{{{{square(1, 0, 1)}}}};
  const MapFrame frame(Context(), regions, dropped, {.pixels = 404, .metres_per_unit = 5000});
  const std::array values{0.0, 2.0};
  const ColourScale scale = ColourScale::sequential(values);
  const std::string map = frame.choropleth(values, scale, "");
  EXPECT_EQ(pixel_of(map, 0.1, 0.9), scale.index(0));
  EXPECT_EQ(pixel_of(map, 0.75, 0.25), scale.index(2));
  EXPECT_EQ(pixel_of(map, 0.75, 0.75), ColourScale::missing);
  EXPECT_EQ(pixel_of(map, 0.25, 0.75), ColourScale::transparent);
  EXPECT_EQ(pixel_of(map, 0.25, 0.25), ColourScale::transparent);
  EXPECT_THAT(map, HasSubstr(">1 km<"));

  const Raster height{{0, 2, 1, 2, 2}, {1.5, 1.5, 0.5, 0.5}};
  EXPECT_NEAR(pixel_of(frame.surface(height, scale, {}, ""), 0.75, 0.4), scale.index(1.2), 1);
}

TEST(MapReport, KeepsTextAsTextAndNeedsNothingElse) {
  Board board(5);
  const std::string hostile = "<script>\"&";
  board.names[7] = hostile;
  board.observed[7] = 100;
  MapReport report(Context(), {hostile, board.regions, board.names, {}, {}, {{hostile, hostile}}});
  report.add_fit({hostile, "", false, board.observed, board.fitted}, searched(), board.surface);
  EXPECT_THAT(Axis::of_values(board.observed).levels(range_of(Context(), board.surface)),
              ElementsAre(0, 2, 4, 6, 8));
  const std::string html = report.html({hostile, {hostile}});
  for (const char* absent : {"<script", "http", "src=", "@import"}) EXPECT_THAT(html, Not(HasSubstr(absent)));
  for (const char* present : {"<td>&lt;script&gt;&quot;&amp;</td><td>100</td>", "λ = 0.02, edf = 7.25",
                              "below zero", "1 warning<"}) {
    EXPECT_THAT(html, HasSubstr(present));
  }
}

TEST(MapReport, DrawsConstantDataThatAreMatched) {
  for (const double constant : {0.0, -3.0, 1e-30}) {
    Board board(2);
    std::ranges::fill(board.observed, constant);
    std::ranges::fill(board.surface.values, constant);
    MapReport report(Context(), {"flat", board.regions, board.names});
    report.add_fit({"z", "", false, board.observed, board.observed}, {}, board.surface);
    EXPECT_TRUE(Axis::of_values(board.observed).levels(range_of(Context(), board.surface)).empty());
    const std::string html = report.html({});
    EXPECT_THAT(html, HasSubstr("the data are matched"));
    EXPECT_THAT(html, Not(HasSubstr("nan\"")));
  }
}

TEST(MapReport, StaysUnderTenMegabytes) {
  const Board board(500);
  MapReport report(Context(), {"many", board.regions, board.names});
  for (int column = 0; column < 7; ++column) {
    report.add_fit({"z", "", false, board.observed, board.fitted}, searched(), board.surface);
  }
  const std::string html = report.html({"", std::vector<std::string>(10'000, std::string(2000, 'w'))});
  EXPECT_LT(html.size(), 10'000'000U);
  EXPECT_NE(html.find("Fitted surface"), std::string::npos);
}

}  // namespace
}  // namespace lamina::report
