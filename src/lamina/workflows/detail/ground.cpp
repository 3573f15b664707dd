#include "lamina/workflows/detail/ground.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <filesystem>
#include <limits>
#include <numeric>

#include "lamina/geo/overlay.hpp"
#include "lamina/geo/sampling/cell_pixels.hpp"
#include "lamina/geo/sampling/raster_sampler.hpp"
#include "lamina/quadrature/density.hpp"

namespace lamina {
namespace {

/// Gaps in a raster draw no warning while they are less than this share of the ground, and of no region most.
constexpr double trifling_gap = 0.01;

std::string raster_stem(const RasterSource& source) {
  return std::filesystem::path(source.name).stem().string();
}

std::string band_term(const RasterSource& source, std::size_t band) {
  if (source.bands.size() == 1) return raster_stem(source);
  const std::string& description = source.bands[band];
  return raster_stem(source) + ":" + (description.empty() ? std::to_string(band + 1) : description);
}

/// Half the first percentile of the positive values. The least of them could come from any sliver of a pixel.
float logarithm_floor(const Context& context, std::span<const float> values) {
  // Positive floats are in the order of their bits, on which ranks can bisect together.
  const auto count_up_to = [&](std::uint32_t bits) {
    const auto is_counted = [most = std::bit_cast<float>(bits)](float value) {
      return value > 0 && value <= most;
    };
    return sum_of_all(context, "a percentile",
                      static_cast<double>(std::ranges::count_if(values, is_counted)));
  };
  std::uint32_t low = 0;
  auto high = std::bit_cast<std::uint32_t>(std::numeric_limits<float>::infinity());
  for (const double below = std::floor(count_up_to(high) / 100); high - low > 1;) {
    const std::uint32_t middle = low + (high - low) / 2;
    (count_up_to(middle) > below ? high : low) = middle;
  }
  return std::max(std::bit_cast<float>(high) / 2, std::numeric_limits<float>::denorm_min());
}

/// Samples one raster after another, while the weights are still those of area.
class GroundSurvey {
 public:
  GroundSurvey(Job& job, Context context, const MapInput& input, const Functionals& means,
               std::size_t rasters)
      : job_(job),
        context_(std::move(context)),
        input_(input),
        means_(means),
        stage_(job.context(), "covariates"),
        rasters_(rasters) {}

  /// People to a unit of area at each node.
  LargeVector<double> density(const RasterSource& source, bool counts) {
    NodeSamples<double> samples =
        sample(source, true, [&](const RasterSampler& sampler) { return sampler.density(counts); });
    warn_of_gaps(source.name, gaps(source.name, samples.known), "nobody is counted there");
    // Counts come back per squared working unit.
    for (double& value : samples.values) value /= counts ? input_.area_scale : 1;
    clear_lone_rims(source, samples.values, [](double people) { return people > 0; });
    return std::move(samples.values);
  }

  /// Adds the classes to `covariates`, and multiplies `factors` by each cell's habitable share.
  void add_classes(const RasterSource& source, std::span<const Index> empty, std::span<double> factors,
                   NodeCovariates& covariates) {
    ClassSamples samples =
        sample(source, true, [](const RasterSampler& sampler) { return sampler.classes(); });
    warn_of_gaps(source.name, gaps(source.name, samples.known), "that ground is a class of its own");
    std::vector<std::string> absent;
    for (const Index code : empty) {
      if (!samples.shares.contains(code)) absent.push_back(std::to_string(code));
    }
    if (!absent.empty()) {
      job_.warn(fmt::format("{}: `empty` names {} not found under the regions: {}", source.name,
                            count_of(std::ssize(absent), "code"), list_names(absent)));
    }

    std::vector<LargeVector<float>> barren;
    const auto add = [&](const std::string& code, LargeVector<float>& shares) {
      covariates.classes.push_back(raster_stem(source) + "=" + code);
      covariates.shares.push_back(std::move(shares));
    };
    for (auto& [code, shares] : samples.shares) {
      if (std::ranges::count(empty, code) > 0) {
        barren.push_back(std::move(shares));
      } else {
        add(std::to_string(code), shares);
      }
    }
    LargeVector<float>& unknown = samples.known;
    for (float& share : unknown) share = 1 - share > least_cell_gap ? 1 - share : 0;
    if (on_any_rank(context_, "unknown ground", std::ranges::max(unknown) > 0)) add("nodata", unknown);

    for_each_node([&](Index j) {
      double habitable = 0;
      double rest = 0;
      for (const LargeVector<float>& shares : covariates.shares) habitable += shares[j];
      for (const LargeVector<float>& shares : barren) rest += shares[j];
      factors[j] *= habitable / (habitable + rest);
      // A region with nothing habitable keeps its weights, so its shares too must sum to 1.
      for (LargeVector<float>& shares : covariates.shares) {
        shares[j] = static_cast<float>(habitable > 0 ? shares[j] / habitable
                                                     : 1 / static_cast<double>(covariates.shares.size()));
      }
    });
    if (!barren.empty()) {
      clear_lone_rims(source, factors, [&](double code) {
        return std::ranges::none_of(empty, [code](Index one) { return static_cast<double>(one) == code; });
      });
    }
    if (covariates.shares.size() > 1) return;
    // A lone class has no effect.
    covariates.classes.clear();
    covariates.shares.clear();
  }

