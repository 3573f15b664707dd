#include "lamina/studies/sweep_blocks.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstring>

#include "kernels/cpu/one_thread.hpp"
#include "lamina/core/error.hpp"

namespace lamina {
namespace {

Index numbers_for_text(Index bytes) {
  return (bytes + 7) / 8;
}

void append_failure(std::vector<double>& record, Index replicate, const std::string& cause) {
  record.insert(record.end(), {static_cast<double>(replicate), static_cast<double>(cause.size())});
  const std::size_t start = record.size();
  record.resize(start + numbers_for_text(std::ssize(cause)));
  std::memcpy(&record[start], cause.data(), cause.size());
}

[[noreturn]] void refuse_record(Index number) {
  throw InputError(fmt::format(
      "block {} of the checkpoint is not of this sweep; remove the checkpoint to start afresh", number));
}

}  // namespace

std::optional<std::string> attempt_serially(const std::function<void()>& work) {
  const kernels::OneThread serial;
  try {
    work();
  } catch (const NumericalError& error) {
    return error.what();
  } catch (const ConditioningError& error) {
    return error.what();
  }
  return std::nullopt;
}

SweepBlocks::SweepBlocks(const Experiment& experiment, Index replicates, std::uint64_t seed)
    : experiment_(experiment),
      replicates_(replicates),
      seed_(seed),
      measures_(std::ssize(experiment.measures())) {
  const Index settings = std::ssize(experiment.settings());
  if (replicates < 1 || settings < 1 || measures_ < 1)
    throw InputError("a sweep needs at least one setting, one measure and one replicate");
  for (Index setting = 0; setting < settings; ++setting) {
    widths_.push_back(std::clamp<Index>(experiment.block_width(setting), 1, replicates));
    starts_.push_back(starts_.back() + (replicates - 1) / widths_.back() + 1);
  }
}

Index SweepBlocks::largest() const {
  return std::ranges::max(widths_) * measures_;
}

ReplicateBlock SweepBlocks::at(Index number) const {
  const Index setting = std::ranges::upper_bound(starts_, number) - starts_.begin() - 1;
  const Index first = (number - starts_[setting]) * widths_[setting];
  return {.seed = seed_,
          .setting = setting,
          .first = first,
          .count = std::min(widths_[setting], replicates_ - first)};
}

std::vector<double> SweepBlocks::run(Index number) const {
  const ReplicateBlock block = at(number);
  std::vector<double> record(block.count * measures_, std::nan(""));
  std::vector<std::string> causes;
  if (const auto cause = attempt_serially([&] { causes = experiment_.run(block, record); }))
    causes.assign(block.count, cause->empty() ? "a numerical failure" : *cause);
  if (!causes.empty() && std::ssize(causes) != block.count)
    throw InputError(
        fmt::format("the experiment gave {} outcomes for {} replicates", causes.size(), block.count));
  for (Index k = 0; k < std::ssize(causes); ++k) {
    if (causes[k].empty()) continue;
    std::fill_n(record.begin() + k * measures_, measures_, std::nan(""));
    append_failure(record, block.first + k, causes[k]);
  }
  return record;
}

BlockResults SweepBlocks::read(Index number, std::span<const double> record) const {
  if (number >= count()) refuse_record(number);
  const ReplicateBlock block = at(number);
  if (std::ssize(record) < block.count * measures_) refuse_record(number);
  BlockResults results{.block = block, .measures = record.first(block.count * measures_)};
  for (auto rest = record.subspan(results.measures.size()); !rest.empty();) {
    const bool whole = rest.size() > 2 && rest[1] > 0 && rest[1] <= 8 * static_cast<double>(rest.size() - 2);
    if (!whole) refuse_record(number);
    std::string cause(static_cast<std::size_t>(rest[1]), '\0');
    std::memcpy(cause.data(), &rest[2], cause.size());
    const Index length = 2 + numbers_for_text(std::ssize(cause));
    results.failures.emplace_back(static_cast<Index>(rest[0]), std::move(cause));
    rest = rest.subspan(length);
  }
  return results;
}

}  // namespace lamina
