#pragma once

// Internal: what the readers of the kinds of experiment share.

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "lamina/io/table/settings_file.hpp"
#include "lamina/io/vector/map_files.hpp"
#include "lamina/studies/experiment.hpp"

namespace lamina {

/// Each reads and checks the keys of its kind, starting with allow_study_keys(), and gives a Study with
/// `prepare` and with any `inputs` besides the study file. read_study() sets the rest. They throw InputError.
[[nodiscard]] Study read_map_study(const io::Settings& file);
[[nodiscard]] Study read_cluster_study(const io::Settings& file);
[[nodiscard]] Study read_classification_study(const io::Settings& file);
[[nodiscard]] Study read_slicing_study(const io::Settings& file);
[[nodiscard]] Study read_chord_study(const io::Settings& file);
[[nodiscard]] Study read_inversion_study(const io::Settings& file);

/// The keys `regions`, `layer`, `id`, `crs` and `source_crs`.
[[nodiscard]] io::MapRequest study_regions(const io::Settings& file);

/// Refuses any key but the kind's `own` and those that every study has.
void allow_study_keys(const io::Settings& file, std::vector<std::string> own);

/// Every combination of the levels of some factors. The factor that was added last varies fastest.
class SettingGrid {
 public:
  /// Each adds a factor called `key`, with the levels that the file lists there or else the `usual` ones, and
  /// returns the levels. With no usual ones the key is required. A level that repeats, or that is out of its
  /// range, is refused.
  std::vector<double> add_numbers(const io::Settings& file, const std::string& key, double lowest,
                                  double highest, std::vector<double> usual = {});
  std::vector<Index> add_integers(const io::Settings& file, const std::string& key, Index lowest,
                                  Index highest, const std::vector<Index>& usual = {});
  std::vector<std::string> add_choices(const io::Settings& file, const std::string& key,
                                       const std::vector<std::string>& allowed,
                                       std::vector<std::string> usual = {});
  /// Adds a factor whose levels come from elsewhere.
  void add(std::string name, std::vector<std::string> levels);

  [[nodiscard]] Index size() const;
  /// The position, among the levels of a factor that was added, of the one that a setting has.
  [[nodiscard]] Index level(Index setting, std::string_view factor) const;

  /// As Experiment gives them.
  [[nodiscard]] const std::vector<std::string>& factors() const { return names_; }
  [[nodiscard]] std::vector<std::vector<std::string>> settings() const;

 private:
  void add_distinct(const io::Settings& file, const std::string& key, std::vector<std::string> levels);

  std::vector<std::string> names_;
  std::vector<std::vector<std::string>> levels_;
};

}  // namespace lamina