  void add_bands(const RasterSource& source, bool logarithm, NodeCovariates& covariates) {
    std::vector<NodeSamples<float>> bands =
        sample(source, false, [&](const RasterSampler& sampler) { return sampler.bands(logarithm); });
    std::vector<double> widest(input_.areas.size());
    for (std::size_t band = 0; band < bands.size(); ++band) {
      const std::string subject =
          bands.size() > 1 ? fmt::format("{}, band {}", source.name, band + 1) : source.name;
      std::ranges::transform(widest, gaps(subject, bands[band].known), widest.begin(), std::ranges::max);
      fill_gaps(bands[band]);
      if (logarithm) take_logarithm(subject, bands[band].values);
      const std::string term = logarithm ? "log(" + band_term(source, band) + ")" : band_term(source, band);
      std::string name = term;
      for (int copy = 2; std::ranges::count(covariates.names, name) > 0; ++copy)
        name = fmt::format("{} ({})", term, copy);
      covariates.names.push_back(name);
      covariates.columns.push_back(std::move(bands[band].values));
    }
    warn_of_gaps(source.name, widest, "it takes the mean of the rest of the cell, region or map there");
  }

 private:
  template <class Take>
  std::invoke_result_t<Take, const RasterSampler&> sample(const RasterSource& source, bool one_band,
                                                          const Take& take) {
    Warnings warnings;
    if (one_band) warn_of_further_bands(source, warnings);
    const RasterView raster(context_, source, input_.system, warnings);
    job_.warn_each(warnings);
    const auto before = static_cast<double>(begun_++);
    auto samples = take(
        RasterSampler(context_, raster, means_, RasterSampler::each_of(input_.regions),
                      [&](double done) { stage_.report((before + done) / static_cast<double>(rasters_)); }));
    job_.warn_each(from_all(context_, "the warnings", warnings));
    return samples;
  }

  /// Whether most of a region is whole cells, and only the others are habitable.
  [[nodiscard]] bool lives_on_rim(Index i, std::span<const double> factors) const {
    const double side = std::ldexp(means_.grid->cell, -means_.levels[i]);
    const double whole = 0.999 * side * side * input_.area_scale / input_.areas[i];
    double inner = 0;
    bool habitable = false;
    for (Index j = means_.starts[i]; j < means_.starts[i + 1]; ++j) {
      habitable = habitable || factors[j] > 0;
      if (means_.weights[j] < whole) continue;
      if (factors[j] > 0) return false;
      inner += means_.weights[j];
    }
    return habitable && inner > 0.5;
  }

  /// A pixel on a border may hold only the neighbour's people. A region that has no habitable pixel but such
  /// ones is taken to have none, or its whole count would go to a sliver.
  void clear_lone_rims(const RasterSource& source, std::span<double> factors,
                       const std::function<bool(double)>& is_habitable) const {
    Warnings said_already;
    std::optional<RasterView> raster;
    for (Index i = 0; i < means_.size(); ++i) {
      if (!lives_on_rim(i, factors)) continue;
      if (!raster) raster.emplace(context_, source, input_.system, said_already);
      if (!owns_a_pixel(*raster, input_.regions[i], is_habitable))
        std::ranges::fill(factors.subspan(means_.starts[i], means_.starts[i + 1] - means_.starts[i]), 0.0);
    }
  }

