#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <string_view>

#include "lamina/core/archive.hpp"

// Archives as HDF5 files. Not part of the public interface.
namespace lamina::io {

enum class ArchiveKind { model, plan };

[[nodiscard]] constexpr std::string_view name_of(ArchiveKind kind) {
  return kind == ArchiveKind::model ? "model" : "plan";
}

/// The version that is written, and the newest that is read.
inline constexpr Index archive_format = 1;

/// Lets `fill` write under a temporary name beside `path`, and renames the file once it is on the disk.
/// Throws OutputError, and then leaves `path` as it was.
void write_archive(const std::filesystem::path& path, ArchiveKind kind,
                   const std::function<void(ArchiveWriter&)>& fill);

/// Throws the OutputError that write_archive() would begin with.
void require_writable_archive(const std::filesystem::path& path);

/// Throws an InputError that names the file if it is truncated, foreign, newer or of the other kind.
[[nodiscard]] std::unique_ptr<const ArchiveReader> open_archive(const std::filesystem::path& path,
                                                                ArchiveKind kind);

}  // namespace lamina::io
