#pragma once

#include <algorithm>
#include <span>
#include <type_traits>

#include "lamina/core/archive.hpp"
#include "lamina/core/division.hpp"
#include "lamina/core/runs.hpp"

// Where ranks divide the nodes, all store a model together. Rank 0 writes it, and the others send it their
// parts, a few megabytes at a time.
namespace lamina::stored {

/// The archive of the other ranks.
class SendingArchive final : public ArchiveWriter {
 public:
  void write_reals(const std::string& /*name*/, std::span<const double> /*values*/,
                   Index /*width*/) override {}
  void write_integers(const std::string& /*name*/, std::span<const Index> /*values*/) override {}
  void write_texts(const std::string& /*name*/, std::span<const std::string> /*texts*/) override {}
  void write_parts(const std::string& /*name*/, const Parts& parts) override {
    for (Index sent = 0; sent < parts.size;) sent += std::ssize(parts.next());
  }
};

/// Stores an array with a run of entries for each functional. This rank's `values` have theirs from `starts`,
/// and whole numbers must not be negative.
template <class Number>
void write_by_site(ArchiveWriter& archive, const Context& context, const std::string& name,
                   std::span<const Index> starts, std::span<const Number> values, Index width = 1) {
  constexpr bool whole_numbers = std::is_same_v<Number, Index>;
  const Ranks* ranks = node_ranks(context);
  if (ranks == nullptr) {
    if constexpr (whole_numbers) return archive.write_integers(name, values);
    if constexpr (!whole_numbers) return archive.write_reals(name, values, width);
  }
  std::vector<Index> all(starts.begin(), starts.end());
  add_up(context, name, all);
  const std::vector<Index> cuts = cut_into_runs(all, Index{1} << 20);
  ArchiveWriter::Parts parts{.size = all.back(), .width = width};
  if constexpr (whole_numbers) {
    const double greatest = values.empty() ? 0 : static_cast<double>(std::ranges::max(values));
    parts.greatest = static_cast<Index>(greatest_of_all(context, name, greatest));
  }
  auto cut = cuts.begin();
  parts.next = [&] {
    const Index first = *cut++;
    std::vector<double> mine;
    for (Index i = first; i < *cut; ++i) {
      if (starts[i + 1] == starts[i]) continue;
      mine.insert(mine.end(),
                  {static_cast<double>(all[i] - all[first]), static_cast<double>(starts[i + 1] - starts[i])});
      mine.insert(mine.end(), values.begin() + starts[i], values.begin() + starts[i + 1]);
    }
    std::vector<double> part(all[*cut] - all[first]);
    for (const std::vector<double>& runs : ranks->gather(name, mine)) {
      for (auto run = runs.begin(); run != runs.end(); run += 2 + static_cast<Index>(run[1]))
        std::copy_n(run + 2, static_cast<Index>(run[1]), part.begin() + static_cast<Index>(run[0]));
    }
    return part;
  };
  archive.write_parts(name, parts);
}

}  // namespace lamina::stored
