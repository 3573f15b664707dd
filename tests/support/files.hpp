#pragma once

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <stdexcept>
#include <string>
#include <string_view>

namespace lamina::testing {

/// A new folder that is removed with the object.
class TemporaryFolder {
 public:
  TemporaryFolder() {
    std::string name = (std::filesystem::temp_directory_path() / "lamina-test-XXXXXX").string();
    if (mkdtemp(name.data()) == nullptr) throw std::runtime_error("cannot make " + name);
    path_ = name;
  }
  ~TemporaryFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  [[nodiscard]] std::filesystem::path operator/(std::string_view name) const { return path_ / name; }

  /// Writes `bytes` to a file in the folder, and returns its path.
  std::filesystem::path write(std::string_view name, std::string_view bytes) const {
    std::ofstream(path_ / name, std::ios::binary) << bytes;
    return path_ / name;
  }

 private:
  std::filesystem::path path_;
};

inline std::string read_file(const std::filesystem::path& path) {
  std::ostringstream bytes;
  bytes << std::ifstream(path, std::ios::binary).rdbuf();
  return bytes.str();
}

inline std::filesystem::path wisconsin_counties() {
  return std::filesystem::path(LAMINA_SOURCE_DIR) / "examples/data/wisconsin_counties.geojson";
}

/// A real data set that does not ship with the project.
inline std::filesystem::path real_data(std::string_view name) {
  return std::filesystem::path(LAMINA_TEST_DATA) / name;
}

}  // namespace lamina::testing

#define LAMINA_SKIP_WITHOUT(name)                                 \
  if (!std::filesystem::exists(lamina::testing::real_data(name))) \
  GTEST_SKIP() << (name) << " is not in LAMINA_TEST_DATA"
