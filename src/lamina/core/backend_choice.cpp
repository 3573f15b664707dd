#include "lamina/core/backend_choice.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/dense_algebra.hpp"
#include "kernels/device_array.hpp"
#include "kernels/kernel.hpp"
#include "lamina/core/error.hpp"

namespace lamina {
namespace {

/// The sums over a spiral of points, by lanes that share their results, and the eigenvalues of their Gram
/// matrix.
std::vector<double> probe(const kernels::Backend& backend) {
  constexpr int n = kernels::patch_slots;
  std::vector<double> by_axis(2 * n + kernels::most_lanes);
  std::vector<double> by_node;
  for (int j = 0; j < n; ++j) {
    by_node.push_back(by_axis[j] = std::cos(j) * j / n);
    by_node.push_back(by_axis[n + j] = std::sin(j) * j / n);
  }
  std::vector<Index> starts(n + 1);
  std::iota(starts.begin(), starts.end(), Index{0});
  const kernels::MemoryHandle memory = backend.memory();
  const kernels::DeviceArray<double> places(memory, by_axis);
  const kernels::DeviceArray<double> nodes(memory, by_node);
  const kernels::DeviceArray<double> ones(memory, std::vector<double>(n, 1.0));
  const kernels::DeviceArray<Index> ranges(memory, starts);
  kernels::DeviceArray<double> gram(memory, Index{n} * n);
  backend.launch(
      {kernels::DirectSums{2, 1, 1, n, places.data(), ranges.data(), nodes.data(), ones.data(), gram.data()}},
      n);

  const kernels::DeviceArray<kernels::Cluster> leaf(memory,
                                                    std::vector<kernels::Cluster>{{0, 0, 1, 0, n, -1, -1}});
  const kernels::DeviceArray<kernels::ClusterPair> pair(memory, std::vector<kernels::ClusterPair>{{0, 0}});
  const kernels::TreeView tree{leaf.data(), places.data(), places.data() + n, ones.data()};
  kernels::DeviceArray<double> total(memory, 1);
  backend.launch({kernels::NearPairs{1, nullptr, tree, tree, false, pair.data(), total.data()}}, 1);

  const kernels::DenseAlgebra& algebra = backend.dense();
  gram = std::move(gram).moved_to(algebra.memory());
  kernels::DeviceArray<double> values(algebra.memory(), n);
  algebra.eigensystem(kernels::packed_view(gram.data(), n, n), values.data());
  std::vector<double> results = values.to_host();
  results.push_back(total.to_host()[0] / n);
  return results;
}

}  // namespace

std::shared_ptr<const kernels::Backend> named_backend(BackendKind kind, int threads, NodeShare share) {
  const std::string name = kind == BackendKind::cuda     ? "cuda"
                           : kind == BackendKind::kokkos ? "kokkos"
                                                         : "cpu";
  const std::vector<kernels::BackendMaker> makers = kernels::backend_makers(share);
  const auto& make = std::ranges::find(makers, name, &kernels::BackendMaker::name)->make;
  if (!make)
    throw InputError(fmt::format("the {} back end is not built into this lamina; use auto or cpu", name));
  try {
    return make(threads);
  } catch (const BackendError& error) {
    throw InputError(fmt::format("the {} back end is built, but cannot be used here: {}; use auto or cpu",
                                 name, error.what()));
  }
}

std::shared_ptr<const kernels::Backend> trusted_gpu(std::span<const kernels::BackendMaker> makers,
                                                    int threads, std::vector<std::string>& warnings) {
  for (const kernels::BackendMaker& maker : makers) {
    if (!maker.gpu || !maker.make) continue;
    try {
      auto backend = maker.make(threads);
      if (std::ranges::equal(probe(*backend), probe(*kernels::make_cpu_backend(1)),
                             [](double a, double b) { return std::abs(a - b) < 1e-11; })) {
        return backend;
      }
      throw BackendError("its numbers differ from the CPU's");
    } catch (const kernels::NoDeviceError&) {
      continue;
    } catch (const Error& error) {
      warnings.push_back(
          fmt::format("the {} back end failed its check and is not used: {}", maker.name, error.what()));
    }
  }
  return nullptr;
}

}  // namespace lamina
