#include "lamina/parallel/mpi_ranks.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <ctime>
#include <limits>
#include <numeric>
#include <thread>

namespace lamina {
namespace {

/// The least over the ranks of: 256 rank + status of one that failed, the hash of the step, and that negated.
using Ballot = std::array<std::int64_t, 3>;
constexpr std::int64_t no_failure = std::numeric_limits<std::int64_t>::max();

int mpi_count(Index count) {
  if (count > std::numeric_limits<int>::max())
    throw LimitError(fmt::format("a message of {} numbers is past MPI's 32-bit sizes; use one rank", count));
  return static_cast<int>(count);
}

/// Messages of at most this many numbers, since MPI may copy each.
template <class Send>
void in_pieces(std::span<double> values, const Send& send) {
  constexpr Index piece = Index{1} << 22;
  for (Index first = 0; first < std::ssize(values); first += piece)
    send(&values[first], mpi_count(std::min(piece, std::ssize(values) - first)));
}

/// Charges a call to a rank's traffic.
class Meter {
 public:
  Meter(MpiRanks::Traffic& traffic, std::size_t numbers) : traffic_(traffic) {
    traffic_.bytes += static_cast<double>(numbers * sizeof(double));
    traffic_.seconds -= thread_seconds();
  }
  ~Meter() { traffic_.seconds += thread_seconds(); }
  Meter(const Meter&) = delete;
  Meter& operator=(const Meter&) = delete;

