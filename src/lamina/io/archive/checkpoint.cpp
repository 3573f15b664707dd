#include "lamina/io/checkpoint.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>
#include <zlib.h>

#include <array>
#include <bit>
#include <cerrno>
#include <fstream>
#include <utility>

#include "lamina/core/error.hpp"

namespace lamina::io {
namespace {

static_assert(std::endian::native == std::endian::little);

constexpr std::string_view checkpoint_mark = "lamina checkpoint ";
constexpr std::string_view checkpoint_version = "1\n";

template <class Item>
std::string_view bytes_of(std::span<Item> items) {
  return {reinterpret_cast<const char*>(items.data()), items.size_bytes()};
}

Index checksum_of(std::string_view bytes, Index so_far = 0) {
  if (bytes.empty()) return so_far;
  return static_cast<Index>(crc32_z(so_far, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size()));
}

/// The number, the count of values, and the checksum of those two and the values.
using RecordHead = std::array<Index, 3>;

RecordHead head_of(Index number, std::span<const double> values) {
  RecordHead head{number, std::ssize(values), 0};
  head[2] = checksum_of(bytes_of(values), checksum_of(bytes_of(std::span(head.data(), 2))));
  return head;
}

/// Why a file that starts with `found` is not the checkpoint that starts with `header`.
std::string mismatch_of(std::string_view found, std::string_view header) {
  if (header.starts_with(found)) return "is cut short";
  if (!found.starts_with(checkpoint_mark)) return "is not a checkpoint of lamina";
  if (!found.substr(checkpoint_mark.size()).starts_with(checkpoint_version))
    return "is a checkpoint of a newer lamina";
  return "holds unfinished work on a different study, input or options";
}

std::string content_print(const std::filesystem::path& path) {
  std::ifstream file(path, std::ios::binary);
  std::string block(1 << 20, '\0');
  Index size = 0;
  Index checksum = 0;
  while (const Index count = file.read(block.data(), std::ssize(block)).gcount()) {
    checksum = checksum_of(std::string_view(block).substr(0, count), checksum);
    size += count;
  }
  return fmt::format("{}:{:08x}", size, checksum);
}

[[noreturn]] void fail_to_append(const std::filesystem::path& path, int cause) {
  throw OutputError(
      fmt::format("cannot write to {}: {}", path.string(), std::generic_category().message(cause)));
}

}  // namespace

CheckpointFile::CheckpointFile(std::filesystem::path path, std::string identity, Replace replace)
    : path_(std::move(path)),
      header_(fmt::format("{}{}{}\n{}", checkpoint_mark, checkpoint_version, identity.size(),
                          std::move(identity))) {
  std::ifstream file(path_, std::ios::binary);
  if (!file) return;
  std::string found(header_.size(), '\0');
  found.resize(file.read(found.data(), std::ssize(found)).gcount());
  if (found != header_) {
    const bool sound = found.starts_with(fmt::format("{}{}", checkpoint_mark, checkpoint_version));
    if (replace == Replace::nothing || (replace == Replace::other_work && !sound)) {
      throw InputError(
          fmt::format("{} {}; restore what changed, name another folder with `output`, or give `overwrite` "
                      "to start afresh",
                      path_.string(), mismatch_of(found, header_)));
    }
    remove();
    return;
  }
  const Index end = scan([](Index /*number*/, std::span<const double> /*values*/) {});
  descriptor_ = ::open(path_.c_str(), O_WRONLY | O_APPEND | O_CLOEXEC | O_NOFOLLOW);
  if (descriptor_ >= 0 && ::ftruncate(descriptor_, end) == 0) return;
  const int cause = errno;
  ::close(descriptor_);
  fail_to_append(path_, cause);
}

CheckpointFile::~CheckpointFile() {
  if (descriptor_ >= 0) ::close(descriptor_);
}

Index CheckpointFile::scan(const std::function<void(Index, std::span<const double>)>& use) const {
  std::ifstream file(path_, std::ios::binary | std::ios::ate);
  const Index size = file.tellg();
  Index end = std::ssize(header_);
  file.seekg(end);
  std::vector<double> values;
  for (RecordHead head{}; file.read(reinterpret_cast<char*>(head.data()), sizeof(head)); end = file.tellg()) {
    if (head[1] < 0 || head[1] > (size - end) / 8) break;
    values.resize(head[1]);
    if (!file.read(reinterpret_cast<char*>(values.data()), 8 * head[1]) || head != head_of(head[0], values))
      break;
    use(head[0], values);
  }
  return end;
}

void CheckpointFile::read(const std::function<void(Index, std::span<const double>)>& use) const {
  if (descriptor_ >= 0) scan(use);
}

void CheckpointFile::write(std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = descriptor_ < 0 ? -1 : ::write(descriptor_, bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) fail_to_append(path_, errno);
    bytes.remove_prefix(std::max<ssize_t>(written, 0));
  }
}

