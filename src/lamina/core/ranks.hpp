#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "lamina/core/context.hpp"
#include "lamina/core/error.hpp"

namespace lamina {

/// Another rank has failed, and reports why.
class RankFailure : public Error {
 public:
  explicit RankFailure(int its_status) : Error("another rank has failed"), status(its_status) {}
  int status;
};

/// Processes that share work. All make the same collective calls in the same order, from one thread. Each
/// call names its `step`, and throws if the ranks are not at the same one, or if one of them has failed.
class Ranks {
 public:
  virtual ~Ranks() = default;

  [[nodiscard]] virtual int rank() const = 0;
  [[nodiscard]] virtual int size() const = 0;
  /// Among the ranks on this node.
  [[nodiscard]] virtual int place_on_node() const = 0;
  [[nodiscard]] virtual int ranks_on_node() const { return place_on_node() + 1; }

  /// What each rank gave, on every rank.
  [[nodiscard]] virtual std::vector<std::vector<double>> gather_everywhere(
      std::string_view step, std::span<const double> mine) const = 0;
  /// The same on rank 0 alone; the others get nothing.
  [[nodiscard]] virtual std::vector<std::vector<double>> gather(std::string_view step,
                                                                std::span<const double> mine) const = 0;
  /// Replaces each number with its sum over the ranks. That is exact where all but one have 0.
  virtual void sum(std::string_view step, std::span<double> values) const = 0;
  /// Not collective: 0, 1, 2 and so on, each to one rank. Some may be set aside for a rank, so each must ask
  /// until its tickets are past the work. It starts again at each collective call.
  [[nodiscard]] virtual Index next_ticket() const = 0;

  /// These two have defaults in terms of the others, which send more than they need to.
  /// Gives `to[k]` to rank k, and returns what each rank gave this one.
  [[nodiscard]] virtual std::vector<std::vector<double>> exchange(std::string_view step,
                                                                  std::vector<std::vector<double>> to) const;
  /// Gives every rank the values of rank `root`.
  virtual void broadcast(std::string_view step, std::span<double> values, int root) const;
};

/// The results of numbered steps, which outlast the process.
class Journal {
 public:
  virtual ~Journal() = default;

  /// Sets aside the next `count` numbers, and returns the first.
  [[nodiscard]] virtual Index reserve(Index count) = 0;
  /// The same for steps of that name. A journal that has them under another was of other work from there on.
  [[nodiscard]] virtual Index reserve_for(std::string_view /*step*/, Index count) { return reserve(count); }
  [[nodiscard]] virtual std::optional<std::vector<double>> find(Index number) const = 0;
  virtual void record(Index number, std::span<const double> result) = 0;
  /// A workflow says so once its searches have succeeded: a later failure is no fault of their steps.
  virtual void searches_done() {}
};

/// The context's ranks if there are several and this is no parallel region; else null.
[[nodiscard]] const Ranks* sharing_ranks(const Context& context);

/// `work(i)` for 0 <= i < count, on every rank. Each is done by one rank, in order, unless the context's
/// journal has it; only rank 0 needs the journal. The work must make no collective call, unless the context
/// is divided: then every rank takes part in each.
[[nodiscard]] std::vector<std::vector<double>> share_out(
    const Context& context, std::string_view step, Index count,
    const std::function<std::vector<double>(Index)>& work);

}  // namespace lamina
