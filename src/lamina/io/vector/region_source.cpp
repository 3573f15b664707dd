#include "lamina/io/vector/region_source.hpp"

#include <cpl_string.h>
#include <fmt/format.h>

#include <algorithm>
#include <set>
#include <vector>

#include "lamina/core/error.hpp"
#include "lamina/core/table/text.hpp"
#include "lamina/io/local_file.hpp"
#include "lamina/io/table/text_encoding.hpp"

namespace lamina::io {
namespace {

std::string extension_of(const std::filesystem::path& file) {
  return fold_case((file.has_filename() ? file : file.parent_path()).extension().string());
}

/// Whether a member of a KMZ archive holds only styles, or links to the other members.
bool is_mere_index(const std::string& kml) {
  constexpr std::size_t small = 1U << 20U;
  const std::string text = read_part(FileHandle(VSIFOpenL(kml.c_str(), "rb")), 0, small);
  return text.size() < small && text.find("Polygon") == std::string::npos;
}

/// The files of regions in any folder of an archive, all of the first format that it holds.
std::vector<std::filesystem::path> archived_regions(const std::string& root) {
  const GdalHandle<char**, CSLDestroy> entries(VSIReadDirRecursive(root.c_str()));
  for (const char* format : {".shp", ".gdbtable", ".gpkg", ".fgb", ".geojson", ".topojson", ".kml"}) {
    std::set<std::filesystem::path> files;
    for (char** entry = entries.get(); entry != nullptr && *entry != nullptr; ++entry) {
      const std::filesystem::path file(*entry);
      const bool mac_metadata = file.filename().string().starts_with("._");
      if (mac_metadata || !file.has_filename() || extension_of(file) != format) continue;
      files.insert(extension_of(file) == ".gdbtable" ? file.parent_path() : file);
    }
    if (files.size() > 1 && std::string_view(format) == ".kml")
      std::erase_if(files, [&](const auto& file) { return is_mere_index(root + "/" + file.string()); });
    if (!files.empty()) return {files.begin(), files.end()};
  }
  return {};
}

/// A file's stem, after its folders if another has the same.
std::vector<std::string> member_names(const std::vector<std::filesystem::path>& files) {
  std::multiset<std::filesystem::path> stems;
  for (const std::filesystem::path& file : files) stems.insert(file.stem());
  std::vector<std::string> names(files.size());
  std::ranges::transform(files, names.begin(), [&](const std::filesystem::path& file) {
    return (stems.count(file.stem()) > 1 ? file.parent_path() / file.stem() : file.stem()).string();
  });
  return names;
}

/// What the declaration of XML names, if the text is not Unicode.
std::string declared_code_page(std::string_view bytes) {
  if (!bytes.starts_with("<?xml") || is_utf8(bytes)) return "";
  const std::string_view declaration = bytes.substr(0, bytes.find('>'));
  const std::size_t quote = declaration.find_first_of("'\"", declaration.find("encoding"));
  if (quote == std::string_view::npos) return "";
  const std::string_view rest = declaration.substr(quote + 1);
  const std::string name(rest.substr(0, rest.find(declaration[quote])));
  return fold_case(name).starts_with("utf") ? "" : name;
}

}  // namespace

std::size_t choose_layer(std::span<const std::string> names, const std::string& wanted,
                         const std::string& source) {
  if (names.empty())
    throw InputError(fmt::format("{}: it holds no layer of polygons; a map needs one", source));
  if (wanted.empty() && names.size() == 1) return 0;
  if (wanted.empty()) {
    throw InputError(
        fmt::format("{}: it has several layers; choose one with `layer`: {}", source, list_names(names, 30)));
  }
  auto found = std::find(names.begin(), names.end(), wanted);
  if (found == names.end()) {
    found = std::find_if(names.begin(), names.end(),
                         [&](const auto& n) { return fold_case(n) == fold_case(wanted); });
  }
  if (found == names.end()) {
    throw InputError(fmt::format("{}: no layer of polygons is named {}; give `layer` one of: {}", source,
                                 in_quotes(wanted), list_names(names, 30)));
  }
  return static_cast<std::size_t>(found - names.begin());
}

RegionSource find_regions(const std::filesystem::path& path, const std::string& layer) {
  RegionSource source{
      .name = path.string(), .file = local_file(path), .extension = extension_of(path), .layer = layer};
  if (source.extension != ".zip" && source.extension != ".kmz") return source;
  const std::string root = "/vsizip/" + source.file;
  const std::vector<std::filesystem::path> files = archived_regions(root);
  if (files.empty()) {
    throw InputError(
        fmt::format("{}: no shapefile or other file of regions is found in it; unpack it and give that file",
                    source.name));
  }
  std::size_t chosen = 0;
  if (files.size() > 1) {
    chosen = choose_layer(member_names(files), layer, source.name);
    source.layer.clear();
  }
  source.file = root + "/" + files[chosen].string();
  source.extension = extension_of(files[chosen]);
  return source;
}

std::string read_part(const FileHandle& file, std::size_t offset, std::size_t count) {
  if (!file || VSIFSeekL(file.get(), offset, SEEK_SET) != 0) return "";
  std::string bytes(count, '\0');
  bytes.resize(VSIFReadL(bytes.data(), 1, count, file.get()));
  return bytes;
}

std::string RegionSource::text(Warnings& warnings) const {
  VSIStatBufL status{};
  const FileHandle open(VSIFOpenL(file.c_str(), "rb"));
  if (!open || VSIStatL(file.c_str(), &status) != 0)
    throw InputError(fmt::format("{}: cannot be read; check that it is a file that you may read", name));
  if (status.st_size > most_bytes) {
    throw LimitError(
        fmt::format("{}: its {} bytes of text are too many; simplify the outlines, or allow more memory",
                    name, status.st_size));
  }
  std::string bytes = read_part(open, 0, status.st_size);
  const std::string code_page = encoding.empty() ? declared_code_page(bytes) : encoding;
  return decode_text(std::move(bytes), name, warnings, code_page);
}

}  // namespace lamina::io
