#include "lamina/io/table/table_file.hpp"

#include <gmock/gmock.h>

#include <cmath>

#include "lamina/geo/gdal_support.hpp"
#include "lamina/geo/join.hpp"
#include "tests/io/input_support.hpp"
#include "tests/support/files.hpp"

namespace lamina::io {
namespace {

using lamina::testing::input_refusal;
using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::IsNan;

struct ParsedColumn {
  std::vector<double> values;
  Warnings warnings;
};

ParsedColumn column_v(const std::string& text) {
  ParsedColumn parsed;
  const Table table = parse_table(text, "t.csv", parsed.warnings);
  parsed.values = table.numbers(table.column("v"), parsed.warnings);
  return parsed;
}

std::string table_refusal(const std::string& text) {
  return input_refusal([&] { column_v(text); });
}

Table table_of(const std::string& text, const std::string& source = "t.csv") {
  Warnings warnings;
  return parse_table(text, source, warnings);
}

std::string utf16(std::string_view latin1, bool big_endian) {
  std::string bytes;
  for (const char c : latin1) bytes += big_endian ? std::string{'\0', c} : std::string{c, '\0'};
  return bytes;
}

TEST(Table, ReadsEveryOrdinaryFormAlike) {
  for (const char* text : {
           "id,v\na,1234.5\nb,-2\n",
           "id;v\na;1234,5\nb;-2",
           "id\tv\r\na b\t1234,5\r\nb\t-2\r\n",
           "id,v\ra,1.2345e3\rb,-2\r",
           "  id    v\n  a  1234.5\n\"b c\" \t -2  \n",
           "id v\na 1234,5\nb -2\n",
           "sep=;\nid;v\na,x;1.234,5\nb,y;-2\n",
           "\"id\",\"v\"\n\"a, \"\"x\"\"\ny\",\"1,234.5\"\nb,\"-2\"\n",
           "id;v\na;1 234,5\nb;−2\n",
           "id;v\na;1'234.5\nb;-2\n",
           "id, v\na, +1234.5\nb, -2\n",
           "id,v,\na,1234.5,\n\n,,\nb,-2,\n\n",
           " \tv\n1\t1234.5\n2\t-2\n",
           "\"id\" \"v\"\n\"1\" \"a\" 1234.5\n\"2\" \"b\" -2\n",
           "id, V \na,1234.5\nb,-2\n",
           "v\n1234,5\n-2,0\n",
           "\xEF\xBB\xBFv\n1234.5\n-2\n",
       }) {
    const ParsedColumn parsed = column_v(text);
    EXPECT_THAT(parsed.values, ElementsAre(1234.5, -2)) << text;
    EXPECT_THAT(parsed.warnings, IsEmpty()) << text;
  }
}

TEST(Table, SkipsTitleRowsAndSaysSo) {
  for (const std::string title : {"Rates\n", "Rates by county, 2009\n\n", "Rates,,\nSource: census,,\n,,\n",
                                  "# made by hand, on paper, twice\n"}) {
    const ParsedColumn parsed = column_v(title + "id,name,v\n1,a,0.5\n2,b,7\n3,c,8\n");
    EXPECT_THAT(parsed.values, ElementsAre(0.5, 7, 8)) << title;
    EXPECT_THAT(parsed.warnings, ElementsAre(HasSubstr("title row"))) << title;
  }
  EXPECT_THAT(column_v("Grain sizes\nv\n1.5\n2\n").values, ElementsAre(1.5, 2));
}

TEST(Table, DecodesUnicodeAndWindows1252) {
  const std::string latin1 = "name,v\nZ\xFCrich,1\n";
  for (const std::string& bytes : {std::string("name,v\nZürich,1\n"), "\xFF\xFE" + utf16(latin1, false),
                                   "\xFE\xFF" + utf16(latin1, true), utf16(latin1, false), latin1}) {
    Warnings warnings;
    const Table table = parse_table(bytes, "t.csv", warnings);
    EXPECT_EQ(table.text(0, table.column("name")), "Zürich");
    EXPECT_EQ(warnings.size(), bytes == latin1 ? 1U : 0U);
  }
  EXPECT_EQ(table_of("name,v\n\x80,1\n").text(0, 0), "€");
}

TEST(Table, NeverReadsAMissingValueAsZero) {
  EXPECT_THAT(column_v("id,v\na,\nb,NA\nc,NaN\nd,.\ne,#N/A\nf,0\n").values,
              ElementsAre(IsNan(), IsNan(), IsNan(), IsNan(), IsNan(), 0));
}

TEST(Table, RefusesTextAndInfinityWithLineAndColumn) {
  for (const std::string cell : {"abc", "inf", "-Infinity", "1e999", "12%%", "5 k", "1.2.3", "1 2", "--1"}) {
    EXPECT_THAT(table_refusal("id,v\n\"a\nb\",1\nc," + cell + "\n"),
                HasSubstr("t.csv, line 4, column 'v': '" + cell + "' is not a finite number"));
  }
}

TEST(Table, RefusesBrokenStructure) {
  EXPECT_THAT(table_refusal("id,rate\na,1\n"), HasSubstr("no column 'v'; its columns are: 'id', 'rate'"));
  EXPECT_THAT(table_refusal("v,v\n1,2\n"), HasSubstr("columns 1 and 2 are both named"));
  EXPECT_THAT(table_refusal("id,v\na,1\nb,1,234\nc,3\n"), HasSubstr("line 3: 3 cells under a header of 2"));
  EXPECT_THAT(table_refusal("id v\na 1\n2\nc 3\n"), HasSubstr("line 3: 1 cell under a header of 2"));
  EXPECT_THAT(table_refusal("id,v\na,1\n\"b,2\nc,3\n"), HasSubstr("line 3: a quote is opened"));
  EXPECT_THAT(table_refusal("1,2,3\n4,5,6\n"), HasSubstr("add a row of column names"));
  EXPECT_THAT(table_refusal("id,v\n"), HasSubstr("no rows"));
  EXPECT_THAT(table_refusal(""), HasSubstr("empty"));
  EXPECT_THAT(table_refusal(std::string("binary junk\0 within", 19)), HasSubstr("not a text file"));
}

TEST(Table, NeverGuessesADecimalMarkInSilence) {
  EXPECT_THAT(column_v("id;v\na;1.234\nb;1.234.567\n").values, ElementsAre(1234, 1234567));
  EXPECT_THAT(column_v("id\tv\na\t1,234\nb\t0,5\n").values, ElementsAre(1.234, 0.5));
  EXPECT_THAT(column_v("id,v\na,1.234\n").warnings, IsEmpty());

  const ParsedColumn thousands = column_v("id,v\na,\"1,234\"\nb,980\n");
  EXPECT_THAT(thousands.values, ElementsAre(1234, 980));
  EXPECT_THAT(thousands.warnings, ElementsAre(HasSubstr("'1,234' is read as 1234, not 1.234")));
  EXPECT_THAT(column_v("id;v\na;1,234\n").warnings, ElementsAre(HasSubstr("is read as 1.234, not 1234")));
  EXPECT_THAT(table_refusal("id\tv\na\t1,234\n"),
              AllOf(HasSubstr("line 2"), HasSubstr("may mean 1234 or 1.234")));
  EXPECT_THAT(table_refusal("id;v\na;1,5\nb;2.5\n"), HasSubstr("different decimal marks"));
}

TEST(Table, WarnsOfLikelyNodataCodes) {
  for (const std::string code : {"-9999", "-3.4e38"}) {
    EXPECT_THAT(column_v("v\n5\n" + code + "\n900000\n").warnings,
                ElementsAre(AllOf(HasSubstr("line 3"), HasSubstr("nodata code"))));
  }
  EXPECT_THAT(column_v("v\n-9000\n-9999\n-8000\n").warnings, IsEmpty());
}

TEST(Table, ReadsAWorkbook) {
  const lamina::testing::TemporaryFolder folder;
  {
    const GdalGuard guard;
    const DatasetHandle book(
        GDALCreate(GDALGetDriverByName("XLSX"), (folder / "t.xlsx").c_str(), 0, 0, 0, GDT_Unknown, nullptr));
    OGRLayerH sheet = GDALDatasetCreateLayer(book.get(), "rates", nullptr, wkbNone, nullptr);
    OGR_L_CreateField(sheet, FieldHandle(OGR_Fld_Create("id", OFTString)).get(), TRUE);
    OGR_L_CreateField(sheet, FieldHandle(OGR_Fld_Create("v", OFTReal)).get(), TRUE);
    const FeatureHandle row(OGR_F_Create(OGR_L_GetLayerDefn(sheet)));
    OGR_F_SetFieldString(row.get(), 0, "01001");
    OGR_F_SetFieldDouble(row.get(), 1, 1.234);
    ASSERT_EQ(OGR_L_CreateFeature(sheet, row.get()), OGRERR_NONE);
  }
  Warnings warnings;
  const Table table = read_table(folder / "t.xlsx", warnings);
  EXPECT_EQ(table.text(0, table.column("id")), "01001");
  EXPECT_THAT(table.numbers(table.column("v"), warnings), ElementsAre(1.234));
  EXPECT_EQ(table.place(0), "row 2");
  EXPECT_THAT(warnings, IsEmpty());
}

TEST(Join, MatchesKeysWhateverTheirZeros) {
  const Table regions = table_of("k,n\n01001,a\n1003,b\n1005.0,c\n2A,d\n10,e\n,f\n");
  const Join join =
      join_tables(regions, 0, table_of("k,v\n2A,1\n1005,1\n01003,1\n1001.0,1\n1,1\n1,1\n,1\n"), 0);
  EXPECT_THAT(join.rows, ElementsAre(3, 2, 1, 0, Join::unmatched, Join::unmatched));
  EXPECT_THAT(join.spare_rows, ElementsAre(4, 5, 6));
}

TEST(Join, RefusesRepeatedKeysAndNoMatch) {
  const auto refusal = [](const char* regions, const char* table) {
    return input_refusal([&] { (void)join_tables(table_of(regions, "r.shp"), 0, table_of(table), 0); });
  };
  EXPECT_THAT(refusal("k\n1\n", "k\n01\n1\n"),
              HasSubstr("t.csv: the key '01' in column 'k' is repeated, on line 2 and line 3"));
  EXPECT_THAT(refusal("k\n1\n", "k\nx\n"),
              AllOf(HasSubstr("no key matches"), HasSubstr("('1')"), HasSubstr("('x')")));
}

}  // namespace
}  // namespace lamina::io