 private:
  static double thread_seconds() {
    timespec time{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
  }

  MpiRanks::Traffic& traffic_;
};

/// False if the time ran out. A rank that waits long sleeps, and leaves its core to others.
bool vote(MPI_Comm communicator, Ballot& ballot, double patience_seconds) {
  // NOLINTBEGIN(clang-analyzer-optin.mpi.MPI-Checker): the request is tested, which the checker does not
  // follow.
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Iallreduce(MPI_IN_PLACE, ballot.data(), mpi_count(std::ssize(ballot)), MPI_INT64_T, MPI_MIN,
                 communicator, &request);
  const double start = MPI_Wtime();
  for (int done = 0; MPI_Test(&request, &done, MPI_STATUS_IGNORE), done == 0;) {
    const double waited = MPI_Wtime() - start;
    if (waited > patience_seconds) return false;
    if (waited > 0.002) std::this_thread::sleep_for(std::chrono::microseconds(200));
    std::this_thread::yield();
  }
  return true;
  // NOLINTEND(clang-analyzer-optin.mpi.MPI-Checker)
}

}  // namespace

MpiRanks::MpiRanks(MPI_Comm communicator) {
  MPI_Comm_dup(communicator, &communicator_);
  MPI_Comm_set_errhandler(communicator_, MPI_ERRORS_ARE_FATAL);
  MPI_Comm_rank(communicator_, &rank_);
  MPI_Comm_size(communicator_, &size_);
  MPI_Comm node = MPI_COMM_NULL;
  MPI_Comm_split_type(communicator_, MPI_COMM_TYPE_SHARED, rank_, MPI_INFO_NULL, &node);
  MPI_Comm_rank(node, &place_on_node_);
  MPI_Comm_size(node, &ranks_on_node_);
  MPI_Comm_free(&node);
}

MpiRanks::~MpiRanks() {
  int ended = 0;
  if (MPI_Finalized(&ended); ended != 0) return;
  // The other ranks may be long in coming, and MPI's own waits spin.
  Ballot ballot{};
  if (parted_) vote(communicator_, ballot, std::numeric_limits<double>::infinity());
  MPI_Comm_free(&communicator_);
}

void MpiRanks::agree(std::string_view step) const {
  own_tickets_ = 0;
  if (size() == 1) return;
  const auto hash = static_cast<std::int64_t>(std::hash<std::string_view>()(step) >> 2U);
  Ballot ballot{no_failure, hash, -hash};
  vote(communicator_, ballot, std::numeric_limits<double>::infinity());
  parted_ = ballot[0] != no_failure || ballot[1] != -ballot[2];
  if (ballot[0] != no_failure) throw RankFailure(static_cast<int>(ballot[0] % 256));
  if (!parted_) return;
  if (rank_ > 0) throw RankFailure(1);
  throw NumericalError(fmt::format(
      "the ranks took different paths at '{}'; give them the same files, memory and kind of processor",
      step));
}

MpiRanks::Outcome MpiRanks::fail(int status, double patience_seconds) const {
  if (size() == 1) return Outcome::first;
  // MPI may still write to it after the time has run out.
  static Ballot ballot;
  ballot = {std::int64_t{256} * rank_ + status, 0, 0};
  if (!vote(communicator_, ballot, patience_seconds)) return Outcome::unheard;
  parted_ = true;
  return ballot[0] / 256 == rank_ ? Outcome::first : Outcome::other;
}

void MpiRanks::part() const {
  agree("parting");
  parted_ = true;
}

std::vector<std::vector<double>> MpiRanks::gathered(std::string_view step, std::span<const double> mine,
                                                    bool everywhere) const {
  const Meter meter(traffic_, mine.size());
  agree(step);
  if (size() == 1) return {{mine.begin(), mine.end()}};
  const Index count = std::ssize(mine);
  std::vector<Index> wide_counts(size_);
  MPI_Allgather(&count, 1, MPI_INT64_T, wide_counts.data(), 1, MPI_INT64_T, communicator_);
  const int total = mpi_count(std::reduce(wide_counts.begin(), wide_counts.end()));
  std::vector<int> counts(size_);
  std::vector<int> starts(size_);
  std::ranges::transform(wide_counts, counts.begin(), mpi_count);
  std::exclusive_scan(counts.begin(), counts.end(), starts.begin(), 0);
  const bool receives = everywhere || rank_ == 0;
  std::vector<double> all(receives ? total : 0);
  if (everywhere) {
    MPI_Allgatherv(mine.data(), counts[rank_], MPI_DOUBLE, all.data(), counts.data(), starts.data(),
                   MPI_DOUBLE, communicator_);
  } else {
    MPI_Gatherv(mine.data(), counts[rank_], MPI_DOUBLE, all.data(), counts.data(), starts.data(), MPI_DOUBLE,
                0, communicator_);
  }
  std::vector<std::vector<double>> parts;
  for (int k = 0; k < size_ && receives; ++k)
    parts.emplace_back(all.begin() + starts[k], all.begin() + starts[k] + counts[k]);
  return parts;
}

std::vector<std::vector<double>> MpiRanks::gather_everywhere(std::string_view step,
                                                             std::span<const double> mine) const {
  return gathered(step, mine, true);
}

std::vector<std::vector<double>> MpiRanks::gather(std::string_view step, std::span<const double> mine) const {
  return gathered(step, mine, false);
}

void MpiRanks::sum(std::string_view step, std::span<double> values) const {
  const Meter meter(traffic_, values.size());
  agree(fmt::format("{}, {} numbers", step, values.size()));
  if (size() == 1) return;
  in_pieces(values, [&](double* piece, int count) {
    MPI_Allreduce(MPI_IN_PLACE, piece, count, MPI_DOUBLE, MPI_SUM, communicator_);
  });
}

void MpiRanks::broadcast(std::string_view step, std::span<double> values, int root) const {
  const Meter meter(traffic_, rank_ == root ? values.size() : 0);
  agree(fmt::format("{}, {} numbers from {}", step, values.size(), root));
  if (size() == 1) return;
  in_pieces(values,
            [&](double* piece, int count) { MPI_Bcast(piece, count, MPI_DOUBLE, root, communicator_); });
}

std::vector<std::vector<double>> MpiRanks::exchange(std::string_view step,
                                                    std::vector<std::vector<double>> to) const {
  std::vector<int> counts(size_);
  std::size_t sent = 0;
  for (int k = 0; k < size(); ++k) {
    if (k != rank_) sent += counts[k] = mpi_count(std::ssize(to[k]));
  }
  const Meter meter(traffic_, sent);
  agree(step);
  if (size() == 1) return to;
  std::vector<int> coming(size_);
  MPI_Alltoall(counts.data(), 1, MPI_INT, coming.data(), 1, MPI_INT, communicator_);
  std::vector<std::vector<double>> from(size_);
  for (int k = 0; k < size_; ++k) from[k].resize(coming[k]);
  from[rank_] = std::move(to[rank_]);
  std::vector<MPI_Request> requests;
  requests.reserve(2 * from.size());
  for (int k = 0; k < size_; ++k) {
    if (coming[k] > 0)
      MPI_Irecv(from[k].data(), coming[k], MPI_DOUBLE, k, 0, communicator_, &requests.emplace_back());
    if (counts[k] > 0)
      MPI_Isend(to[k].data(), counts[k], MPI_DOUBLE, k, 0, communicator_, &requests.emplace_back());
  }
  std::vector<MPI_Status> statuses(requests.size());
  MPI_Waitall(mpi_count(std::ssize(requests)), requests.data(), statuses.data());
  return from;
}

Index MpiRanks::next_ticket() const {
  return (parted_ ? 0 : rank_) + size() * own_tickets_++;
}

}  // namespace lamina
