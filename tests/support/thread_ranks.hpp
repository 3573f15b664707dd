#pragma once

#include <barrier>
#include <functional>
#include <memory>
#include <thread>
#include <vector>

#include "lamina/core/ranks.hpp"

namespace lamina::testing {

/// Ranks that are threads. Like a class of a user's, it has only the functions that it must.
class ThreadRank final : public Ranks {
 public:
  struct Table {
    explicit Table(int size) : barrier(size), laid(size) {}
    std::barrier<> barrier;
    std::vector<std::vector<double>> laid;
  };
  ThreadRank(Table& table, int rank) : table_(table), rank_(rank) {}

  [[nodiscard]] int rank() const override { return rank_; }
  [[nodiscard]] int size() const override { return static_cast<int>(table_.laid.size()); }
  [[nodiscard]] int place_on_node() const override { return rank_; }
  [[nodiscard]] std::vector<std::vector<double>> gather_everywhere(
      std::string_view /*step*/, std::span<const double> mine) const override {
    tickets_ = 0;
    table_.laid[rank_].assign(mine.begin(), mine.end());
    table_.barrier.arrive_and_wait();
    std::vector<std::vector<double>> all = table_.laid;
    table_.barrier.arrive_and_wait();
    return all;
  }
  [[nodiscard]] std::vector<std::vector<double>> gather(std::string_view step,
                                                        std::span<const double> mine) const override {
    std::vector<std::vector<double>> all = gather_everywhere(step, mine);
    if (rank_ > 0) all.clear();
    return all;
  }
  void sum(std::string_view step, std::span<double> values) const override {
    const std::vector<std::vector<double>> all = gather_everywhere(step, values);
    for (std::size_t i = 0; i < values.size(); ++i) {
      values[i] = 0;
      for (const std::vector<double>& part : all) values[i] += part.at(i);
    }
  }
  [[nodiscard]] Index next_ticket() const override { return rank_ + size() * tickets_++; }

 private:
  Table& table_;
  int rank_;
  mutable Index tickets_ = 0;
};

/// Calls `work` on each of some ranks, with options that have it.
inline void on_thread_ranks(int size, const std::function<void(ContextOptions)>& work) {
  ThreadRank::Table table(size);
  std::vector<std::jthread> threads;
  threads.reserve(size);
  for (int rank = 0; rank < size; ++rank)
    threads.emplace_back(work,
                         ContextOptions{.threads = 1, .ranks = std::make_shared<ThreadRank>(table, rank)});
}

}  // namespace lamina::testing