void CheckpointFile::append(Index number, std::span<const double> values) {
  if (descriptor_ < 0) {
    // The file takes its name only with its whole header.
    const std::string partial = path_.string() + ".partial";
    descriptor_ = ::open(partial.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC | O_NOFOLLOW, 0666);
    write(header_);
    if (::fsync(descriptor_) != 0 || ::rename(partial.c_str(), path_.c_str()) != 0)
      fail_to_append(path_, errno);
  }
  const RecordHead head = head_of(number, values);
  write(bytes_of(std::span(head.data(), head.size())));
  write(bytes_of(values));
  if (const auto now = std::chrono::steady_clock::now(); now - synced_ > std::chrono::seconds(10)) {
    ::fdatasync(descriptor_);
    synced_ = now;
  }
}

void CheckpointFile::remove() {
  if (descriptor_ >= 0) ::close(std::exchange(descriptor_, -1));
  ::unlink(path_.c_str());
}

FileJournal::FileJournal(std::filesystem::path path, std::string identity, Replace replace)
    : file_(std::move(path), std::move(identity), replace) {
  file_.read([&](Index number, std::span<const double> values) {
    results_[number].assign(values.begin(), values.end());
  });
  resumed_ = std::distance(results_.lower_bound(0), results_.end());
}

Index FileJournal::reserve(Index count) {
  return std::exchange(reserved_, reserved_ + count);
}

// The solver follows the ranks and the memory, which may differ in the run that resumes.
Index FileJournal::reserve_for(std::string_view step, Index count) {
  if (count == 0) return reserved_;
  const Index label = -1 - reserved_;
  const std::vector name{static_cast<double>(checksum_of(step))};
  if (find(label).value_or(name) != name) {
    std::erase_if(results_,
                  [&](const auto& entry) { return entry.first >= reserved_ || entry.first <= label; });
    file_.remove();
    unwritten_.clear();
    for (const auto& [number, values] : results_) unwritten_.push_back(number);
  }
  if (results_.try_emplace(label, name).second) unwritten_.push_back(label);
  return reserve(count);
}

std::optional<std::vector<double>> FileJournal::find(Index number) const {
  const auto found = results_.find(number);
  return found == results_.end() ? std::nullopt : std::optional(found->second);
}

void FileJournal::record(Index number, std::span<const double> result) {
  results_[number].assign(result.begin(), result.end());
  unwritten_.push_back(number);
  if (std::chrono::steady_clock::now() - start_ < std::chrono::seconds(2)) return;
  for (const Index step : std::exchange(unwritten_, {})) file_.append(step, results_[step]);
}

std::string fingerprint_of(const std::filesystem::path& path) {
  std::error_code ignored;
  if (!std::filesystem::exists(path, ignored)) return {};
  // Nothing can tell whether a pipe or a folder holds what it did.
  if (!std::filesystem::is_regular_file(path, ignored))
    return std::to_string(std::chrono::system_clock::now().time_since_epoch().count());
  std::string print = content_print(path);
  for (const char* ending : {".dbf", ".prj", ".cpg", ".DBF", ".PRJ", ".CPG"}) {
    const std::filesystem::path sidecar = std::filesystem::path(path).replace_extension(ending);
    if (std::filesystem::is_regular_file(sidecar, ignored)) print += " " + content_print(sidecar);
  }
  return print;
}

}  // namespace lamina::io
