#include <sys/resource.h>

#include <csignal>

#include "tests/io/stored_files.hpp"

namespace lamina::io {
namespace {

TEST_F(StoredFile, AFullDiskLeavesTheEarlierFileAndNothingOpen) {
  folder.write("stored.h5", "earlier");
  const std::vector<double> values(100'000, 0.5);
  const auto fill = [&](ArchiveWriter& archive) {
    for (const char* name : {"a", "b/c"}) archive.write_reals(name, values);
  };
  rlimit usual{};
  getrlimit(RLIMIT_FSIZE, &usual);
  const auto handler = std::signal(SIGXFSZ, SIG_IGN);
  for (const rlim_t room : {0, 1000, 65'536, 70'000, 900'000, 1'500'000}) {
    const rlimit small{room, usual.rlim_max};
    setrlimit(RLIMIT_FSIZE, &small);
    EXPECT_THROW(write_archive(path, ArchiveKind::plan, fill), OutputError);
    setrlimit(RLIMIT_FSIZE, &usual);
    EXPECT_EQ(H5Fget_obj_count(H5F_OBJ_ALL, H5F_OBJ_ALL), 0);
  }
  std::signal(SIGXFSZ, handler);
  EXPECT_EQ(files(), 1);
  EXPECT_EQ(testing::read_file(path), "earlier");
}

TEST_F(StoredFile, TruncatedForeignAndMistakenFilesAreRefusedByName) {
  EXPECT_THAT(model_refusal(), HasSubstr("no such file"));
  const std::string whole = testing::read_file(stored_fixture("points_model_v1.h5"));
  for (const std::size_t size : {0UL, 5UL, 100UL, whole.size() / 2, whole.size() - 1}) {
    folder.write("stored.h5", whole.substr(0, size));
    EXPECT_THAT(model_refusal(), HasSubstr("truncated"));
  }
  folder.write("stored.h5", "x,y,z\n1,2,3\n");
  EXPECT_THAT(model_refusal(), HasSubstr("not a lamina model"));
  EXPECT_THAT(plan_refusal(StoredPoints()), HasSubstr("not a lamina plan"));
  folder.write("stored.h5", whole);
  EXPECT_THAT(plan_refusal(StoredPoints()), HasSubstr("a model, not a lamina plan"));
  folder.write("stored.h5", testing::read_file(stored_fixture("points_plan_v1.h5")));
  EXPECT_THAT(model_refusal(), HasSubstr("a plan, not a lamina model"));
  EXPECT_THAT(refusal_after([](hid_t file) { H5Adelete(file, "kind"); }), HasSubstr("other HDF5 file"));
  EXPECT_THAT(refusal_after([](hid_t file) {
                const Index newer = archive_format + 1;
                H5Awrite(hdf5::Handle(H5Aopen(file, "format_version", H5P_DEFAULT)), H5T_NATIVE_INT64,
                         &newer);
              }),
              HasSubstr("use a newer lamina"));
}

TEST_F(StoredFile, AFlippedBitIsRefusedOrChangesNothing) {
  const StoredPoints points(2, 100);
  const std::vector<double> fitted = points.plan(path).plan.fit(points.values, {.lambda = 1e-3}).fitted();
  const std::string whole = testing::read_file(path);
  Index refused = 0;
  for (std::size_t at = 0; at < whole.size(); at += 997) {
    std::string damaged = whole;
    damaged[at] ^= 16;
    folder.write("stored.h5", damaged);
    try {
      EXPECT_EQ(points.plan(path).plan.fit(points.values, {.lambda = 1e-3}).fitted(), fitted) << at;
    } catch (const InputError& error) {
      EXPECT_THAT(error.what(), HasSubstr(path.string()));
      ++refused;
    }
  }
  EXPECT_GT(refused, 8 * 100 * 100 / 997);
}

TEST_F(StoredFile, NumbersOutOfRangeAreRefused) {
  const std::vector<std::pair<const char*, double>> changes{{"order", 9},
                                                            {"frame/unit", 0},
                                                            {"frame/unit", 3},
                                                            {"frame/centre", 1e30},
                                                            {"frame/grid/columns", 2},
                                                            {"functionals/starts", 1},
                                                            {"functionals/levels", 25},
                                                            {"functionals/levels", -1},
                                                            {"functionals/run_rows", 100},
                                                            {"functionals/run_columns", -1},
                                                            {"functionals/run_lengths", 1},
                                                            {"functionals/weight_repeats", 100},
                                                            {"rows/sites", 3},
                                                            {"rows/weights", -1},
                                                            {"fits/count", 3},
                                                            {"fits/0/c", NAN},
                                                            {"fits/0/lambda", -1},
                                                            {"map/ring_starts", 2}};
  for (const auto& change : changes) {
    EXPECT_THAT(refusal_after([&](hid_t file) {
                  const hdf5::Handle array(H5Dopen2(file, change.first, H5P_DEFAULT));
                  std::vector<double> values(H5Sget_simple_extent_npoints(hdf5::Handle(H5Dget_space(array))));
                  H5Dread(array, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, values.data());
                  values[0] = change.second;
                  H5Dwrite(array, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, values.data());
                }),
                HasSubstr("damaged"))
        << change.first;
  }
}

TEST_F(StoredFile, LinksOutsideStorageAndAbsurdSizesAreRefused) {
  const std::string other = folder.write("other", std::string(32, '\0')).string();
  EXPECT_THAT(refusal_after([&](hid_t file) {
                H5Lcreate_external(other.c_str(), "/", file, "more", H5P_DEFAULT, H5P_DEFAULT);
              }),
              HasSubstr("link"));
  const auto with_bounds = [&](hsize_t count, const std::function<void(hid_t, hid_t)>& lay_out) {
    return refusal_after([&](hid_t file) {
      const hdf5::Handle space(H5Screate_simple(1, &count, nullptr));
      const hdf5::Handle layout(H5Pcreate(H5P_DATASET_CREATE));
      lay_out(layout, space);
      H5Ldelete(file, "bounds", H5P_DEFAULT);
      H5Dclose(H5Dcreate2(file, "bounds", H5T_IEEE_F64LE, space, H5P_DEFAULT, layout, H5P_DEFAULT));
    });
  };
  EXPECT_THAT(with_bounds(4, [&](hid_t layout, hid_t) { H5Pset_external(layout, other.c_str(), 0, 32); }),
              HasSubstr("stored elsewhere"));
  EXPECT_THAT(with_bounds(4, [&](hid_t layout,
                                 hid_t space) { H5Pset_virtual(layout, space, other.c_str(), "a", space); }),
              HasSubstr("stored elsewhere"));
  EXPECT_THAT(with_bounds(1ULL << 50U, [](hid_t, hid_t) {}), HasSubstr("larger than"));
}

}  // namespace
}  // namespace lamina::io
