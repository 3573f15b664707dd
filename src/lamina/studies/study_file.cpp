#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "lamina/core/limits.hpp"
#include "lamina/studies/experiment_kinds.hpp"

namespace lamina {
namespace {

struct ExperimentKind {
  std::string_view name;
  Study (*read)(const io::Settings&);
};

constexpr std::array experiment_kinds{
    ExperimentKind{"map", read_map_study},
    ExperimentKind{"classification", read_classification_study},
    ExperimentKind{"slices", read_slicing_study},
    ExperimentKind{"chords", read_chord_study},
    ExperimentKind{"inversion", read_inversion_study},
    ExperimentKind{"cluster", read_cluster_study},
};

const ExperimentKind& kind_of_study(const io::Settings& file) {
  std::string wanted;
  for (const ExperimentKind& kind : experiment_kinds)
    wanted += fmt::format("{}\"{}\"", wanted.empty() ? "one of " : ", ", kind.name);
  file.require("experiment", wanted);
  const std::string name = file.text("experiment").value_or("");
  for (const ExperimentKind& kind : experiment_kinds) {
    if (kind.name == name) return kind;
  }
  file.refuse("experiment", wanted);
}

}  // namespace

void allow_study_keys(const io::Settings& file, std::vector<std::string> own) {
  own.insert(own.begin(), {"experiment", "title", "replicates", "seed"});
  file.allow_only(own);
}

Study read_study(const std::filesystem::path& path) {
  constexpr Index usual_replicates = 100;
  constexpr Index most_replicates = 1'000'000'000;
  Warnings of_reading;
  const io::Settings file = io::Settings::read(path, of_reading);
  Study study = kind_of_study(file).read(file);
  study.title = file.text("title").value_or(path.stem().string());
  study.replicates = file.integer("replicates", 1, most_replicates).value_or(usual_replicates);
  study.seed = static_cast<std::uint64_t>(file.integer("seed", 0, limits::seed).value_or(1));
  study.inputs.insert(study.inputs.begin(), path);
  study.prepare = [of_reading, prepare = std::move(study.prepare)](const Context& context,
                                                                   Warnings& warnings) {
    warnings.insert(warnings.end(), of_reading.begin(), of_reading.end());
    return prepare(context, warnings);
  };
  return study;
}

}  // namespace lamina
