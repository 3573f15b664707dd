#include "lamina/core/ranks.hpp"

#include <algorithm>

#include "kernels/cpu/threads.hpp"
#include "lamina/core/numbered_runs.hpp"

namespace lamina {
namespace {

using Results = std::vector<std::optional<std::vector<double>>>;

/// Hands round the `chosen` results of each rank.
void hand_round(const Ranks& ranks, std::string_view step, std::span<const Index> chosen, Results& results) {
  std::vector<double> mine;
  for (const Index item : chosen) append_numbered_run(mine, item, results[item].value());
  read_numbered_runs(ranks.gather_everywhere(step, mine), results);
}

}  // namespace

std::vector<std::vector<double>> Ranks::exchange(std::string_view step,
                                                 std::vector<std::vector<double>> to) const {
  std::vector<std::vector<double>> mine;
  for (int receiver = 0; receiver < size(); ++receiver) {
    std::vector<std::vector<double>> all = gather_everywhere(step, to[receiver]);
    if (receiver == rank()) mine = std::move(all);
  }
  return mine;
}

void Ranks::broadcast(std::string_view step, std::span<double> values, int root) const {
  if (rank() != root) std::ranges::fill(values, 0.0);
  sum(step, values);
}

const Ranks* sharing_ranks(const Context& context) {
  return context.ranks() != nullptr && context.ranks()->size() > 1 && !kernels::in_parallel()
             ? context.ranks()
             : nullptr;
}

std::vector<std::vector<double>> share_out(const Context& context, std::string_view step, Index count,
                                           const std::function<std::vector<double>(Index)>& work) {
  const Ranks* ranks = sharing_ranks(context);
  Journal* journal = kernels::in_parallel() ? nullptr : context.journal();
  const Index first = journal == nullptr ? 0 : journal->reserve_for(step, count);
  Results results(count);
  std::vector<Index> mine;
  for (Index item = 0; item < count && journal != nullptr; ++item) {
    results[item] = journal->find(first + item);
    if (results[item]) mine.push_back(item);
  }
  if (ranks != nullptr) hand_round(*ranks, step, mine, results);
  if (context.division() != Division::none) ranks = nullptr;

  mine.clear();
  for (Index turn = 0;; ++turn) {
    const Index item = ranks == nullptr ? turn : ranks->next_ticket();
    if (item >= count) break;
    if (results[item]) continue;
    const std::vector<double>& result = results[item].emplace(work(item));
    mine.push_back(item);
    if (journal != nullptr) journal->record(first + item, result);
  }
  if (ranks != nullptr) hand_round(*ranks, step, mine, results);

  std::vector<std::vector<double>> all(count);
  for (Index item = 0; item < count; ++item) {
    all[item] = std::move(results[item].value());
    if (journal != nullptr && !journal->find(first + item)) journal->record(first + item, all[item]);
  }
  return all;
}

}  // namespace lamina
