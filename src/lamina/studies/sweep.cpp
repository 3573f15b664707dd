#include "lamina/studies/sweep.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <map>
#include <mutex>

#include "lamina/core/build_info.hpp"
#include "lamina/core/numbered_runs.hpp"
#include "lamina/core/ranks.hpp"
#include "lamina/io/checkpoint.hpp"
#include "lamina/studies/sweep_blocks.hpp"
#include "lamina/studies/sweep_statistics.hpp"

namespace lamina {
namespace {

/// The measures of one wave, over all ranks, unless a block for each thread is more.
constexpr Index most_wave_measures = Index{1} << 22;

using BlockRecords = std::map<Index, std::vector<double>>;

double seconds_since(std::chrono::steady_clock::time_point start) {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

/// One rank's part in a wave: it runs the blocks that it was dealt, in order, until its time is up.
class Wave {
 public:
  Wave(const SweepBlocks& blocks, double seconds) : blocks_(blocks), seconds_(seconds) {}

  /// One thread starts with the `chore`, and the others make up for it.
  void run(const Context& context, std::span<const Index> dealt, const std::function<void()>& chore) {
    std::atomic<std::size_t> next = 0;
    context.parallel_for(context.threads(), [&](Index worker) {
      if (worker == 0) chore();
      while (next == 0 || has_time()) {
        const std::size_t turn = next++;
        if (turn >= dealt.size()) break;
        run_block(dealt[turn]);
      }
    });
  }

  [[nodiscard]] BlockRecords take_records() { return std::move(records_); }
  [[nodiscard]] double slowest_block() const { return slowest_; }

 private:
  [[nodiscard]] bool has_time() const { return seconds_since(start_) < seconds_; }

  void run_block(Index number) {
    const auto start = std::chrono::steady_clock::now();
    std::vector<double> record = blocks_.run(number);
    const std::lock_guard lock(mutex_);
    slowest_ = std::max(slowest_, seconds_since(start));
    records_[number] = std::move(record);
  }

  const SweepBlocks& blocks_;
  double seconds_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  std::mutex mutex_;
  BlockRecords records_;
  double slowest_ = 0;
};

/// Moves the other ranks' records to rank 0.
void gather_records(const Ranks& ranks, BlockRecords& records) {
  std::vector<double> mine;
  if (ranks.rank() > 0) {
    for (const auto& [number, record] : std::exchange(records, {})) append_numbered_run(mine, number, record);
  }
  read_numbered_runs(ranks.gather("the replicates of a wave", mine), records);
}

class Sweeper {
 public:
  Sweeper(const Context& context, const Experiment& experiment, const SweepOptions& options)
      : context_(context),
        options_(options),
        ranks_(sharing_ranks(context)),
        blocks_(experiment, options.replicates, options.seed),
        statistics_(blocks_.measures(), options.replicates),
        threads_(context.threads()) {}

  SweepResults run() {
    const Stage stage(context_, "replicates");
    const Index resumed = ranks_ == nullptr || ranks_->rank() == 0 ? resume() : 0;
    if (ranks_ != nullptr) agree_on_start();
    for (fresh_ = delivered_; fresh_ < blocks_.count() || !owed_.empty();) {
      stage.report(static_cast<double>(fresh_ - std::ssize(owed_)) / static_cast<double>(blocks_.count()));
      run_wave();
    }
    deliver();
    return {.settings = statistics_.settings(), .resumed = resumed};
  }

 private:
  /// Returns how many replicates the checkpoint had.
  Index resume() {
    context_.require_memory(
        8 * static_cast<double>(options_.replicates) * static_cast<double>(blocks_.measures()),
        fmt::format("finding the quantiles of {} replicates", options_.replicates), "ask for fewer");
    Index replicates = 0;
    if (options_.checkpoint == nullptr) return replicates;
    options_.checkpoint->read([&](Index number, std::span<const double> record) {
      if (number != delivered_) return;
      use(delivered_++, record);
      replicates += blocks_.at(number).count;
    });
    return replicates;
  }

  void agree_on_start() {
    // Ranks that differ in any of these are at different steps, which the collective call refuses.
    const std::string step =
        fmt::format("a sweep of {} blocks on the {} back end", blocks_.count(), context_.backend_name());
    const auto all = ranks_->gather_everywhere(
        step, std::vector{static_cast<double>(delivered_), static_cast<double>(threads_)});
    delivered_ = static_cast<Index>(all[0][0]);
    for (const std::vector<double>& rank : all) threads_ = std::max(threads_, static_cast<Index>(rank[1]));
  }

  // Blocks are dealt round like cards, and those that a rank has no time for are dealt again in the next
  // wave. So a slow rank does fewer, and none waits on another for work.
  void run_wave() {
    const Index size = ranks_ == nullptr ? 1 : ranks_->size();
    const Index most = std::max(threads_ * size, most_wave_measures / blocks_.largest());
    while (std::ssize(owed_) < most && fresh_ < blocks_.count()) owed_.push_back(fresh_++);
    std::vector<Index> dealt;
    for (Index k = ranks_ == nullptr ? 0 : ranks_->rank(); k < std::ssize(owed_); k += size)
      dealt.push_back(owed_[k]);
    // Workers idle for up to a block at the end of a wave.
    Wave wave(blocks_, std::min(std::max(50 * slowest_, 0.25), options_.longest_wave_seconds));
    wave.run(context_, dealt, [&] { deliver(); });

    BlockRecords records = wave.take_records();
    std::vector<std::vector<double>> tallies{{static_cast<double>(records.size()), wave.slowest_block()}};
    if (ranks_ != nullptr) {
      tallies = ranks_->gather_everywhere("the end of a wave", tallies[0]);
      gather_records(*ranks_, records);
    }
    undelivered_.merge(records);
    slowest_ = 0;
    for (const std::vector<double>& tally : tallies) slowest_ = std::max(slowest_, tally[1]);
    std::vector<Index> left;
    for (Index k = 0; k < std::ssize(owed_); ++k) {
      if (k / size >= static_cast<Index>(tallies[k % size][0])) left.push_back(owed_[k]);
    }
    owed_ = std::move(left);
  }

  /// Stores and uses the records up to the first block that is still owed, so the checkpoint has no gaps.
  void deliver() {
    BlockRecords records;
    while (undelivered_.contains(delivered_)) records.insert(undelivered_.extract(delivered_++));
    if (options_.checkpoint != nullptr) {
      for (const auto& [number, record] : records) options_.checkpoint->append(number, record);
    }
    for (const auto& [number, record] : records) use(number, record);
  }

  void use(Index number, std::span<const double> record) {
    const BlockResults results = blocks_.read(number, record);
    if (options_.use) options_.use(results);
    statistics_.add(context_, results);
  }

  const Context& context_;
  const SweepOptions& options_;
  const Ranks* ranks_;
  SweepBlocks blocks_;
  SweepStatistics statistics_;
  /// The most that any rank has.
  Index threads_;
  Index delivered_ = 0;
  /// The first block that was never dealt, and those before it that have yet to run.
  Index fresh_ = 0;
  std::vector<Index> owed_;
  /// The seconds of the last wave's slowest block.
  double slowest_ = 0;
  BlockRecords undelivered_;
};

}  // namespace

SweepResults run_sweep(const Context& context, const Experiment& experiment, const SweepOptions& options) {
  return Sweeper(context, experiment, options).run();
}

std::string sweep_identity(const Context& context, const Study& study, const Experiment& experiment) {
  std::string identity = fmt::format("sweep\nversion {}\nseed {}\nreplicates {}\nbackend {}\nfiles",
                                     version(), study.seed, study.replicates, context.backend_name());
  for (const std::filesystem::path& input : study.inputs) identity += " " + io::fingerprint_of(input);
  identity += "\nmeasures";
  for (const std::string& measure : experiment.measures()) identity += " " + measure;
  identity += "\nwidths";
  const Index settings = std::ssize(experiment.settings());
  for (Index setting = 0; setting < settings; ++setting)
    identity += fmt::format(" {}", experiment.block_width(setting));
  return identity + "\n";
}

std::vector<std::vector<StudyCurve>> sweep_curves(const Context& context, const Experiment& experiment,
                                                  std::uint64_t seed, std::vector<std::string>& warnings) {
  const Stage stage(context, "curves");
  std::vector<std::vector<StudyCurve>> curves(experiment.settings().size());
  std::vector<std::optional<std::string>> causes(curves.size());
  context.parallel_for(std::ssize(curves), [&](Index setting) {
    causes[setting] = attempt_serially([&] { curves[setting] = experiment.curves(seed, setting); });
  });
  for (std::size_t setting = 0; setting < causes.size(); ++setting) {
    if (const auto& cause = causes[setting])
      warnings.push_back(fmt::format("setting {} has no curves: {}", setting, *cause));
  }
  return curves;
}

}  // namespace lamina
