#include <fmt/format.h>
#include <gmock/gmock.h>

#include <array>
#include <cstdlib>
#include <tuple>

#include "lamina/geo/gdal_support.hpp"
#include "tests/cli/results.hpp"

namespace lamina::testing {
namespace {

using ::testing::AllOf;
using ::testing::Contains;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::Not;

/// The regions a to i are squares, and their counts are the first digits of π, which sum to 36.
class Tables : public CommandTest {
 protected:
  static constexpr std::array<int, 9> digits{3, 1, 4, 1, 5, 9, 2, 6, 5};

  void SetUp() override { write_squares(); }

  void write_squares(std::vector<Rectangle> more = {}) const {
    for (int k = 8; k >= 0; --k) {
      const auto [row, column] = std::div(k, 3);
      more.insert(more.begin(), {id_of(k), 1.0 * column, 1.0 * row, 1, 1, digits[k], 1.0 + (k > 5 ? 1 : 0)});
    }
    write_regions(more);
  }

  static std::string id_of(int k) { return {static_cast<char>('a' + k)}; }

  /// A line for each region, with its id as {0} and its count as {1}.
  static std::string lines(const std::string& pattern) {
    std::string text;
    for (int k = 0; k < 9; ++k) text += fmt::format(fmt::runtime(pattern), id_of(k), digits[k]) + "\n";
    return text;
  }

  /// The square of a region as a cell of a table.
  static std::string wkt_square(int k) {
    const auto [row, column] = std::div(k, 3);
    return fmt::format("SRID=5070;POLYGON (({0} {1}, {2} {1}, {2} {3}, {0} {3}, {0} {1}))", 1000 * column,
                       1000 * row, 1000 * column + 1000, 1000 * row + 1000);
  }

