#include <gmock/gmock.h>

#include "lamina/geo/join.hpp"
#include "lamina/io/table/table_file.hpp"
#include "tests/io/input_support.hpp"

namespace lamina::io {
namespace {

using lamina::testing::input_refusal;
using ::testing::AllOf;
using ::testing::Contains;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::IsNan;
using ::testing::SizeIs;

Table exported(const std::string& text, const TableOptions& options = {}) {
  Warnings warnings;
  Table table = parse_table(text, "t.csv", warnings, options);
  select_data(table, options, warnings);
  table.notes = warnings;
  return table;
}

/// The column v, with every warning.
struct ExportedColumn {
  explicit ExportedColumn(const std::string& text, TableOptions options = {}) {
    options.columns = {"v"};
    const Table table = exported(text, options);
    warnings = table.notes;
    values = table.numbers(table.column("v"), warnings);
  }

  std::vector<double> values;
  Warnings warnings;
};

Join joined(const std::string& regions, const std::string& table, const std::vector<Index>& ours = {0},
            const std::vector<Index>& theirs = {0}) {
  return join_tables(exported(regions), ours, exported(table), theirs);
}

TEST(AgencyTable, WarnsOfCodesByRowUntilTheyAreDeclared) {
  for (const std::string code : {"-999999999", "-888888888", "-666666666", "-99", "999999", "-999.9"}) {
    const std::string text = "id,v\na,5100\nb," + code + "\nc,4900\n";
    EXPECT_THAT(ExportedColumn(text).warnings, ElementsAre(AllOf(HasSubstr("line 3"), HasSubstr("nodata"))));
    const ExportedColumn declared(text, {.missing = {code}});
    EXPECT_THAT(declared.values, ElementsAre(5100, IsNan(), 4900));
    EXPECT_THAT(declared.warnings, IsEmpty());
  }
  EXPECT_THAT(ExportedColumn("v\n-97\n-99\n-88\n-101\n").warnings, IsEmpty());
}

TEST(AgencyTable, TakesMarksAsMissingAndSaysSo) {
  for (const std::string mark :
       {"-", "Suppressed", ":", ": c", "<5", "n/a", "#DIV/0!", "(X)", "**", "[c]", ".."}) {
    const ExportedColumn column("id,v\na,1\nb," + mark + "\nc,3\n");
    EXPECT_THAT(column.values, ElementsAre(1, IsNan(), 3)) << mark;
    EXPECT_THAT(column.warnings, ElementsAre(AllOf(HasSubstr("line 3"), HasSubstr(mark))));
  }
  const std::string text = "id;v\na;1,5\nb;Geheim\nc;-9,0\n";
  EXPECT_THAT(input_refusal([&] { (void)ExportedColumn(text); }), HasSubstr("`missing`"));
  EXPECT_THAT(ExportedColumn(text, {.missing = {"geheim", "-9"}}).values, ElementsAre(1.5, IsNan(), IsNan()));
}

TEST(AgencyTable, ReadsNumbersWithSignsFlagsAndCaps) {
  const ExportedColumn percent("id,v\na,3.5%\nb,-1 %\n");
  EXPECT_THAT(percent.values, ElementsAre(3.5, -1));
  EXPECT_THAT(percent.warnings, IsEmpty());
  EXPECT_THAT(ExportedColumn("id\tv\na\t$31,200\nb\t-$5\n").values, ElementsAre(31200, -5));
  EXPECT_THAT(ExportedColumn("id;v\na;1.200,50 €\nb;3,25 €\n").values, ElementsAre(1200.5, 3.25));
  EXPECT_THAT(ExportedColumn("v\n3,5%\n1,25%\n").values, ElementsAre(3.5, 1.25));
  EXPECT_THAT(ExportedColumn("id,v\na,5 p\nb,6\n").values, ElementsAre(5, 6));
  EXPECT_THAT(ExportedColumn("id,v\na,0.5\nb,6%\n").warnings, ElementsAre(HasSubstr("not converted")));
  const ExportedColumn capped("id,v\na,\"51,000\"\nb,\"250,000+\"\nc,\"2,500-\"\n");
  EXPECT_THAT(capped.values, ElementsAre(51000, 250000, 2500));
  EXPECT_THAT(capped.warnings, Contains(AllOf(HasSubstr("capped"), HasSubstr("2 rows"))));
}

TEST(AgencyTable, SkipsRowsOfUnitsLabelsAndGroups) {
  for (const std::string top :
       {"x,v\nm,degC\n", "x,v\n,(mm)\n", "Place,Size\nx,v\n", "Size,Size\nx,v\nkm,mm\n"}) {
    const ExportedColumn column(top + "1,5\n2,7\n3,6\n");
    EXPECT_THAT(column.values, ElementsAre(5, 7, 6)) << top;
    EXPECT_THAT(column.warnings, Contains(HasSubstr("skipped"))) << top;
  }
  EXPECT_THAT(ExportedColumn("id,v\ntext,mg/L\na,5\nb,7\n").values, ElementsAre(5, 7));
  EXPECT_THAT(ExportedColumn("x,v,share\nm,K,1\n1,5,0.2\n2,7,0.3\n").values, ElementsAre(5, 7));
  EXPECT_THAT(input_refusal([] { (void)ExportedColumn("id,v\na,oops\nb,2\nc,3\n"); }), HasSubstr("line 2"));
}

TEST(AgencyTable, LeavesOutRowsThatSummariseTheOthers) {
  // The mean of 2, 4 and 9 is 5, and their deviation is the root of 13.
  const ExportedColumn imagej(" ,Label,v\n1,,2\n2,,4\n3,,9\n4,Mean,5\n5,SD,3.606\n6,Min,2\n7,Max,9\n");
  EXPECT_THAT(imagej.values, ElementsAre(2, 4, 9));
  EXPECT_THAT(imagej.warnings, ElementsAre(HasSubstr("4 summary rows")));
  for (const char* text : {"id,v\na,2\nb,4\nc,9\nTotal,15\n", "id,v\nAll areas,15\na,2\nb,4\nc,9\n",
                           "Notes\tid\tv\n\ta\t2\n\tb\t4\n\tc\t9\nTotal\t\t15\n---\nMade up\n"}) {
    const ExportedColumn column(text);
    EXPECT_THAT(column.values, ElementsAre(2, 4, 9)) << text;
    EXPECT_THAT(column.warnings, Contains(HasSubstr("row of totals"))) << text;
  }
}

TEST(AgencyTable, KeepsRowsThatAreOnlyNamedLikeSummaries) {
  for (const std::string last : {"Total,7", "Mean,8", "Max,9", "SD,1"}) {
    const ExportedColumn column("id,v\na,2\nb,4\nc,9\n" + last + "\n");
    EXPECT_THAT(column.values, SizeIs(4)) << last;
    EXPECT_THAT(column.warnings, IsEmpty()) << last;
  }
  const ExportedColumn stale("id,v\na,2.0\nb,4.0\nc,9.0\nMean,6.5\nSD,1.5\n");
  EXPECT_THAT(stale.values, SizeIs(5));
  EXPECT_THAT(stale.warnings, ElementsAre(HasSubstr("named like statistics")));
}

TEST(AgencyTable, PicksRowsBeforeItLooksForTotals) {
  const std::string text =
      "sex,id,v\nMale,a,1\nMale,b,3\nMale,c,2\nTotal,a,2\nTotal,b,5\nTotal,c,4\nTotal,Total,11\n";
  EXPECT_THAT(ExportedColumn(text, {.where = {"sex=total"}}).values, ElementsAre(2, 5, 4));
  EXPECT_THAT(ExportedColumn(text, {.where = {"id=a", "sex=Male", "id=c"}}).values, ElementsAre(1, 2));
  EXPECT_THAT(input_refusal([&] { exported(text, {.where = {"sex=x"}}); }), HasSubstr("'Male', 'Total'"));
  EXPECT_THAT(input_refusal([&] { exported(text, {.where = {"sex"}}); }), HasSubstr("a column and a value"));
}

TEST(AgencyTable, ReadsANamedCodePage) {
  const auto name = [](const std::string& bytes, const char* encoding) {
    return exported("id," + bytes + "\na,1\n", {.encoding = encoding}).names().at(1);
  };
  EXPECT_EQ(name("\xC6\xE8\xF2\xE5\xEB\xE8", "cp1251"), "Жители");
  EXPECT_EQ(name("\x90\x6C\x8C\xFB", "Shift_JIS"), "人口");
  EXPECT_EQ(name("\xC8\xCB\xBF\xDA", "936"), "人口");
  EXPECT_EQ(name("Жители", "cp1251"), "Жители");
  EXPECT_THAT(input_refusal([&] { name("x", "klingon"); }), HasSubstr("'klingon' is not known"));
  EXPECT_THAT(input_refusal([&] { name("\xC6", "utf-8"); }), HasSubstr("give another `encoding`"));
}

TEST(AgencyJoin, MatchesKeysInOtherForms) {
  const Join join = joined("k,n\n01001,1\n0613.10,1\nAlder,1\nDoña,1\nЮг,1\n2002/01/31,1\n",
                           "k,n\n2002-01-31,1\nЮГ,1\nDon\xCC\x83"
                           "a,1\nALDER,1\n613.1,1\n0500000US01001,1\n");
  EXPECT_THAT(join.rows, ElementsAre(5, 4, 3, 2, 1, 0));
  EXPECT_THAT(join.warnings, IsEmpty());
  EXPECT_THAT(joined("k,n\nDoña,1\n", "k,n\nDONA,1\n").warnings, ElementsAre(HasSubstr("accents")));
}

TEST(AgencyJoin, NeverMakesTwoKeysAlike) {
  EXPECT_THAT(joined("k,n\n1.1,1\n1.10,1\nab,1\nAb,1\nc,1\n", "k,n\n1.1,1\nAB,1\nC,1\n").rows,
              ElementsAre(0, Join::unmatched, Join::unmatched, Join::unmatched, 2));
}

TEST(AgencyJoin, PutsTheColumnsOfAKeyTogether) {
  const std::string regions = "k,n\n01011,1\n11001,1\n";
  EXPECT_THAT(joined(regions, "s,c\n11,001\n01,011\n", {0}, {0, 1}).rows, ElementsAre(1, 0));
  EXPECT_THAT(joined(regions, "s,c\n11,1\n1,11\n", {0}, {0, 1}).rows, ElementsAre(1, 0));
  EXPECT_THAT(joined("s,c\n11,1\n1,11\n", regions, {0, 1}, {0}).rows, ElementsAre(1, 0));
  EXPECT_THAT(joined("s,c\n11,1\n1,11\n", "s,c\n01,011\n11,001\n", {0, 1}, {0, 1}).rows, ElementsAre(1, 0));
  EXPECT_THAT(joined("k,n\nWI-Dane,1\n", "s,c,n\nMN,Dane,1\nWI,Dane,2\n", {0}, {0, 1}).rows, ElementsAre(1));
}

}  // namespace
}  // namespace lamina::io
