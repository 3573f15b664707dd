#include <algorithm>

#include "lamina/core/error.hpp"
#include "lamina/inverse/models.hpp"
#include "lamina/stereology/detail/section_operator.hpp"

namespace lamina {

ForwardModel section_model(Probe probe, std::vector<double> edges, double largest) {
  if (edges.size() < 2 || !(edges.front() >= 0 && edges.back() <= largest) ||
      std::ranges::adjacent_find(edges, [](double a, double b) { return !(a < b); }) != edges.end())
    throw InputError(
        "the bins' edges must be two or more, and ascend from 0 or more to the largest radius at most");
  const double smallest = edges.front();
  const Index bins = std::ssize(edges) - 1;
  return linear_model(smallest, largest, bins, [probe, cuts = std::move(edges)](const BSplineBasis& basis) {
    return section_matrix(probe, cuts, basis);
  });
}

}  // namespace lamina
