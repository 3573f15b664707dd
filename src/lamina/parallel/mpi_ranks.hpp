#pragma once

#include <mpi.h>

#include <cstdint>

#include "lamina/core/ranks.hpp"

namespace lamina {

/// The ranks of a caller's communicator, for ContextOptions::ranks. Making and destroying it are collective,
/// and must lie between MPI's start, with MPI_THREAD_FUNNELED or more, and its end. Its messages stay on a
/// duplicate.
class MpiRanks final : public Ranks {
 public:
  explicit MpiRanks(MPI_Comm communicator);
  ~MpiRanks() override;
  MpiRanks(const MpiRanks&) = delete;
  MpiRanks& operator=(const MpiRanks&) = delete;

  [[nodiscard]] int rank() const override { return rank_; }
  [[nodiscard]] int size() const override { return parted_ ? 1 : size_; }
  [[nodiscard]] int place_on_node() const override { return place_on_node_; }
  [[nodiscard]] int ranks_on_node() const override { return ranks_on_node_; }

  [[nodiscard]] std::vector<std::vector<double>> gather_everywhere(
      std::string_view step, std::span<const double> mine) const override;
  [[nodiscard]] std::vector<std::vector<double>> gather(std::string_view step,
                                                        std::span<const double> mine) const override;
  void sum(std::string_view step, std::span<double> values) const override;
  /// In fixed shares, as cards are dealt. It sends nothing, so it never waits on a busy rank.
  [[nodiscard]] Index next_ticket() const override;
  [[nodiscard]] std::vector<std::vector<double>> exchange(std::string_view step,
                                                          std::vector<std::vector<double>> to) const override;
  void broadcast(std::string_view step, std::span<double> values, int root) const override;

  /// What this rank's collective calls have cost so far.
  struct Traffic {
    /// Of processor time, waiting included.
    double seconds = 0;
    /// What it handed to MPI for the others.
    double bytes = 0;
  };
  [[nodiscard]] Traffic traffic() const { return traffic_; }

  /// Collective: from here on each rank works alone, and size() is 1.
  void part() const;

  enum class Outcome {
    /// This is the first rank that failed, and should say why.
    first,
    /// An earlier rank failed too.
    other,
    /// The others did not answer in time: say why, and abort the job.
    unheard,
  };
  /// For a rank that has caught an exception. The others throw RankFailure with its status, from 1 to 255, at
  /// their next collective call, and then all are parted.
  [[nodiscard]] Outcome fail(int status, double patience_seconds) const;

 private:
  /// Starts every collective call, so that a failed rank can stand in for any of them.
  void agree(std::string_view step) const;
  [[nodiscard]] std::vector<std::vector<double>> gathered(std::string_view step, std::span<const double> mine,
                                                          bool everywhere) const;

  MPI_Comm communicator_ = MPI_COMM_NULL;
  int rank_ = 0;
  int size_ = 1;
  int place_on_node_ = 0;
  int ranks_on_node_ = 1;
  mutable Traffic traffic_;
  mutable Index own_tickets_ = 0;
  mutable bool parted_ = false;
};

}  // namespace lamina