  void for_each_node(const auto& body) const {
    constexpr Index block = 1 << 14;
    context_.parallel_for((means_.nodes() + block - 1) / block, [&](Index b) {
      for (Index j = b * block; j < std::min(means_.nodes(), (b + 1) * block); ++j) body(j);
    });
  }

  /// The share of each region that is without data. Refuses a raster that has none in any.
  [[nodiscard]] std::vector<double> gaps(const std::string& subject, std::span<const float> known) const {
    if (!on_any_rank(context_, "known ground",
                     std::ranges::any_of(known, [](float share) { return share > 0; }))) {
      throw InputError(
          fmt::format("{}: the raster does not overlap the regions, or has no data there; check that it "
                      "covers them, and its "
                      "coordinate system",
                      subject));
    }
    std::vector<double> shares(means_.size());
    for (Index i = 0; i < means_.size(); ++i) {
      for (Index j = means_.starts[i]; j < means_.starts[i + 1]; ++j)
        shares[i] += means_.weights[j] * (1 - known[j]);
    }
    add_up(context_, "the gaps", shares);
    return shares;
  }

  void warn_of_gaps(const std::string& file, std::span<const double> shares, std::string_view outcome) const {
    const std::vector<double>& areas = input_.areas;
    const double share = std::inner_product(areas.begin(), areas.end(), shares.begin(), 0.0) /
                         std::accumulate(areas.begin(), areas.end(), 0.0);
    if (share < trifling_gap && std::ranges::max(shares) <= 0.5) return;
    std::vector<Index> worst;
    for (Index i = 0; i < std::ssize(shares); ++i) {
      if (shares[i] >= trifling_gap) worst.push_back(i);
    }
    std::ranges::stable_sort(worst, std::greater(), [&](Index i) { return shares[i]; });
    std::vector<std::string> names;
    names.reserve(worst.size());
    for (const Index i : worst) names.push_back(fmt::format("{} ({:.3g}%)", input_.ids[i], 100 * shares[i]));
    job_.warn(fmt::format("{}: it has no data for {:.3g}% of the ground, and {}; this affects {}: {}", file,
                          100 * share, outcome, count_of(std::ssize(names), "region"), list_names(names)));
  }

  /// Gives each cell without data the mean of its region's data, or else of the map's.
  void fill_gaps(NodeSamples<float>& band) const {
    std::vector<double> region_values(means_.size());
    double map_amount = 0;
    double map_area = 0;
    for (Index i = 0; i < means_.size(); ++i) {
      double amount = 0;
      double known = 0;
      for (Index j = means_.starts[i]; j < means_.starts[i + 1]; ++j) {
        if (std::isnan(band.values[j])) continue;
        amount += means_.weights[j] * band.known[j] * band.values[j];
        known += means_.weights[j] * band.known[j];
      }
      region_values[i] = known > 0 ? amount / known : std::nan("");
      map_amount += amount * input_.areas[i];
      map_area += known * input_.areas[i];
    }
    map_amount = sum_of_all(context_, "a band's amount", map_amount);
    map_area = sum_of_all(context_, "a band's area", map_area);
    for (Index i = 0; i < means_.size(); ++i) {
      const auto fill =
          static_cast<float>(std::isnan(region_values[i]) ? map_amount / map_area : region_values[i]);
      for (Index j = means_.starts[i]; j < means_.starts[i + 1]; ++j) {
        if (std::isnan(band.values[j])) band.values[j] = fill;
      }
    }
  }

  void take_logarithm(const std::string& subject, std::span<float> values) const {
    const double zeros =
        sum_of_all(context_, "the zeros", static_cast<double>(std::ranges::count(values, 0.0F)));
    const double cells = sum_of_all(context_, "the cells", static_cast<double>(values.size()));
    if (zeros == cells) return;  // It is constant, and will be left out.
    const float least = zeros > 0 ? logarithm_floor(context_, values) : 0;
    if (zeros > 0) {
      job_.warn(
          fmt::format("{}: {:.3g}% of the cells hold 0, which has no logarithm, so values are lifted to at "
                      "least {:.3g}, half "
                      "the first percentile of the other cells",
                      subject, 100 * zeros / cells, least));
    }
    for_each_node([&](Index j) { values[j] = std::log(std::max(values[j], least)); });
  }

