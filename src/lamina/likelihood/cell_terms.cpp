#include "lamina/likelihood/cell_terms.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "lamina/core/error.hpp"
#include "lamina/core/messages.hpp"
#include "lamina/core/runs.hpp"
#include "lamina/quadrature/held.hpp"

namespace lamina {
namespace {

struct MeanAndSpread {
  double mean = 0;
  double spread = 0;
};

/// `for_each(use)` calls use(value, weight).
MeanAndSpread moments_of(const Context& context, const auto& for_each) {
  double mass = 0;
  double sum = 0;
  for_each([&](double value, double weight) {
    mass += weight;
    sum += weight * value;
  });
  mass = sum_of_all(context, "a term's mass", mass);
  const double mean = sum_of_all(context, "a term's sum", sum) / mass;
  double squares = 0;
  for_each([&](double value, double weight) { squares += weight * (value - mean) * (value - mean); });
  return {mean, std::sqrt(sum_of_all(context, "a term's squares", squares) / mass)};
}

/// The counts show an effect only over the range of the regions' means, or of values that many cells have.
/// Beyond that, one wild cell would take the whole count of its region.
std::pair<float, float> supported_range(const Context& context, const Functionals& cells,
                                        std::span<const double> sizes, std::span<const float> column) {
  constexpr double rare = 1e-3;
  const std::vector<Index> starts = whole_starts(context, cells);
  const Index stride = 1 + starts.back() / 200'000;
  std::vector<double> sample;
  double low = HUGE_VAL;
  double high = -HUGE_VAL;
  for (const Index i : held_functionals(cells)) {
    for (Index j = cells.starts[i] + (stride - starts[i] % stride) % stride; j < cells.starts[i + 1];
         j += stride) {
      if (cells.weights[j] > 0) sample.push_back(column[j]);
    }
    double mean = 0;
    for (Index j = cells.starts[i]; j < cells.starts[i + 1]; ++j) mean += cells.weights[j] * column[j];
    if (sizes[i] == 0) continue;
    low = std::min(low, mean);
    high = std::max(high, mean);
  }
  sample = from_all(context, "a term's sample", std::move(sample));
  if (sample.empty()) return {-HUGE_VALF, HUGE_VALF};
  const auto tail = static_cast<Index>(rare * static_cast<double>(sample.size()));
  std::ranges::nth_element(sample, sample.begin() + tail);
  low = std::min(least_of_all(context, "a term's least", low), sample[tail]);
  std::ranges::nth_element(sample, sample.end() - 1 - tail);
  high = std::max(greatest_of_all(context, "a term's most", high), *(sample.end() - 1 - tail));
  return {static_cast<float>(low), static_cast<float>(high)};
}

}  // namespace

/// The terms at one set of effects.
class CellTerms::Rates {
 public:
  Rates(const CellTerms& terms, std::span<const double> effects)
      : columns_(terms.by_cell_.columns),
        shares_(terms.by_cell_.shares),
        by_region_(terms.by_region_),
        effects_(effects) {
    for (const double effect : effects.subspan(columns_.size(), shares_.size()))
      factors_.push_back(std::exp(effect));
  }

  [[nodiscard]] double of_region(Index i) const {
    double sum = 0;
    for (std::size_t k = 0; k < by_region_.size(); ++k)
      sum += effects_[columns_.size() + shares_.size() + k] * by_region_[k][i];
    return sum;
  }
  [[nodiscard]] double linear(Index j) const {
    double sum = 0;
    for (std::size_t k = 0; k < columns_.size(); ++k) sum += effects_[k] * columns_[k][j];
    return sum;
  }
  [[nodiscard]] double mixture(Index j) const {
    double sum = 0;
    for (std::size_t k = 0; k < shares_.size(); ++k) sum += factors_[k] * shares_[k][j];
    return sum > 0 ? sum : 1;
  }
  [[nodiscard]] double slope(std::size_t term, Index i, Index j, double its_mixture) const {
    if (term < columns_.size()) return columns_[term][j];
    term -= columns_.size();
    return term < shares_.size() ? factors_[term] * shares_[term][j] / its_mixture
                                 : by_region_[term - shares_.size()][i];
  }

