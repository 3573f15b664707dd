#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <unistd.h>

#include <cmath>
#include <csignal>
#include <limits>
#include <random>
#include <set>

#include "lamina/core/error.hpp"
#include "lamina/io/output/csv_writer.hpp"
#include "lamina/io/output/output_folder.hpp"
#include "tests/support/files.hpp"

namespace lamina::io {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::ThrowsMessage;

class OutputFolderTest : public ::testing::Test {
 protected:
  [[nodiscard]] std::set<std::string> contents() const {
    std::set<std::string> names;
    for (const auto& entry : std::filesystem::directory_iterator(root.path())) {
      names.insert(entry.path().filename());
    }
    return names;
  }

  /// Leaves a.csv and b.tif as a finished run would.
  void finish_earlier_run() const {
    OutputFolder folder(root.path(), {.files = {"a.csv", "b.tif"}});
    folder.write("a.csv", "old a");
    folder.write("b.tif", "old b");
    folder.commit(R"({"program": "lamina", "files": ["a.csv", "b.tif"]})");
  }

  void replace_a(const std::vector<std::filesystem::path>& inputs = {}) const {
    OutputFolder folder(root.path(), {.files = {"a.csv"}, .inputs = inputs, .overwrite = true});
    folder.write("a.csv", "new a");
    folder.commit("{}");
  }

