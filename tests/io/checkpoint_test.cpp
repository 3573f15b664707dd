#include "lamina/io/checkpoint.hpp"

#include <gmock/gmock.h>

#include <thread>

#include "lamina/surface/surface_plan.hpp"
#include "tests/support/files.hpp"
#include "tests/support/two_populations.hpp"

namespace lamina::io {
namespace {

using Records = std::map<Index, std::vector<double>>;

Records records_in(const std::filesystem::path& path) {
  Records records;
  CheckpointFile(path, "a study", Replace::nothing).read([&](Index number, std::span<const double> values) {
    records[number].assign(values.begin(), values.end());
  });
  return records;
}

TEST(Checkpoint, ATornRecordIsCutOffAndWritingGoesOn) {
  const testing::TemporaryFolder folder;
  {
    CheckpointFile file(folder / "whole", "a study", Replace::nothing);
    file.append(4, std::vector{1.5, -2.0});
    file.append(9, std::vector{3.0});
  }
  const std::string whole = testing::read_file(folder / "whole");
  EXPECT_EQ(records_in(folder / "whole"), (Records{{4, {1.5, -2}}, {9, {3}}}));
  for (std::size_t lost = 1; lost <= 32; ++lost) {
    for (const std::string& filler : {std::string(), std::string(lost, '\xff')}) {
      folder.write("torn", whole.substr(0, whole.size() - lost) + filler);
      CheckpointFile(folder / "torn", "a study", Replace::nothing).append(5, {});
      EXPECT_EQ(records_in(folder / "torn"), (Records{{4, {1.5, -2}}, {5, {}}})) << lost;
    }
  }
}

TEST(Checkpoint, VersionOneIsAsDocumented) {
  // The checksum is Python's zlib.crc32(struct.pack("<qqd", 2, 1, 1.0)).
  using namespace std::string_literals;
  const testing::TemporaryFolder folder;
  folder.write("old", "lamina checkpoint 1\n7\na study"s + "\2\0\0\0\0\0\0\0"s + "\1\0\0\0\0\0\0\0"s +
                          "\x3e\x5b\x48\x76\0\0\0\0"s + "\0\0\0\0\0\0\xf0\x3f"s);
  EXPECT_EQ(records_in(folder / "old"), (Records{{2, {1}}}));
}

TEST(Checkpoint, OtherFilesAreRefusedByNameAndKept) {
  const testing::TemporaryFolder folder;
  for (const auto& [text, cause] :
       std::map<std::string, std::string>{{"lamina checkpoint 1\n7\na st", "cut short"},
                                          {"lamina checkpoint 2\n7\na study", "newer"},
                                          {"lamina checkpoint 1\n7\nanother", "different study"},
                                          {"x,y\n1,2\n", "not a checkpoint"}}) {
    folder.write("other", text);
    EXPECT_THAT([&] { records_in(folder / "other"); },
                ::testing::ThrowsMessage<InputError>(
                    ::testing::AllOf(::testing::HasSubstr("other"), ::testing::HasSubstr(cause))));
    EXPECT_EQ(testing::read_file(folder / "other"), text);
  }
}

TEST(Checkpoint, AFingerprintFollowsAShapefilesAttributes) {
  const testing::TemporaryFolder folder;
  folder.write("map.shp", "shapes");
  folder.write("map.dbf", "1");
  const std::string before = fingerprint_of(folder / "map.shp");
  EXPECT_EQ(fingerprint_of(folder / "map.shp"), before);
  folder.write("map.dbf", "2");
  EXPECT_NE(fingerprint_of(folder / "map.shp"), before);
}

TEST(Checkpoint, StepsOfAnotherNameAreDroppedWithAllThatFollow) {
  const testing::TemporaryFolder folder;
  {
    FileJournal journal(folder / "steps", "work", Replace::nothing);
    std::this_thread::sleep_for(std::chrono::seconds(2));
    for (const char* step : {"first", "second", "third"})
      journal.record(journal.reserve_for(step, 1), std::vector{7.0});
  }
  FileJournal journal(folder / "steps", "work", Replace::nothing);
  EXPECT_EQ(journal.resumed(), 3);
  EXPECT_EQ(journal.find(journal.reserve_for("first", 1)), std::vector{7.0});
  EXPECT_EQ(journal.find(journal.reserve_for("other", 1)), std::nullopt);
  EXPECT_EQ(journal.find(journal.reserve_for("third", 1)), std::nullopt);
}

/// Stops the work once it has so many new records, as a kill would.
class BriefJournal final : public Journal {
 public:
  BriefJournal(Records& records, Index allowed) : records_(records), allowed_(allowed) {}

  [[nodiscard]] Index reserve(Index count) override { return (reserved_ += count) - count; }
  [[nodiscard]] std::optional<std::vector<double>> find(Index number) const override {
    return records_.contains(number) ? std::optional(records_.at(number)) : std::nullopt;
  }
  void record(Index number, std::span<const double> result) override {
    EXPECT_TRUE(records_.try_emplace(number, result.begin(), result.end()).second);
    if (--allowed_ == 0) throw std::runtime_error("stopped");
  }

 private:
  Records& records_;
  Index allowed_;
  Index reserved_ = 0;
};

TEST(Checkpoint, SearchesResumeToTheSameFit) {
  const testing::TwoPopulations data(1, 70);
  for (const Solver solver : {Solver::dense, Solver::iterative}) {
    const auto fit_with = [&](std::shared_ptr<Journal> journal) {
      return SurfacePlan(Context({.threads = 1, .journal = std::move(journal)}), data.sites,
                         {.solver = solver})
          .fit(data.labels, {.criterion = Criterion::gcv},
               solver == Solver::dense ? Constraints{.lower = 0.0, .upper = 1.0} : Constraints{});
    };
    const SurfaceFit expected = fit_with(nullptr);
    Records records;
    int stops = 0;
    for (; stops < 100; ++stops) {
      try {
        EXPECT_THAT(fit_with(std::make_shared<BriefJournal>(records, 2)).fitted(),
                    ::testing::Pointwise(::testing::DoubleNear(1e-7), expected.fitted()));
        break;
      } catch (const std::runtime_error& error) {
        ASSERT_STREQ(error.what(), "stopped");
      }
    }
    EXPECT_GE(stops, 4);
    EXPECT_EQ(stops, std::ssize(records) / 2);
  }
}

}  // namespace
}  // namespace lamina::io