  Job& job_;
  Context context_;
  const MapInput& input_;
  const Functionals& means_;
  Stage stage_;
  std::size_t rasters_;
  std::size_t begun_ = 0;
};

/// Whether a column differs by more than rounding among the nodes that have weight.
bool varies_on_ground(const Context& context, std::span<const float> column,
                      std::span<const double> weights) {
  float least = std::numeric_limits<float>::max();
  float most = -least;
  for (std::size_t j = 0; j < column.size(); ++j) {
    if (weights[j] == 0) continue;
    least = std::min(least, column[j]);
    most = std::max(most, column[j]);
  }
  least = static_cast<float>(least_of_all(context, "a covariate's least", least));
  most = static_cast<float>(greatest_of_all(context, "a covariate's most", most));
  return most - least > 2 * std::numeric_limits<float>::epsilon() * std::max(most, -least);
}

void drop_constant_columns(Job& job, const Context& context, const Functionals& means,
                           NodeCovariates& covariates) {
  for (Index c = 0; c < std::ssize(covariates.columns);) {
    if (varies_on_ground(context, covariates.columns[c], means.weights)) {
      ++c;
      continue;
    }
    job.warn(fmt::format("left out the covariate {}, which is constant under the regions",
                         in_quotes(covariates.names[c])));
    covariates.names.erase(covariates.names.begin() + c);
    covariates.columns.erase(covariates.columns.begin() + c);
  }
}

}  // namespace

std::vector<Index> exclude_ground(Job& job, RegionLayer excluded, MapInput& input) {
  const Stage stage(job.context(), "read");
  const std::string source = excluded.attributes.source();
  Warnings warnings = excluded.attributes.notes;
  std::vector<std::string> ids(excluded.regions.size());
  for (std::size_t i = 0; i < ids.size(); ++i) ids[i] = std::to_string(i + 1);
  const auto projection =
      Projection::into(excluded.system, vertices_of(excluded.regions), input.system, warnings);
  project_regions(job.context(), projection, ids, excluded, warnings);
  job.warn_each(warnings);

  std::vector<Remainder> remainders =
      concerning(source, [&] { return subtract(job.context(), input.regions, excluded.regions); });
  if (remainders.empty()) {
    job.warn(
        fmt::format("{}: no polygon of `exclude` touches a region; check its coordinate system", source));
  }
  std::vector<Index> covered;
  for (auto& [i, rest] : remainders) {
    if (rest.parts.empty()) {
      covered.push_back(i);
    } else {
      input.areas[i] = area(rest) * input.area_scale;
      input.regions[i] = std::move(rest);
    }
  }
  return covered;
}

Ground sample_ground(Job& job, const Context& context, const Ancillary& ancillary, const MapInput& input,
                     Functionals& means) {
  if (!ancillary.empty.empty() && !ancillary.classes)
    throw InputError("`empty` names codes of `classes`; give that raster too");
  Ground ground{.sizes = input.areas};
  const std::size_t rasters = ancillary.covariates.size() + ancillary.log_covariates.size() +
                              (ancillary.density ? 1 : 0) + (ancillary.classes ? 1 : 0);
  if (rasters == 0) return ground;

  GroundSurvey survey(job, context, input, means, rasters);
  LargeVector<double> factors;
  if (ancillary.density) factors = survey.density(*ancillary.density, ancillary.density_counts);
  if (ancillary.classes) {
    factors.resize(means.nodes(), 1.0);
    survey.add_classes(*ancillary.classes, ancillary.empty, factors, ground.covariates);
  }
  for (const RasterSource& source : ancillary.covariates) survey.add_bands(source, false, ground.covariates);
  for (const RasterSource& source : ancillary.log_covariates)
    survey.add_bands(source, true, ground.covariates);

  if (!factors.empty()) {
    ground.sizes = weigh_nodes(means, input.areas, factors).people;
    add_up(context, "the people", ground.sizes);
  }
  if (std::ranges::max(ground.sizes) == 0) {
    throw InputError(fmt::format("nobody lives in any region; check {}",
                                 !ancillary.density        ? "`empty`"
                                 : ancillary.empty.empty() ? "that `density` is above 0 there"
                                                           : "`density` and `empty`"));
  }
  drop_constant_columns(job, context, means, ground.covariates);
  return ground;
}

}  // namespace lamina
