#include <gdal_utils.h>
#include <gmock/gmock.h>

#include "lamina/geo/gdal_support.hpp"
#include "tests/cli/results.hpp"

namespace lamina::testing {
namespace {

class Limits : public CommandTest {
 protected:
  void SetUp() override {
#ifdef __SANITIZE_ADDRESS__
    GTEST_SKIP() << "the address sanitiser maps terabytes, so it cannot run under a cap";
#endif
    write_regions(noisy_squares());
  }

  /// A run that neither ends nor refuses in ten seconds of processor time is killed.
  static std::string capped(int mebibytes = 1500) {
    return "ulimit -t 10 && ulimit -v " + std::to_string(1024 * mebibytes) + " && OMP_NUM_THREADS=2";
  }
  [[nodiscard]] Outcome capped_map(const std::string& regions, const Words& more) const {
    return lamina(Words{"map", regions, "--value", "z", "-o", "out"} + more, capped());
  }
};

TEST_F(Limits, AnyCapOnAddressSpaceGivesAResultOrARefusal) {
  for (int mebibytes = 350; mebibytes < 1200; mebibytes += 75) {
    const Outcome outcome = map({"--overwrite"}, capped(mebibytes));
    if (outcome.status != 0) {
      EXPECT_TRUE(refused(outcome, {"need", "MiB"})) << mebibytes;
    }
  }
  EXPECT_TRUE(succeeded(map({"--overwrite"}, capped())));
}

TEST_F(Limits, GridsPastTheAddressSpaceOrTheLimitsAreRefused) {
  EXPECT_TRUE(refused(capped_map("regions.geojson", {"--grid", "4000"}), {"GiB of memory", "coarser grid"}));
  EXPECT_TRUE(refused(capped_map("regions.geojson", {"--grid", "65536"}), {"2000000000 nodes"}));
  EXPECT_TRUE(refused(capped_map("regions.geojson", {"--cell", "0.01"}), {"65536"}));
}

TEST_F(Limits, TooManyRegionsAreRefusedFromTheFilesOwnCount) {
  {
    const GdalGuard guard;
    const auto open = [&](const char* name, unsigned flags) {
      return DatasetHandle(
          GDALOpenEx((folder / name).c_str(), GDAL_OF_VECTOR | flags, nullptr, nullptr, nullptr));
    };
    const DatasetHandle source = open("regions.geojson", 0);
    GDALDatasetH handle = source.get();
    GDALClose(GDALVectorTranslate((folder / "many.gpkg").c_str(), nullptr, 1, &handle, nullptr, nullptr));
    const DatasetHandle file = open("many.gpkg", GDAL_OF_UPDATE);
    ASSERT_TRUE(file) << guard.last_error();
    GDALDatasetExecuteSQL(file.get(), "UPDATE gpkg_ogr_contents SET feature_count = 20000001", nullptr,
                          nullptr);
  }
  EXPECT_TRUE(refused(capped_map("many.gpkg", {}), {"many.gpkg", "more than 20000000 regions"}));
}

TEST_F(Limits, PointsPastTheLimitsAreRefused) {
  std::string table = "a,b,c,d,e,z\n";
  for (int i = 0; i < 47'000; ++i) {
    for (const int period : {7, 11, 13, 17, 19}) table += std::to_string(i % period + i * 1e-5) + ",";
    table += std::to_string(i % 5) + "\n";
  }
  folder.write("points.csv", table);
  const auto fit = [&](const Words& more) {
    return lamina(Words{"fit", "points.csv", "--value", "z", "--coords"} + more, capped());
  };
  EXPECT_TRUE(refused(fit({"a,b,c,d,e"}), {"the limit is 4"}));
  EXPECT_TRUE(refused(fit({"a,b", "--order", "11"}), {"--order", "10"}));
  // The square of 47,000 overflows an int.
  EXPECT_TRUE(refused(fit({"a,b", "--solver", "dense"}), {"GiB of memory"}));
}

}  // namespace
}  // namespace lamina::testing