  lamina::testing::TemporaryFolder root;
};

TEST_F(OutputFolderTest, FilesAppearOnlyAtCommit) {
  OutputFolder folder(root / "x/y", {.files = {"a.csv"}});
  folder.write("a.csv", "text");
  EXPECT_FALSE(std::filesystem::exists(root / "x/y/a.csv"));
  folder.commit("{}");
  EXPECT_EQ(lamina::testing::read_file(root / "x/y/a.csv"), "text");
  EXPECT_EQ(lamina::testing::read_file(root / "x/y/summary.json"), "{}");
}

TEST_F(OutputFolderTest, AFailedRunRemovesOnlyTheFoldersItMade) {
  std::filesystem::create_directory(root / "mine");
  OutputFolder(root / "mine/x/y/", {.files = {"a.csv"}}).write("a.csv", "text");
  EXPECT_TRUE(std::filesystem::is_empty(root / "mine"));
}

TEST_F(OutputFolderTest, EarlierResultsNeedOverwrite) {
  finish_earlier_run();
  EXPECT_THAT([&] { OutputFolder(root.path(), {.files = {"c.csv"}}); },
              ThrowsMessage<InputError>(HasSubstr("`overwrite`")));
  EXPECT_THAT(contents(), ElementsAre("a.csv", "b.tif", "summary.json"));
}

TEST_F(OutputFolderTest, OverwriteRemovesStaleResultsAndTheirSidecarsAlone) {
  finish_earlier_run();
  root.write("b.tif.aux.xml", "statistics");
  root.write("counts.tif", "the user's own");
  replace_a();
  EXPECT_THAT(contents(), ElementsAre("a.csv", "counts.tif", "summary.json"));
  EXPECT_EQ(lamina::testing::read_file(root / "a.csv"), "new a");
}

TEST_F(OutputFolderTest, OnlyPlainNamesInLaminasOwnSummaryAreRemoved) {
  std::filesystem::create_directory(root / "sub");
  root.write("sub/keep", "");
  root.write("keep", "");
  for (const char* summary :
       {R"({"files": ["keep"]})", R"({"program": "lamina", "files": ["sub/keep", "sub", "", 1]})",
        R"({"program": "lamina", "files": ["keep")", "[]"}) {
    root.write("summary.json", summary);
    replace_a();
    EXPECT_TRUE(std::filesystem::exists(root / "keep") && std::filesystem::exists(root / "sub/keep"))
        << summary;
  }
}

TEST_F(OutputFolderTest, InputsAreNeitherRemovedNorReplaced) {
  finish_earlier_run();
  EXPECT_THAT([&] { replace_a({root / "./a.csv"}); }, ThrowsMessage<InputError>(HasSubstr("is an input")));
  replace_a({root / "b.tif"});
  EXPECT_EQ(lamina::testing::read_file(root / "b.tif"), "old b");
}

TEST_F(OutputFolderTest, AFailedCommitLeavesEarlierResults) {
  finish_earlier_run();
  {
    OutputFolder folder(root.path(), {.files = {"a.csv", "never_written.csv"}, .overwrite = true});
    folder.write("a.csv", "new a");
    EXPECT_THROW(folder.commit("{}"), OutputError);
  }
  EXPECT_THAT(contents(), ElementsAre("a.csv", "b.tif", "summary.json"));
  EXPECT_EQ(lamina::testing::read_file(root / "a.csv"), "old a");
}

TEST_F(OutputFolderTest, ASecondRunIsKeptOut) {
  {
    const OutputFolder first(root.path(), {.files = {"a.csv"}});
    first.write("a.csv", "first");
    EXPECT_THAT([&] { replace_a(); }, ThrowsMessage<InputError>(HasSubstr("another run")));
    EXPECT_THAT([&] { replace_a(); }, ThrowsMessage<InputError>(HasSubstr("another run")));
    EXPECT_EQ(lamina::testing::read_file(first.staged("a.csv")), "first");
  }
  EXPECT_THAT(contents(), IsEmpty());
}

TEST_F(OutputFolderTest, AKilledRunHarmsNothingAndIsClearedAway) {
  finish_earlier_run();
  const auto die_while_writing = [&] {
    const OutputFolder folder(root.path(), {.files = {"a.csv"}, .overwrite = true});
    folder.write("a.csv", "half");
    std::raise(SIGKILL);
  };
  EXPECT_EXIT(die_while_writing(), ::testing::KilledBySignal(SIGKILL), "");
  EXPECT_EQ(lamina::testing::read_file(root / "a.csv"), "old a");
  replace_a();
  EXPECT_THAT(contents(), ElementsAre("a.csv", "summary.json"));
}

TEST_F(OutputFolderTest, AnImpossibleFolderIsFoundAtOnce) {
  root.write("file", "");
  EXPECT_THAT([&] { OutputFolder(root / "file", {}); }, ThrowsMessage<InputError>(HasSubstr("is a file")));
  EXPECT_THAT([&] { OutputFolder(root / "file/out", {}); },
              ThrowsMessage<OutputError>(HasSubstr("file/out")));
}

TEST_F(OutputFolderTest, AReadOnlyFolderIsFoundAtOnce) {
  if (geteuid() == 0) GTEST_SKIP() << "permissions do not bind root";
  std::filesystem::permissions(root.path(), std::filesystem::perms::owner_write,
                               std::filesystem::perm_options::remove);
  EXPECT_THROW(OutputFolder(root.path(), {}), OutputError);
}

TEST(CsvWriterTest, TextStaysText) {
  const lamina::testing::TemporaryFolder root;
  const std::vector<std::pair<std::string, std::string>> cases{{"01001", "01001"},
                                                               {"-5", "-5"},
                                                               {"+1.5e3", "+1.5e3"},
                                                               {"Doña Ana", "Doña Ana"},
                                                               {"-", "-"},
                                                               {"a,b", "\"a,b\""},
                                                               {"a\"b", "\"a\"\"b\""},
                                                               {"a\nb", "\"a\nb\""},
                                                               {" a", "\" a\""},
                                                               {"=1+1", "'=1+1"},
                                                               {"-1+1", "'-1+1"},
                                                               {"-inf", "'-inf"},
                                                               {"@SUM(A1,A2)", "\"'@SUM(A1,A2)\""},
                                                               {"\t=1", "\"'\t=1\""}};
  for (const auto& [text, written] : cases) {
    CsvWriter csv(root / "t.csv", {"id", "x"});
    csv.text(text).number(std::nan("")).end_row();
    csv.close();
    EXPECT_EQ(lamina::testing::read_file(root / "t.csv"), "id,x\n" + written + ",\n");
  }
}

TEST(CsvWriterTest, NumbersRoundTrip) {
  const lamina::testing::TemporaryFolder root;
  std::vector<double> numbers{100000, 0.1, std::numeric_limits<double>::lowest(),
                              std::numeric_limits<double>::denorm_min()};
  std::mt19937_64 random(1);
  std::uniform_real_distribution<double> mantissa(-1, 1);
  for (int i = 0; i < 50'000; ++i) numbers.push_back(std::ldexp(mantissa(random), i % 400 - 200));
  CsvWriter csv(root / "t.csv", {"x"});
  for (const double number : numbers) csv.number(number).end_row();
  csv.close();

  const std::string text = lamina::testing::read_file(root / "t.csv");
  ASSERT_TRUE(text.starts_with("x\n100000\n0.1\n"));
  const char* next = text.c_str() + 1;
  for (const double number : numbers) {
    char* end = nullptr;
    ASSERT_EQ(std::strtod(next, &end), number);
    next = end;
  }
  EXPECT_STREQ(next, "\n");
}

TEST(CsvWriterTest, AFullDiskIsAnError) {
  if (!std::filesystem::exists("/dev/full")) GTEST_SKIP() << "there is no /dev/full";
  CsvWriter csv("/dev/full", {"x"});
  EXPECT_THAT([&] { csv.close(); }, ThrowsMessage<OutputError>(HasSubstr("No space left")));
}

}  // namespace
}  // namespace lamina::io
