#include "lamina/workflows/detail/nested_regions.hpp"

#include "lamina/core/division.hpp"
#include "lamina/geo/nesting.hpp"

namespace lamina {

std::string warn_of_nesting(Job& job, const MapInput& input) {
  const Stage stage(job.context(), "read");
  std::vector<std::string> nests;
  for (const auto& [outer, inner] : find_nests(together(job.context()), input.regions)) {
    std::vector<std::string> names(inner.size());
    std::ranges::transform(inner, names.begin(), [&](Index i) { return input.ids[i]; });
    nests.push_back(fmt::format("{} contains {} ({})", input.ids[outer],
                                count_of(std::ssize(names), "other region"), list_names(names, 3)));
  }
  if (nests.empty()) return "";
  std::string named = list_names(nests);
  job.warn(fmt::format(
      "{}: {}, so the ground that they share counts twice; remove a region that sums others, or cut an "
      "enclave out of the region around it",
      input.source, named));
  return named;
}

}  // namespace lamina