 private:
  const std::vector<LargeVector<float>>& columns_;
  const std::vector<LargeVector<float>>& shares_;
  const std::vector<std::vector<double>>& by_region_;
  std::span<const double> effects_;
  std::vector<double> factors_;
};

CellTerms::CellTerms(const Context& context, const Functionals& cells, std::span<const double> sizes,
                     NodeCovariates covariates, std::vector<std::vector<double>> by_region,
                     const std::vector<std::string>& region_names)
    : context_(context),
      cells_(cells),
      by_cell_(std::move(covariates)),
      by_region_(std::move(by_region)),
      terms_(by_cell_.columns.size()) {
  const auto standardise = [&](Index k) {
    LargeVector<float>& column = by_cell_.columns[k];
    const auto [low, high] = supported_range(context, cells, sizes, column);
    for (float& value : column) value = std::clamp(value, low, high);
    const MeanAndSpread found = moments_of(context, [&](const auto& use) {
      for (Index i = 0; i < cells.size(); ++i) {
        for (Index j = cells.starts[i]; j < cells.starts[i + 1] && sizes[i] > 0; ++j)
          use(column[j], cells.weights[j]);
      }
    });
    const double spread = found.spread > 0 ? found.spread : 1;
    for (float& value : column) value = static_cast<float>((value - found.mean) / spread);
    terms_[k] = {by_cell_.names[k], TermKind::continuous, spread};
  };
  // Only one thread may speak to other ranks.
  if (node_ranks(context) == nullptr) context.parallel_for(std::ssize(terms_), standardise);
  for (Index k = 0; k < std::ssize(terms_) && node_ranks(context) != nullptr; ++k) standardise(k);
  for (const std::string& name : by_cell_.classes) terms_.push_back({name, TermKind::cover});
  for (std::size_t k = 0; k < by_region_.size(); ++k) {
    const MeanAndSpread found = moments_of(context.alone(), [&](const auto& use) {
      for (Index i = 0; i < cells.size(); ++i) use(by_region_[k][i], sizes[i]);
    });
    if (!(found.spread > 1e-12 * std::abs(found.mean)))
      throw InputError(fmt::format("the covariate {} is constant, so its effect is unknown; leave it out",
                                   in_quotes(region_names[k])));
    for (double& value : by_region_[k]) value = (value - found.mean) / found.spread;
    terms_.push_back({region_names[k], TermKind::unshrunk, found.spread});
  }
}

CellTerms::Sums CellTerms::sums(std::span<const double> shape, std::span<const double> effects,
                                std::span<const double> levels) const {
  const Index n = cells_.size();
  Sums result{std::vector<double>(n), std::vector(terms_.size(), std::vector<double>(n))};
  if (shape.empty() && terms_.empty()) return result;
  const Rates rates(*this, effects);
  for_each_item(context_, cells_.starts, [&](Index i) {
    if (!cells_.holds(i)) return;
    const double own = rates.of_region(i);
    const double level = levels.empty() ? 0 : std::exp(levels[i] + own);
    thread_local std::vector<double> slopes;
    slopes.assign(terms_.size(), 0.0);
    double events = 0;
    double others = 0;
    double mass = 0;
    for (Index j = cells_.starts[i]; j < cells_.starts[i + 1]; ++j) {
      const double mixture = rates.mixture(j);
      const double rate =
          std::exp(std::clamp((shape.empty() ? 0 : shape[j]) + rates.linear(j), -200.0, 200.0)) * mixture;
      const double no_event = 1 / (1 + level * rate);
      const double weight = cells_.weights[j] * rate * no_event;
      events += weight;
      others += cells_.weights[j] * no_event;
      mass += weight * no_event;
      for (std::size_t k = 0; k < slopes.size(); ++k)
        slopes[k] += weight * no_event * rates.slope(k, i, j, mixture);
    }
    result.log_means[i] = own + std::log(events / others);
    for (std::size_t k = 0; k < slopes.size(); ++k) result.slopes[k][i] = slopes[k] / mass;
  });
  add_up(context_, "the regions' rates", result.log_means);
  for (std::vector<double>& slopes : result.slopes) add_up(context_, "the regions' slopes", slopes);
  return result;
}

void CellTerms::add_effects(std::span<const double> effects, std::span<double> values) const {
  if (terms_.empty()) return;
  const Rates rates(*this, effects);
  for_each_item(context_, cells_.starts, [&](Index i) {
    const double own = rates.of_region(i);
    for (Index j = cells_.starts[i]; j < cells_.starts[i + 1]; ++j)
      values[j] += own + rates.linear(j) + std::log(rates.mixture(j));
  });
}

LargeVector<double> CellTerms::slopes(std::span<const double> effects, Index term) const {
  const Rates rates(*this, effects);
  LargeVector<double> values(cells_.nodes());
  for_each_item(context_, cells_.starts, [&](Index i) {
    for (Index j = cells_.starts[i]; j < cells_.starts[i + 1]; ++j)
      values[j] = rates.slope(term, i, j, rates.mixture(j));
  });
  return values;
}

}  // namespace lamina
