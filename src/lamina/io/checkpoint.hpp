#pragma once

#include <chrono>
#include <filesystem>
#include <functional>
#include <map>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "lamina/core/ranks.hpp"

namespace lamina::io {

/// What a new checkpoint may take the place of.
enum class Replace { nothing, other_work, any_file };

/// A file of numbered records of doubles that only grows, so that a kill at any moment harms the last record
/// at most. docs/formats.md has the layout. Write failures throw OutputError.
class CheckpointFile {
 public:
  /// `identity` says what the records are of. A file that is there must be a checkpoint of that identity, or
  /// InputError is thrown, unless it may be replaced. A torn or damaged record is cut off, with all
  /// after it. The first append() makes the file.
  CheckpointFile(std::filesystem::path path, std::string identity, Replace replace);
  ~CheckpointFile();
  CheckpointFile(const CheckpointFile&) = delete;
  CheckpointFile& operator=(const CheckpointFile&) = delete;

  /// Calls `use(number, values)` for each record in the order of writing, holding one at a time.
  void read(const std::function<void(Index, std::span<const double>)>& use) const;
  /// The record then outlasts the process; and the machine, within about ten seconds' worth of records.
  void append(Index number, std::span<const double> values);
  /// Once the work is done.
  void remove();

 private:
  /// Returns where the last sound record ends.
  Index scan(const std::function<void(Index, std::span<const double>)>& use) const;
  void write(std::string_view bytes);

  std::filesystem::path path_;
  std::string header_;
  int descriptor_ = -1;
  std::chrono::steady_clock::time_point synced_ = std::chrono::steady_clock::now();
};

/// A journal in such a file. It writes nothing in its first seconds, so short runs leave no trace.
class FileJournal final : public Journal {
 public:
  FileJournal(std::filesystem::path path, std::string identity, Replace replace);

  [[nodiscard]] Index reserve(Index count) override;
  [[nodiscard]] Index reserve_for(std::string_view step, Index count) override;
  [[nodiscard]] std::optional<std::vector<double>> find(Index number) const override;
  void record(Index number, std::span<const double> result) override;
  void searches_done() override { sound_ = true; }

  /// Whether searches_done() was called.
  [[nodiscard]] bool is_sound() const { return sound_; }
  /// How many steps the file had.
  [[nodiscard]] Index resumed() const { return resumed_; }
  void remove() { file_.remove(); }

 private:
  CheckpointFile file_;
  std::map<Index, std::vector<double>> results_;
  std::vector<Index> unwritten_;
  bool sound_ = false;
  Index resumed_ = 0;
  Index reserved_ = 0;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

/// The size and the checksum of a file's content and of its sidecars, for an identity. Empty if there is no
/// such file, and never twice the same for a pipe.
[[nodiscard]] std::string fingerprint_of(const std::filesystem::path& path);

}  // namespace lamina::io
