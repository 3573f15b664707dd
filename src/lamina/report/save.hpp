#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "lamina/core/ranks.hpp"
#include "lamina/report/output.hpp"
#include "lamina/studies/experiment.hpp"
#include "lamina/workflows/classify.hpp"
#include "lamina/workflows/disaggregate.hpp"
#include "lamina/workflows/invert.hpp"
#include "lamina/workflows/map.hpp"
#include "lamina/workflows/risk.hpp"
#include "lamina/workflows/unfold.hpp"

// The result of a workflow as files: tables, rasters, a model, a report and a summary.
namespace lamina::report {

using FileNames = std::vector<std::string>;

/// The files that each job writes beside summary.json. They follow from its options, so that a folder can be
/// claimed before any work.
[[nodiscard]] FileNames map_files(const MapOptions& options, bool onto);
[[nodiscard]] FileNames prediction_files(std::string_view command, bool at, bool grid, bool onto, bool se);
[[nodiscard]] FileNames disaggregate_files(bool onto);
[[nodiscard]] FileNames risk_files(bool onto, bool se);
[[nodiscard]] FileNames fit_files(bool at, bool grid, bool onto, bool se);
[[nodiscard]] FileNames unfold_files();
[[nodiscard]] FileNames invert_files(const InvertData& given, const InvertOptions& options);
[[nodiscard]] FileNames sweep_files();

[[nodiscard]] FileNames files_of(const MapResult& result);
[[nodiscard]] FileNames files_of(const DisaggregateResult& result);
[[nodiscard]] FileNames files_of(const RiskResult& result);
[[nodiscard]] FileNames files_of(const PredictResult& result);
[[nodiscard]] FileNames files_of(const FitResult& result);
[[nodiscard]] FileNames files_of(const UnfoldResult& result);
[[nodiscard]] FileNames files_of(const InvertResult& result);

/// These stage those files, for Output::commit(). They throw OutputError.
[[nodiscard]] Written write(const MapResult& result, Output& output);
[[nodiscard]] Written write(const DisaggregateResult& result, Output& output);
[[nodiscard]] Written write(const RiskResult& result, Output& output);
[[nodiscard]] Written write(const FitResult& result, Output& output);
[[nodiscard]] Written write(const ClassifyResult& result, Output& output);
[[nodiscard]] Written write(const PredictResult& result, Output& output);
[[nodiscard]] Written write(const UnfoldResult& result, Output& output);
[[nodiscard]] Written write(const InvertResult& result, Output& output);

/// Runs a study as it writes it, since its replicates need not fit in memory. It resumes from the file
/// sweep_checkpoint in the folder, unless `afresh`; remove that after the commit.
[[nodiscard]] Written run_study(const Study& study, bool afresh, Output& output);
inline constexpr const char* sweep_checkpoint = "sweep.checkpoint";

/// Writes into `path` what the command would. Every rank of the context must call it. Throws InputError if
/// that would replace a file without `overwrite`, and OutputError.
template <class Result>
void save(const Context& context, const Result& result, const std::filesystem::path& path,
          bool overwrite = false) {
  std::optional<io::OutputFolder> folder;
  const Ranks* ranks = context.ranks();
  if (ranks == nullptr || ranks->rank() == 0)
    folder.emplace(path, io::OutputOptions{.files = files_of(result), .overwrite = overwrite});
  Output output(context, folder ? &*folder : nullptr, {.ranks = ranks == nullptr ? 1 : ranks->size()});
  Written written = write(result, output);
  if (folder) output.commit(std::move(written));
}

}  // namespace lamina::report
