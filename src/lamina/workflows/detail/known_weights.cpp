#include "lamina/workflows/detail/known_weights.hpp"

#include <algorithm>

#include "lamina/geo/sampling/raster_sampler.hpp"

namespace lamina {
namespace {

/// A model keeps at most this many pixels of each raster.
constexpr Index most_kept_pixels = Index{1} << 22;

using TakeMeans = std::function<std::vector<double>(const RasterSampler&)>;

/// A raster that `was_fitted` has drawn its warnings already.
GroundDensity read_from(Job& job, const WorkingSystem& system, const RasterSource& source, bool was_fitted,
                        TakeMeans take) {
  return [&job, &system, &source, was_fitted, take = std::move(take)](
             const Functionals& cells, std::span<const Region* const> regions) {
    Warnings warnings;
    warn_of_further_bands(source, warnings);
    const RasterView raster(job.context(), source, system, warnings);
    std::vector<double> means =
        take(RasterSampler(job.context(), raster, cells, {regions.begin(), regions.end()}, [](double) {}));
    if (!was_fitted) job.warn_each(warnings);
    return means;
  };
}

std::vector<double> habitable_shares(const ClassSamples& samples, std::span<const Index> empty) {
  std::vector<double> habitable(samples.known.size(), 1.0);
  for (const auto& [code, shares] : samples.shares) {
    if (std::ranges::count(empty, code) > 0)
      std::ranges::transform(habitable, shares, habitable.begin(), std::minus());
  }
  std::ranges::replace_if(habitable, [](double share) { return share <= least_cell_gap; }, 0.0);
  return habitable;
}

}  // namespace

WeightKeeper::WeightKeeper(Ancillary& ground)
    : settings_{.density_counts = ground.density_counts, .empty = ground.empty} {
  if (ground.density) density_.emplace(*ground.density);
  if (ground.classes && !ground.empty.empty()) classes_.emplace(*ground.classes);
}

Ancillary WeightKeeper::kept(const Context& context) const {
  // A copy takes at most a sixteenth of the memory.
  const Index most = std::min(most_kept_pixels, context.memory_limit() / (16 * Index{sizeof(double)}));
  Ancillary weights = settings_;
  if (density_) weights.density = density_->copy(context, most);
  if (classes_) weights.classes = classes_->copy(context, most);
  if ((density_ && !weights.density) || (classes_ && !weights.classes)) return {};
  return weights;
}

std::vector<GroundDensity> known_weights(Job& job, const Model& model, const Ancillary& ground) {
  const auto was_fitted = [&](const Ancillary& chosen) { return model.source.empty() || &chosen != &ground; };
  std::vector<GroundDensity> densities;
  if (const Ancillary& people = ground.density ? ground : model.weights; people.density) {
    densities.push_back(read_from(
        job, model.system, *people.density, was_fitted(people), [&people](const RasterSampler& sampler) {
          const LargeVector<double> means = sampler.density(people.density_counts).values;
          return std::vector<double>(means.begin(), means.end());
        }));
  }
  if (const Ancillary& cover = ground.classes ? ground : model.weights;
      cover.classes && !cover.empty.empty()) {
    densities.push_back(read_from(
        job, model.system, *cover.classes, was_fitted(cover),
        [&cover](const RasterSampler& sampler) { return habitable_shares(sampler.classes(), cover.empty); }));
  }
  if (densities.empty() && model.by_people) {
    densities.emplace_back([&job](const Functionals& cells, std::span<const Region* const> /*regions*/) {
      job.warn(
          "the model does not hold the raster that weighted it, so cells that targets cut are divided by "
          "area; "
          "give it again, as `density` or `classes`, to divide them by their people");
      return std::vector<double>(cells.nodes(), 1.0);
    });
  }
  return densities;
}

}  // namespace lamina
