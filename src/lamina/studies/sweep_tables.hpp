#pragma once

#include <filesystem>

#include "lamina/io/output/csv_writer.hpp"
#include "lamina/studies/sweep.hpp"

/// The CSV files of a sweep. Each row starts with its setting's number and factors. All throw OutputError.
namespace lamina {

/// A row for each replicate, written as the blocks come.
class ReplicateTable {
 public:
  ReplicateTable(std::filesystem::path path, const Experiment& experiment);

  void add(const BlockResults& results);
  void close() { csv_.close(); }

 private:
  std::vector<std::vector<std::string>> settings_;
  io::CsvWriter csv_;
};

void write_setting_table(const std::filesystem::path& path, const Experiment& experiment, Index replicates,
                         std::span<const SettingSummary> summaries);

/// A row for each point of each series; `curves` is by setting.
void write_curve_table(const std::filesystem::path& path, const Experiment& experiment,
                       std::span<const std::vector<StudyCurve>> curves);

}  // namespace lamina
