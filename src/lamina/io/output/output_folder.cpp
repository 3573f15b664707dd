#include "lamina/io/output/output_folder.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <fstream>
#include <nlohmann/json.hpp>
#include <system_error>
#include <utility>

#include "lamina/core/error.hpp"

namespace lamina::io {
namespace {

constexpr std::string_view staging_prefix = ".lamina-staging-";

[[noreturn]] void fail_to_write(const std::filesystem::path& path, int cause) {
  throw OutputError(
      fmt::format("cannot write {}: {}", path.string(), std::generic_category().message(cause)));
}

void write_whole_file(const std::filesystem::path& path, std::string_view text) {
  std::ofstream file(path, std::ios::binary);
  file << text;
  file.close();
  if (!file) fail_to_write(path, errno);
}

/// Network file systems report a full disk only here.
void flush_to_disk(const std::filesystem::path& path) {
  const int descriptor = ::open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) fail_to_write(path, errno);
  const int cause = ::fsync(descriptor) == 0 ? 0 : errno;
  ::close(descriptor);
  if (cause != 0 && cause != EINVAL && cause != ENOSYS && cause != ENOTSUP) fail_to_write(path, cause);
}

void remove_abandoned_staging(const std::filesystem::path& folder) {
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator(folder, ignored)) {
    if (entry.path().filename().string().starts_with(staging_prefix)) {
      std::filesystem::remove_all(entry.path(), ignored);
    }
  }
}

/// The plain names that a summary of lamina's lists; none if the file is anything else.
std::vector<std::string> files_listed_in(const std::filesystem::path& summary_path) {
  std::ifstream file(summary_path, std::ios::binary);
  nlohmann::json summary = nlohmann::json::parse(file, nullptr, /*allow_exceptions=*/false);
  std::vector<std::string> names;
  if (!summary.is_object() || summary["program"] != "lamina") return names;
  for (const nlohmann::json& entry : summary["files"]) {
    const auto* name = entry.get_ptr<const std::string*>();
    if (name != nullptr && !name->starts_with('.') && name->find('/') == std::string::npos) {
      names.push_back(*name);
    }
  }
  return names;
}

struct FileMove {
  std::filesystem::path from;
  std::filesystem::path to;
};

void move_all_or_none(const std::vector<FileMove>& moves) {
  for (std::size_t next = 0; next < moves.size(); ++next) {
    std::error_code error;
    std::filesystem::rename(moves[next].from, moves[next].to, error);
    if (!error) continue;
    std::error_code ignored;
    for (std::size_t done = next; done-- > 0;) {
      std::filesystem::rename(moves[done].to, moves[done].from, ignored);
    }
    throw OutputError(fmt::format("cannot move {} to {}: {}", moves[next].from.string(),
                                  moves[next].to.string(), error.message()));
  }
}

std::filesystem::file_type type_at(const std::filesystem::path& path) {
  std::error_code ignored;
  return std::filesystem::symlink_status(path, ignored).type();
}

}  // namespace

OutputFolder::OutputFolder(std::filesystem::path folder, OutputOptions options)
    : folder_(std::move(folder)), options_(std::move(options)), lock_(folder_) {
  check_replaceable();
  if (lock_.exclusive()) remove_abandoned_staging(folder_);
  std::string name = (folder_ / staging_prefix).string() + "XXXXXX";
  if (::mkdtemp(name.data()) == nullptr) fail_to_write(folder_, errno);
  staging_ = name;
}

OutputFolder::~OutputFolder() {
  std::error_code ignored;
  std::filesystem::remove_all(staging_, ignored);
}

std::filesystem::path OutputFolder::staged(std::string_view name) const {
  if (std::ranges::find(files(), name) == files().end()) {
    throw OutputError(fmt::format("{} is not among the files that this run declared", name));
  }
  return staging_ / name;
}

void OutputFolder::write(std::string_view name, std::string_view text) const {
  write_whole_file(staged(name), text);
}

void OutputFolder::commit(std::string_view summary) {
  write_whole_file(staging_ / summary_name, summary);
  for (const std::string& name : results()) flush_to_disk(staging_ / name);
  check_replaceable();

  std::vector<FileMove> moves;
  for (const std::string& name : superseded()) moves.push_back({folder_ / name, staging_ / (".old-" + name)});
  for (const std::string& name : results()) moves.push_back({staging_ / name, folder_ / name});
  move_all_or_none(moves);
}

/// In the order in which they arrive.
std::vector<std::string> OutputFolder::results() const {
  std::vector<std::string> names = files();
  names.emplace_back(summary_name);
  return names;
}

bool OutputFolder::is_input(const std::string& name) const {
  return std::ranges::any_of(options_.inputs, [&](const std::filesystem::path& input) {
    std::error_code ignored;
    return std::filesystem::equivalent(input, folder_ / name, ignored);
  });
}

void OutputFolder::check_replaceable() const {
  for (const std::string& name : results()) {
    const std::filesystem::file_type type = type_at(folder_ / name);
    if (type == std::filesystem::file_type::not_found) continue;
    if (is_input(name) || type == std::filesystem::file_type::directory) {
      throw InputError(
          fmt::format("{} is {}, and a result would replace it; name another folder with `output`",
                      (folder_ / name).string(), is_input(name) ? "an input" : "a folder"));
    }
    if (!options_.overwrite) {
      throw InputError(
          fmt::format("{} already holds {}; add `overwrite` to replace earlier results, or name another "
                      "folder with `output`",
                      folder_.string(), name));
    }
  }
}

/// What must leave the folder. The summary is first, so that a mix of two runs never looks finished.
std::vector<std::string> OutputFolder::superseded() const {
  if (!options_.overwrite) return {};
  std::vector<std::string> owned = files_listed_in(folder_ / summary_name);
  owned.emplace(owned.begin(), summary_name);
  owned.insert(owned.end(), files().begin(), files().end());

  std::vector<std::string> names;
  for (const std::string& file : owned) {
    if (file.empty() || is_input(file)) continue;
    // Viewers leave statistics, overviews and journals beside a file, and would apply them to its successor.
    for (const char* suffix : {"", ".aux.xml", ".ovr", "-wal", "-shm"}) {
      const std::string name = file + suffix;
      const std::filesystem::file_type type = type_at(folder_ / name);
      const bool is_file =
          type == std::filesystem::file_type::regular || type == std::filesystem::file_type::symlink;
      if (is_file && !is_input(name) && std::ranges::find(names, name) == names.end()) names.push_back(name);
    }
  }
  return names;
}

}  // namespace lamina::io
