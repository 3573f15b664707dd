// Whole jobs from values in memory, with no file and no command.
#include <gmock/gmock.h>

#include "lamina/report/save.hpp"
#include "tests/support/files.hpp"

namespace lamina::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Not;

/// Four by four unit squares, of which square i holds i + 1 people; the last has no value.
RegionLayer counted_squares() {
  RegionLayer layer{.attributes = Table("squares", {"people"}, TableOrigin::layer)};
  for (int i = 0; i < 16; ++i) {
    const double x = i % 4;
    const double y = (i - x) / 4;
    layer.regions.push_back({{Polygon{{{x, y}, {x + 1, y}, {x + 1, y + 1}, {x, y + 1}}}}});
    layer.has_geometry.push_back(true);
    const std::string count = i < 15 ? std::to_string(i + 1) : "";
    layer.attributes.add_row(std::vector<std::string_view>{count}, i + 1);
  }
  return layer;
}

MapOptions people_options() {
  return {.values = {"people"}, .kind = ValueKind::total, .grid = {.cells = 32}, .crs = "none"};
}

TEST(Workflows, AMapKeepsItsCountsAndHoldsTheWarningsThatItAnnounces) {
  Warnings heard;
  const Context context({.on_warning = [&](const std::string& warning) { heard.push_back(warning); }});
  const MapResult result = map(context, {counted_squares()}, people_options());
  EXPECT_THAT(result.warnings, ElementsAre(HasSubstr("left out 1 region with no value")));
  EXPECT_EQ(heard, result.warnings);
  const MapRasters rasters = result.rasters();
  double total = 0;
  for (const double count : rasters.counts->values) total += std::isnan(count) ? 0 : count;
  EXPECT_NEAR(total, 15.0 * 16 / 2, 1e-9);
  EXPECT_FALSE(rasters.contours.empty());

  const TemporaryFolder folder;
  report::save(context, result, folder / "out");
  EXPECT_THAT(read_file(folder / "out/summary.json"), HasSubstr("left out 1 region"));
  EXPECT_THROW(report::save(context, result, folder / "out"), InputError);
}

TEST(Workflows, ARefusalKeepsItsTypeUnderItsSubject) {
  try {
    std::ignore = map(Context({.memory = 1 << 20}), {counted_squares()}, people_options());
    FAIL() << "nothing was refused";
  } catch (const LimitError& error) {
    EXPECT_THAT(error.what(), ::testing::StartsWith("squares: "));
  }
}

TEST(Workflows, ARefusalNamesItsOptionsAsDataAndQuotesNoFlag) {
  MapOptions options = people_options();
  options.spline.bounds.tolerance = 2;
  try {
    validate(options);
    FAIL() << "nothing was refused";
  } catch (const InputError& error) {
    EXPECT_THAT(error.options(), ElementsAre("bound_tolerance"));
    EXPECT_THAT(error.what(), Not(HasSubstr("--")));
  }
}

TEST(Workflows, OnlyKnownOptionsAreSpelledAnew) {
  const auto as_keyword = [](std::string_view option, std::string_view setting) {
    return option == "min" ? "min=" + std::string(setting) : "";
  };
  EXPECT_EQ(spell_options("the `odd` name and a lone ` mark; give `min none`", as_keyword),
            "the `odd` name and a lone ` mark; give min=none");
}

}  // namespace
}  // namespace lamina::testing
