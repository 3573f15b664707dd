#include <gmock/gmock.h>

#include "lamina/io/output/output_folder.hpp"
#include "tests/cli/results.hpp"

namespace lamina::testing {
namespace {

using ::testing::AllOf;
using ::testing::Contains;
using ::testing::HasSubstr;
using ::testing::Not;

class Usage : public CommandTest {
 protected:
  void SetUp() override { write_regions(noisy_squares()); }
};

TEST_F(Usage, HelpVersionAndInfo) {
  for (const Words& words :
       {Words{"--help"}, Words{"map", "-h"}, Words{"info", "--help"}, Words{"selftest", "-h"}}) {
    const Outcome outcome = lamina(words);
    EXPECT_TRUE(succeeded(outcome));
    EXPECT_THAT(outcome.out, HasSubstr("Example:\n  lamina "));
  }
  EXPECT_THAT(lamina({"map", "--help"}).out, AllOf(HasSubstr("--expected COL"), HasSubstr("--memory SIZE")));
  EXPECT_THAT(lamina({"--version"}).out, ::testing::MatchesRegex("lamina [0-9]+\\.[0-9]+\\.[0-9]+\n"));
  EXPECT_THAT(lamina({"info"}).out, AllOf(HasSubstr("cpu: built, usable"), HasSubstr("vector instructions: "),
                                          HasSubstr("BLAS: "), HasSubstr("MPI: ")));
}

TEST_F(Usage, BadOptionsAreRefusedBeforeAnyFileIsTouched) {
  const std::vector<std::pair<Words, std::string>> cases{
      {{"--cell", "1", "--grid", "8"}, "--cell and --grid"},
      {{"--expected", "e", "--kind", "total"}, "--expected and --kind total"},
      {{"--table", "t.csv"}, "--table needs --key"},
      {{"--key", "id"}, "--key needs --table"},
      {{"--density-counts"}, "--density-counts needs --density"},
      {{"--order", "5"}, "from 1 to 4"},
      {{"--order", "2.5"}, "whole number"},
      {{"--lambda", "-1"}, "not negative"},
      {{"--lambda", "nan"}, "auto, gcv, gml"},
      {{"--value", "e,Z"}, "'Z' twice"},
      {{"--kind", "sum"}, "mean or total"},
      {{"--cell", "0"}, "above 0"},
      {{"--grid", "1000000"}, "--grid"},
      {{"--grid", "8", "--grid", "9"}, "--grid"},
      {{"--grid"}, "--grid"},
      {{"--id", "--quiet"}, "--id"},
      {{"--threads", "0"}, "--threads"},
      {{"--memory", "lots"}, "512M"},
      {{"--backend", "tpu"}, "cpu, cuda or kokkos"},
      {{"--config", "absent.toml"}, "absent.toml"},
      {{"--colour"}, "--colour is not an option"}};
  for (const auto& [words, phrase] : cases) {
    EXPECT_TRUE(refused(lamina(Words{"map", "absent.gpkg", "--value", "z", "-o", "out"} + words), {phrase}));
  }
  EXPECT_TRUE(refused(lamina({}), {"map"}));
  EXPECT_TRUE(refused(lamina({"mop"}), {"'mop' is not a command"}));
  EXPECT_TRUE(refused(lamina({"map", "regions.geojson"}), {"--value", "missing"}));
  EXPECT_TRUE(refused(lamina({"map", "--value", "z"}), {"REGIONS is missing"}));
  EXPECT_FALSE(std::filesystem::exists(folder / "out"));
}

TEST_F(Usage, BadInputLeavesNoFolder) {
  EXPECT_TRUE(refused(lamina({"map", "absent.gpkg", "--value", "z", "-o", "out/a"}), {"absent.gpkg"}));
  EXPECT_TRUE(refused(map({"--weights", "people"}), {"regions.geojson", "people"}));
  EXPECT_FALSE(std::filesystem::exists(folder / "out"));
}

TEST_F(Usage, ConfigSuppliesWhatTheCommandLineLeavesOut) {
  folder.write("job.toml",
               "regions = \"regions.geojson\"\nvalue = [\"z\", \"e\"]\nlambda = 5  # overridden\ngrid = 8\n"
               "quiet = true\noverwrite = false\n[map]\ngrid = 24\n");
  const Outcome outcome = lamina({"map", "--config", "job.toml", "--lambda", "7"});
  ASSERT_TRUE(succeeded(outcome));
  EXPECT_EQ(outcome.out + outcome.err, "");
  const JsonFile result(folder / "lamina-map/summary.json");
  EXPECT_EQ(result.texts("/fits", "/value"), (Words{"z", "e"}));
  EXPECT_EQ(result.number("/fits/0/lambda"), 7);
  EXPECT_EQ(result.number("/cell"), 250);

  for (const char* line : {"gird = 8\n", "[mop]\ngrid = 8\n", "quiet = 3\n", "layer = \"a#b\n"}) {
    folder.write("job.toml", line);
    EXPECT_TRUE(refused(map({"--config", "job.toml"}), {"job.toml"})) << line;
  }
}

TEST_F(Usage, AConfigFileMayQuoteAHashOrLeaveTextsUnquoted) {
  write_regions(noisy_squares());
  folder.write("job.toml", "output = \"run #2\"  # a comment\n");
  ASSERT_TRUE(
      succeeded(lamina({"map", "regions.geojson", "--value", "z", "--grid", "8", "--config", "job.toml"})));
  EXPECT_EQ(JsonFile(folder / "run #2/summary.json").number("/columns"), 8);
  folder.write("job.toml", "lambda = gml\n");
  ASSERT_TRUE(succeeded(map({"--config", "job.toml"})));
  EXPECT_EQ(summary().texts("/fits", "/criterion"), Words{"gml"});
}

TEST_F(Usage, MemoryIsLimitedByTheOptionAndBySlurm) {
  EXPECT_TRUE(refused(map({"--memory", "2MiB"}), {"memory", "the limit is 2"}));
  EXPECT_TRUE(refused(map({"--memory", "8G"}, "SLURM_MEM_PER_NODE=3"), {"the limit is 3"}));
  EXPECT_TRUE(
      refused(map({}, "SLURM_MEM_PER_NODE= SLURM_MEM_PER_CPU=2 SLURM_CPUS_ON_NODE=2"), {"the limit is 4"}));
  const std::string tasks = "SLURM_MEM_PER_NODE=12 SLURM_STEP_TASKS_PER_NODE='4(x2),3' SLURM_NODEID=";
  EXPECT_TRUE(refused(map({}, tasks + "1"), {"the limit is 3"}));
  EXPECT_TRUE(refused(map({}, tasks + "2"), {"the limit is 4"}));
  EXPECT_TRUE(refused(map({}, tasks + "0 SLURM_PTY_PORT=40000"), {"the limit is 12"}));
  EXPECT_TRUE(succeeded(map({"--memory", "1.5g"}, "SLURM_MEM_PER_NODE=0")));
}

TEST_F(Usage, EarlierResultsAreReplacedOnlyWithOverwrite) {
  ASSERT_TRUE(succeeded(map({"--kind", "total"})));
  folder.write("out/notes.txt", "mine");
  EXPECT_TRUE(refused(map(), {"--overwrite"}));
  EXPECT_TRUE(
      refused(map({"--overwrite", "--table", "out/fitted.csv", "--key", "name=id"}), {"is an input"}));
  EXPECT_THAT(files(), Contains("counts.tif"));
  ASSERT_TRUE(succeeded(map({"--overwrite"})));
  EXPECT_THAT(files(), AllOf(Contains("notes.txt"), Not(Contains("counts.tif"))));
}

TEST_F(Usage, AFailedWriteHarmsNoEarlierResult) {
  ASSERT_TRUE(succeeded(map()));
  const std::set<std::string> names = files();
  const std::string before = read_file(out("summary.json")) + read_file(out("surface.tif"));
  const Outcome outcome = map({"--overwrite", "--lambda", "0"}, "ulimit -f 16 &&");
  EXPECT_EQ(outcome.status, 1);
  EXPECT_THAT(outcome.err, HasSubstr("cannot write"));
  EXPECT_EQ(files(), names);
  EXPECT_TRUE(read_file(out("summary.json")) + read_file(out("surface.tif")) == before);
}

TEST_F(Usage, AFolderInUseIsRefused) {
  const io::OutputFolder held(folder / "out", {});
  EXPECT_TRUE(refused(map({"--overwrite"}), {"another run"}));
}

TEST_F(Usage, HostileNamesStayText) {
  std::vector<Rectangle> squares = noisy_squares();
  const Words names{"<script>alert(1)</script>", "=1+1", "a,\"b\"\nc", "01001", "-5", "{0}%s", "Doña Ana"};
  for (std::size_t i = 0; i < names.size(); ++i) squares[i].id = names[i];
  squares.back().id = "\x1b[2J<script>";
  squares.back().value.reset();
  write_regions(squares);
  std::filesystem::rename(folder / "regions.geojson", folder / "<script> it's.geojson");
  const Outcome outcome =
      lamina({"map", "<script> it's.geojson", "--value", "z", "--id", "name", "--grid", "48", "-o", "out"});
  ASSERT_TRUE(succeeded(outcome));

  Words expected = names;
  expected[1] = "'=1+1";
  Words ids = Attributes(out("fitted.csv")).columns.at("id");
  ids.resize(names.size());
  EXPECT_EQ(ids, expected);
  EXPECT_THAT(outcome.err, AllOf(HasSubstr("apostrophe"), Not(HasSubstr("\x1b"))));
  EXPECT_THAT(read_file(out("report.html")), Not(HasSubstr("<script")));
  EXPECT_EQ(summary().text("/dropped/0/id"), squares.back().id);
  EXPECT_THAT(summary().text("/command_line"), HasSubstr(R"(map '<script> it'\''s.geojson' --value z)"));
}

}  // namespace
}  // namespace lamina::testing