  [[nodiscard]] Outcome run(const Words& words) const {
    return lamina(words + Words{"-o", "out", "--overwrite"});
  }
  [[nodiscard]] Outcome map_counts(const Words& more) const {
    return run(Words{"map", "regions.geojson", "--grid", "30", "--kind", "total"} + more);
  }
  [[nodiscard]] Outcome join(const std::string& table, const Words& more = {}) const {
    folder.write("t.csv", table);
    return map_counts(Words{"--table", "t.csv", "--key", "name=id", "--value", "n"} + more);
  }
  [[nodiscard]] double people() const { return Band(out("counts.tif")).sum(); }
  [[nodiscard]] Words warnings() const { return summary().texts("/warnings"); }
};

TEST_F(Tables, NameTheColumnThatTellsRowsApartAndPickByIt) {
  const std::string years = "id,year,n\n" + lines("{0},2019,{1}") + lines("{0},2020,{1}0");
  EXPECT_TRUE(refused(join(years), {"column 'year' tells them apart", "--where year=2020"}));
  ASSERT_TRUE(succeeded(join(years, {"--where", "year=2020"})));
  EXPECT_NEAR(people(), 360, 1e-6);
  folder.write("c.toml", "where = [\"year=2019\"]\nmissing = [9, \"x\"]\nencoding = \"cp1251\"\n");
  ASSERT_TRUE(succeeded(join(years, {"--config", "c.toml"})));
  EXPECT_NEAR(people(), 27, 1e-6);
}

TEST_F(Tables, OptionsReachTheRegionsOwnColumns) {
  ASSERT_TRUE(succeeded(map_counts({"--value", "z", "--where", "e=1", "--missing", "3"})));
  EXPECT_NEAR(people(), 1 + 4 + 1 + 5 + 9, 1e-6);
  EXPECT_THAT(Attributes(out("fitted.csv")).columns.at("id"), ElementsAre("2", "3", "4", "5", "6"));
  EXPECT_TRUE(refused(map_counts({"--value", "z", "--sheet", "x"}), {"--sheet needs --table"}));

  std::string text = read_file(folder / "regions.geojson");
  folder.write("regions.geojson", text.replace(text.find("\"i\""), 3, "\"\xDE\xE3\""));
  ASSERT_TRUE(succeeded(map_counts({"--value", "z", "--id", "name", "--encoding", "cp1251"})));
  EXPECT_EQ(Attributes(out("fitted.csv")).columns.at("id").back(), "Юг");
}

TEST_F(Tables, TheColumnsOrAnOptionChooseTheSheet) {
  {
    const GdalGuard guard;
    const DatasetHandle book(
        GDALCreate(GDALGetDriverByName("XLSX"), (folder / "t.xlsx").c_str(), 0, 0, 0, GDT_Unknown, nullptr));
    for (const auto& [name, column, factor] :
         {std::tuple("Notes", "note", 1), std::tuple("Persons", "n", 100), std::tuple("Homes", "n", 10)}) {
      OGRLayerH sheet = GDALDatasetCreateLayer(book.get(), name, nullptr, wkbNone, nullptr);
      OGR_L_CreateField(sheet, FieldHandle(OGR_Fld_Create("id", OFTString)).get(), TRUE);
      OGR_L_CreateField(sheet, FieldHandle(OGR_Fld_Create(column, OFTInteger)).get(), TRUE);
      OGR_L_CreateField(sheet, FieldHandle(OGR_Fld_Create("shape", OFTString)).get(), TRUE);
      for (int k = 0; k < 9; ++k) {
        const FeatureHandle row(OGR_F_Create(OGR_L_GetLayerDefn(sheet)));
        OGR_F_SetFieldString(row.get(), 0, id_of(k).c_str());
        OGR_F_SetFieldInteger(row.get(), 1, factor * digits[k]);
        OGR_F_SetFieldString(row.get(), 2, wkt_square(k).c_str());
        ASSERT_EQ(OGR_L_CreateFeature(sheet, row.get()), OGRERR_NONE);
      }
    }
  }
  const Words words{"--table", "t.xlsx", "--key", "name=id", "--value", "n"};
  ASSERT_TRUE(succeeded(map_counts(words)));
  EXPECT_NEAR(people(), 3600, 1e-6);
  EXPECT_THAT(warnings(), Contains(HasSubstr("only 'Persons' is read")));
  ASSERT_TRUE(succeeded(map_counts(words + Words{"--sheet", "homes"})));
  EXPECT_NEAR(people(), 360, 1e-6);
  EXPECT_TRUE(refused(map_counts(words + Words{"--sheet", "x"}), {"'Notes', 'Persons', 'Homes'"}));
  ASSERT_TRUE(succeeded(
      run({"map", "t.xlsx", "--layer", "Homes", "--value", "n", "--kind", "total", "--grid", "30"})));
  EXPECT_NEAR(people(), 360, 1e-6);
}

TEST_F(Tables, JoinOnAPackedColumn) {
  folder.write("t.tsv", "freq,unit,geo\\TIME_PERIOD\t2019 \t2020 \n" + lines("A,NR,{0}\t: \t{1} p"));
  ASSERT_TRUE(succeeded(map_counts({"--table", "t.tsv", "--key", "name=geo", "--value", "2020"})));
  EXPECT_NEAR(people(), 36, 1e-6);
}

TEST_F(Tables, ANegativeCountIsBlamedOnItsOwnFileAndLine) {
  const Words phrases{"t.csv, line 3, column 'n'", "negative"};
  const std::string table = "id,n\nz,1\nj,-2\n" + lines("{0},{1}");
  write_squares({{"j", 3, 0}});
  EXPECT_THAT(join(table).err, AllOf(HasSubstr(phrases[0]), HasSubstr(phrases[1])));
  for (const Words& command :
       {Words{"disaggregate", "--count", "n"}, Words{"risk", "--cases", "n", "--expected", "e"}}) {
    const Outcome outcome = run(command + Words{"regions.geojson", "--table", "t.csv", "--key", "name=id"});
    EXPECT_EQ(outcome.status, 2);
    EXPECT_THAT(outcome.err, AllOf(HasSubstr(phrases[0]), HasSubstr(phrases[1])));
  }
}

TEST_F(Tables, TheCountsOfOnePolygonAdd) {
  write_squares({{"e2", 1, 1, 1, 1, 14}});
  ASSERT_TRUE(succeeded(map_counts({"--value", "z", "--id", "name"})));
  EXPECT_NEAR(people(), 50, 1e-6);
  EXPECT_THAT(warnings(), Contains(HasSubstr("e (5) + e2 (14)")));
}

TEST_F(Tables, ARegionInSeveralFeaturesIsNoticedOrUnited) {
  write_squares({{"f", 3, 1, 1, 1, 9}, {"f", 5, 1, 1, 1, 9}});
  for (const Words& id : {Words{"--id", "name"}, Words{}}) {
    ASSERT_TRUE(succeeded(map_counts(Words{"--value", "z"} + id)));
    EXPECT_THAT(warnings(), Contains(AllOf(HasSubstr("f (3 features)"), HasSubstr("surplus of 18"))));
  }
  ASSERT_TRUE(succeeded(join("id,n\n" + lines("{0},{1}"))));
  EXPECT_NEAR(people(), 36, 1e-6);
  EXPECT_EQ(fitted().size(), 9U);
  EXPECT_THAT(summary().texts("/dropped", "/id"), IsEmpty());
  ASSERT_TRUE(succeeded(run({"disaggregate", "regions.geojson", "--grid", "30", "--table", "t.csv", "--key",
                             "name=id", "--count", "n"})));
  EXPECT_NEAR(people(), 36, 1e-6);

  write_squares({{"f", 3, 1, 1, 1, 9, 7}});
  EXPECT_TRUE(
      refused(join("id,n\n" + lines("{0},{1}"), {"--weights", "e"}), {"share the key 'f'", "(1 and 7)"}));
}

TEST_F(Tables, NamesakesAreNotTakenForParts) {
  write_squares({{"f", 3, 1, 1, 1, 9}, {"a", 3, 0, 1, 1, 7}});
  std::string text = read_file(folder / "regions.geojson");
  for (std::size_t at = 0; (at = text.find("\"z\"", at)) != std::string::npos; at += 30)
    text.insert(at, fmt::format(R"("code": "c{}", )", at));
  folder.write("regions.geojson", text);
  ASSERT_TRUE(succeeded(map_counts({"--value", "z", "--id", "name"})));
  EXPECT_THAT(warnings(), Not(Contains(HasSubstr("surplus"))));
}

TEST_F(Tables, TotalsAreNoLossButCasesLeftOutAre) {
  for (const std::string name : {"Total", "Wisconsin"}) {
    ASSERT_TRUE(succeeded(join("id,n\n" + lines("{0},{1}") + name + ",36\n")));
    EXPECT_THAT(warnings(), AllOf(Contains(HasSubstr("row of totals")), Not(Contains(HasSubstr("loses")))));
  }
  write_squares({{"j", 3, 0, 1, 1, 100, 0}});
  ASSERT_TRUE(succeeded(run({"map", "regions.geojson", "--grid", "30", "--value", "z", "--expected", "e"})));
  EXPECT_THAT(warnings(), Contains(HasSubstr("this loses 100 of 'z'")));
}

TEST_F(Tables, PointsAndPlacesTakeTheSameOptions) {
  // In 2020 the values lie on the line 2 x + 1.
  folder.write(
      "t.csv",
      "Time,Place,Result\nyear,x,v\n,m,mm\n2019,1,50\n2020,1,3\n2020,2,5\n2020,3,-1\n2020,4,9\n2020,6,13\n");
  folder.write("at.csv", "x,kind\n5,a\n7,b\n");
  ASSERT_TRUE(succeeded(run({"fit", "t.csv", "--coords", "x", "--value", "v", "--where", "year=2020",
                             "--missing", "-1", "--lambda", "1", "--at", "at.csv"})));
  EXPECT_THAT(Attributes(out("predictions.csv")).numbers("fit"),
              ElementsAre(::testing::DoubleNear(11, 1e-9), ::testing::DoubleNear(15, 1e-9)));
  ASSERT_TRUE(
      succeeded(lamina({"predict", "out/model.h5", "--at", "at.csv", "--where", "kind=b", "-o", "p"})));
  EXPECT_THAT(Attributes(folder / "p" / "predictions.csv").numbers("fit"),
              ElementsAre(::testing::DoubleNear(15, 1e-9)));
}

TEST_F(Tables, PartsAreNoticedBesideAnIndexAndAreasThatAreText) {
  std::string text = "index,id,name,area,n,shape\n";
  for (int k = 0; k < 10; ++k) {
    const int region = std::min(k, 8);
    text += fmt::format("{0},parts.{0},{1},1.0{2},{3},\"{4}\"\n", k, id_of(region), 9 - k, digits[region],
                        wkt_square(k));
  }
  folder.write("r.csv", text);
  ASSERT_TRUE(succeeded(run({"map", "r.csv", "--value", "n", "--kind", "total", "--grid", "12"})));
  EXPECT_THAT(warnings(), Contains(AllOf(HasSubstr("i (2 features)"), HasSubstr("surplus of 5 "))));
}

TEST_F(Tables, EveryPlaceKeepsItsRow) {
  // The values lie on the line 2 x + 1.
  folder.write("t.csv", "x,v\n1,3\n2,5\n4,9\n6,13\n");
  const auto at = [&](const std::string& places) {
    folder.write("at.csv", places);
    return run({"fit", "t.csv", "--coords", "x", "--value", "v", "--lambda", "1", "--at", "at.csv"});
  };
  ASSERT_TRUE(succeeded(at("case,x\nlow,1\nhigh,5\nmean,3\n")));
  EXPECT_THAT(Attributes(out("predictions.csv")).numbers("fit"),
              ::testing::Pointwise(::testing::DoubleNear(1e-9), {3.0, 11.0, 7.0}));
  ASSERT_TRUE(succeeded(at("case,x\nlow,1\nhigh,5\nby the old mill on the river,\n")));
  EXPECT_EQ(Attributes(out("predictions.csv")).columns.at("case").size(), 3U);
  ASSERT_TRUE(succeeded(at("x,case\n1,low\n5,high\nSource: a survey,\n")));
  EXPECT_THAT(Attributes(out("predictions.csv")).columns.at("case"), ElementsAre("low", "high"));
}

TEST_F(Tables, AKeyInTwoColumnsNamesTheTargets) {
  folder.write("t.csv", "name,z,n\n" + lines("{0},{1},{1}"));
  ASSERT_TRUE(succeeded(
      map_counts({"--table", "t.csv", "--key", "name,z", "--value", "n", "--onto", "regions.geojson"})));
  EXPECT_THAT(Attributes(out("onto.csv")).columns.at("id"),
              ElementsAre("a,3", "b,1", "c,4", "d,1", "e,5", "f,9", "g,2", "h,6", "i,5"));
}

}  // namespace
}  // namespace lamina::testing
