#include "lamina/io/local_file.hpp"

#include <fmt/format.h>

#include <array>
#include <fstream>

#include "lamina/core/error.hpp"

namespace lamina::io {

std::string local_file(const std::filesystem::path& path) {
  const std::string given = path.string();
  std::error_code error;
  std::string absolute = std::filesystem::absolute(path, error).string();
  if (given.find("://") != std::string::npos || absolute.starts_with("/vsi")) {
    throw InputError(fmt::format("{}: lamina reads only local files; save a copy and give its path", given));
  }
  if (!std::filesystem::exists(absolute, error)) {
    throw InputError(fmt::format("{}: {}; check the path", given, error ? error.message() : "no such file"));
  }
  return absolute;
}

double bytes_on_disk(const std::filesystem::path& path) {
  std::error_code unsized;
  const auto size = std::filesystem::file_size(path, unsized);
  return unsized ? 0 : static_cast<double>(size);
}

std::string read_bytes(const std::filesystem::path& path) {
  std::ifstream file(local_file(path), std::ios::binary);
  std::string bytes;
  std::error_code unsized;
  if (const auto size = std::filesystem::file_size(path, unsized); !unsized) bytes.reserve(size);
  std::array<char, 65536> block{};
  while (file.read(block.data(), block.size()) || file.gcount() > 0) {
    bytes.append(block.data(), static_cast<std::size_t>(file.gcount()));
  }
  if (!file.eof()) {
    throw InputError(
        fmt::format("{}: cannot be read; check that it is a file that you may read", path.string()));
  }
  return bytes;
}

}  // namespace lamina::io
