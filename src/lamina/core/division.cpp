#include "lamina/core/division.hpp"

#include <algorithm>

#include "lamina/core/numbered_runs.hpp"

namespace lamina {

void add_up(const Context& context, std::string_view step, std::span<double> values) {
  if (const Ranks* ranks = node_ranks(context)) ranks->sum(step, values);
}

void add_up(const Context& context, std::string_view step, std::span<Index> values) {
  if (node_ranks(context) == nullptr) return;
  constexpr std::size_t piece = std::size_t{1} << 20U;
  for (std::size_t first = 0; first < values.size(); first += piece) {
    const std::span part = values.subspan(first, std::min(piece, values.size() - first));
    std::vector<double> reals(part.begin(), part.end());
    add_up(context, step, reals);
    std::ranges::transform(reals, part.begin(), [](double sum) { return static_cast<Index>(sum); });
  }
}

std::vector<double> from_all(const Context& context, std::string_view step, std::vector<double> mine) {
  const Ranks* ranks = node_ranks(context);
  if (ranks == nullptr) return mine;
  std::vector<double> all;
  for (const std::vector<double>& part : ranks->gather_everywhere(step, mine))
    all.insert(all.end(), part.begin(), part.end());
  return all;
}

std::vector<std::string> from_all(const Context& context, std::string_view step,
                                  std::vector<std::string> mine) {
  if (node_ranks(context) == nullptr) return mine;
  constexpr double end_of_text = 256;
  std::vector<double> letters;
  for (const std::string& text : mine) {
    letters.insert(letters.end(), text.begin(), text.end());
    letters.push_back(end_of_text);
  }
  std::vector<std::string> all(1);
  for (const double letter : from_all(context, step, std::move(letters))) {
    if (letter == end_of_text) {
      all.emplace_back();
    } else {
      all.back().push_back(static_cast<char>(letter));
    }
  }
  all.pop_back();
  return all;
}

double sum_of_all(const Context& context, std::string_view step, double mine) {
  add_up(context, step, std::span(&mine, 1));
  return mine;
}

double greatest_of_all(const Context& context, std::string_view step, double mine) {
  return std::ranges::max(from_all(context, step, std::vector{mine}));
}

void fill_in(const Context& context, std::string_view step, std::vector<std::vector<double>>& runs) {
  const Ranks* ranks = node_ranks(context);
  if (ranks == nullptr) return;
  std::vector<double> mine;
  for (Index k = 0; k < std::ssize(runs); ++k) {
    if (!runs[k].empty()) append_numbered_run(mine, k, runs[k]);
  }
  read_numbered_runs(ranks->gather_everywhere(step, mine), runs);
}

}  // namespace lamina
