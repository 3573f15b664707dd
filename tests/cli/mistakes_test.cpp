#include <gmock/gmock.h>

#include <algorithm>

#include "tests/cli/results.hpp"

namespace lamina::testing {
namespace {

using ::testing::HasSubstr;
using ::testing::Not;

/// What a newcomer gets wrong, and whether the answer names the remedy.
class Mistakes : public CommandTest {
 protected:
  static std::string shipped(const std::string& name) { return LAMINA_SOURCE_DIR "/examples/" + name; }

  [[nodiscard]] Outcome hills(const Words& more, const std::string& coordinates = "x,y") const {
    return lamina(Words{"fit", shipped("data/hills_synthetic.csv"), "--value", "height", "-o", "out",
                        "--overwrite", "--coords", coordinates} +
                  more);
  }

  /// A copy of a shipped table, with its rows changed.
  template <class Change>
  void copy_changed(const std::string& name, Change change) const {
    std::ifstream in(shipped(name));
    std::string text;
    std::getline(in, text);
    Words rows;
    for (std::string row; std::getline(in, row);) rows.push_back(row);
    change(rows);
    for (const std::string& row : rows) text += "\n" + row;
    folder.write("changed.csv", text);
  }
};

TEST_F(Mistakes, InOptions) {
  EXPECT_TRUE(refused(hills({"y"}, "x"), {"y is not an option", "commas"}));
  EXPECT_TRUE(refused(hills({"--memory", "8"}), {"8G"}));
  EXPECT_TRUE(refused(hills({"--covariates", "height"}), {"predict itself", "--covariates"}));
  EXPECT_TRUE(refused(lamina({"classify", "t.csv", "--coords", "x,k", "--label", "k"}), {"predict itself"}));
  EXPECT_THAT(hills({"--min", "2000"}).err, HasSubstr("all are below --min"));
  EXPECT_THAT(hills({"--min", "0"}).err, Not(HasSubstr("--min")));
  folder.write("t.csv", "east,north\n1,2\n");
  EXPECT_TRUE(refused(lamina({"predict", "out/model.h5", "--at", "t.csv"}), {"--coords", "'east'"}));
}

TEST_F(Mistakes, InTheKindOfFile) {
  write_regions(noisy_squares());
  folder.write("t.csv", "code,v\na,1\n");
  folder.write("lone.shp", "");
  EXPECT_TRUE(refused(lamina({"fit", "regions.geojson", "--coords", "x", "--value", "z"}), {"lamina map"}));
  EXPECT_TRUE(refused(lamina({"map", "t.csv", "--value", "v"}), {"--table", "lamina fit"}));
  EXPECT_TRUE(refused(lamina({"map", "lone.shp", "--value", "v"}), {".shx"}));
  EXPECT_TRUE(refused(map({"--table", "t.csv", "--key", "name"}), {"--key name=COL", "'code'"}));
  EXPECT_TRUE(refused(map({"--table", "t.csv", "--key", "code=name"}), {"--key name=code"}));
}

TEST_F(Mistakes, RowsOfAnInversionInAnotherOrder) {
  const auto warnings = [&] {
    return lamina({"invert", "changed.csv", "--value", "count", "--model", shipped("invert/sections.toml"),
                   "--overwrite"})
        .err;
  };
  copy_changed("invert/sections_synthetic.csv", [](Words& /*rows*/) {});
  EXPECT_THAT(warnings(), Not(HasSubstr("order")));
  copy_changed("invert/sections_synthetic.csv", [](Words& rows) { std::swap(rows[3], rows[4]); });
  EXPECT_THAT(warnings(), HasSubstr("line 6: column 'lower' is in another order"));
}

TEST_F(Mistakes, AGapInATableOfOneColumn) {
  copy_changed("data/section_areas_synthetic.csv", [](Words& rows) { rows[4].clear(); });
  EXPECT_THAT(
      lamina({"unfold", "changed.csv", "--column", "area", "--measure", "area", "--method", "saltykov"}).err,
      HasSubstr("left out, from line 6"));
}

TEST_F(Mistakes, ErrorsAsWeightsAndCodesAsValues) {
  std::string table = "x,z,z_se\n";
  for (int i = 1; i <= 30; ++i)
    table += std::to_string(i) + (i == 9 ? ",-9999" : "," + std::to_string(i % 7)) + ",2\n";
  folder.write("t.csv", table);
  const Outcome outcome = lamina({"fit", "t.csv", "--coords", "x", "--value", "z", "--weights", "z_se"});
  EXPECT_THAT(outcome.err, HasSubstr("1 / error^2"));
  EXPECT_THAT(outcome.err, HasSubstr("-9999"));
}

}  // namespace
}  // namespace lamina::testing
