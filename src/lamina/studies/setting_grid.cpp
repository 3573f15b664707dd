#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "lamina/studies/experiment_kinds.hpp"

namespace lamina {
namespace {

template <class Number>
std::vector<std::string> as_levels(const std::vector<Number>& numbers) {
  std::vector<std::string> levels(numbers.size());
  std::ranges::transform(numbers, levels.begin(), [](Number number) { return fmt::to_string(number); });
  return levels;
}

}  // namespace

std::vector<double> SettingGrid::add_numbers(const io::Settings& file, const std::string& key, double lowest,
                                             double highest, std::vector<double> usual) {
  const std::string wanted = fmt::format("one or more numbers from {} to {}", lowest, highest);
  if (usual.empty()) file.require(key, wanted);
  const std::vector<double> levels = file.has(key) ? file.numbers(key) : std::move(usual);
  for (const double level : levels) {
    if (level < lowest || level > highest) file.refuse(key, wanted);
  }
  add_distinct(file, key, as_levels(levels));
  return levels;
}

std::vector<Index> SettingGrid::add_integers(const io::Settings& file, const std::string& key, Index lowest,
                                             Index highest, const std::vector<Index>& usual) {
  const std::string wanted = fmt::format("one or more whole numbers from {} to {}", lowest, highest);
  if (usual.empty()) file.require(key, wanted);
  std::vector<Index> levels = file.has(key) ? std::vector<Index>() : usual;
  for (const double level : file.numbers(key)) {
    if (level != std::floor(level) || level < static_cast<double>(lowest) ||
        level > static_cast<double>(highest))
      file.refuse(key, wanted);
    levels.push_back(static_cast<Index>(level));
  }
  add_distinct(file, key, as_levels(levels));
  return levels;
}

std::vector<std::string> SettingGrid::add_choices(const io::Settings& file, const std::string& key,
                                                  const std::vector<std::string>& allowed,
                                                  std::vector<std::string> usual) {
  const std::string wanted = fmt::format("one or more of \"{}\"", fmt::join(allowed, "\", \""));
  if (usual.empty()) file.require(key, wanted);
  const std::vector<std::string> levels = file.has(key) ? file.texts(key) : std::move(usual);
  for (const std::string& level : levels) {
    if (std::ranges::find(allowed, level) == allowed.end()) file.refuse(key, wanted);
  }
  add_distinct(file, key, levels);
  return levels;
}

void SettingGrid::add_distinct(const io::Settings& file, const std::string& key,
                               std::vector<std::string> levels) {
  if (std::set(levels.begin(), levels.end()).size() < levels.size())
    file.refuse(key, "a list that holds no value twice");
  add(key, std::move(levels));
}

void SettingGrid::add(std::string name, std::vector<std::string> levels) {
  names_.push_back(std::move(name));
  levels_.push_back(std::move(levels));
}

Index SettingGrid::size() const {
  Index count = 1;
  for (const auto& levels : levels_) count *= std::ssize(levels);
  return count;
}

Index SettingGrid::level(Index setting, std::string_view factor) const {
  const Index place = std::ranges::find(names_, factor) - names_.begin();
  for (Index later = place + 1; later < std::ssize(levels_); ++later) setting /= std::ssize(levels_[later]);
  return setting % std::ssize(levels_.at(place));
}

std::vector<std::vector<std::string>> SettingGrid::settings() const {
  std::vector<std::vector<std::string>> all(size());
  for (Index setting = 0; setting < size(); ++setting) {
    for (Index factor = 0; factor < std::ssize(names_); ++factor)
      all[setting].push_back(levels_[factor][level(setting, names_[factor])]);
  }
  return all;
}

}  // namespace lamina
