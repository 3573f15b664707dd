#include "lamina/thinplate/spline_space.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "lamina/core/runs.hpp"
#include "lamina/quadrature/held.hpp"
#include "lamina/thinplate/direct.hpp"
#include "lamina/thinplate/divided/remote_sources.hpp"
#include "lamina/thinplate/gram.hpp"

namespace lamina {
namespace {

/// More points than this share their leaves, since nobody forms their Gram matrix.
constexpr Index most_points_apart = 200'000;

kernels::HostMatrix on_host(const kernels::DeviceMatrix& matrix) {
  kernels::HostMatrix host(matrix.rows, matrix.columns);
  matrix.values.download(host.values);
  return host;
}

/// As are_points(), of those that have nodes.
bool holds_points(const Functionals& functionals) {
  return functionals.nodes() == std::ssize(held_functionals(functionals)) &&
         std::ranges::all_of(functionals.weights, [](double weight) { return weight == 1; });
}

}  // namespace

SplineSpace::SplineSpace(const Context& context, Frame frame, Functionals functionals, int order)
    : context_(context),
      frame_(std::move(frame)),
      functionals_(std::move(functionals)),
      all_starts_(node_ranks(context) == nullptr ? std::vector<Index>()
                                                 : whole_starts(context, functionals_)),
      order_(order),
      ring_(ring_radius(functionals_, order)),
      points_only_(ring_ == 0 &&
                   !on_any_rank(context, "the kind of functionals", !holds_points(functionals_))),
      polynomials_(functionals_.dimension, order) {}

bool SplineSpace::has_expansions() const {
  return functionals_.dimension == 2 && order_ - 1 <= kernels::highest_degree;
}

const DeviceTree& SplineSpace::tree() const {
  const std::lock_guard lock(mutex_);
  if (!tree_) {
    tree_.emplace(
        context_, functionals_,
        TreeOptions{.keep_apart = !points_only_ || functionals_.nodes() <= most_points_apart, .ring = ring_});
  }
  return *tree_;
}

const Forest& SplineSpace::forest() const {
  const std::lock_guard lock(mutex_);
  if (!forest_) forest_ = std::make_shared<Forest>(context_, tree().host());
  return *forest_;
}

const RemoteSources& SplineSpace::remote_sources() const {
  const std::lock_guard lock(mutex_);
  if (!remote_sources_)
    remote_sources_ =
        std::make_shared<RemoteSources>(context_, functionals_, ring_, forest(), &tree(), order_);
  return *remote_sources_;
}

std::function<kernels::HostMatrix(std::span<const Index>)> SplineSpace::gram_rows() const {
  const auto field =
      has_expansions() && !points_only_ ? std::make_shared<Field>(context_, tree(), order_) : nullptr;
  return [this, field](std::span<const Index> rows) {
    return on_host(field ? cross_gram(context_, *field, rows, *field)
                         : direct_gram(context_, functionals_.select(rows), functionals_, order_));
  };
}

std::vector<double> SplineSpace::null_space() const {
  std::vector<double> terms = polynomials_.apply(context_, functionals_);
  add_up(context_, "the polynomials", terms);
  return terms;
}

kernels::DeviceMatrix SplineSpace::gram() const {
  const Stage stage(context_, "gram");
  return has_expansions() && !points_only_ ? gram_matrix(context_, tree(), order_)
                                           : direct_gram(context_, functionals_, functionals_, order_);
}

double SplineSpace::lambda_unit() const {
  return std::pow(frame_.unit, 2 * order_ - functionals_.dimension);
}

Spline::Spline(const SplineSpace& space, std::span<const double> representer_coefficients,
               std::span<const double> polynomial_coefficients, const ExtraTerms& extra)
    : space_(&space),
      extra_space_(extra.space),
      polynomial_coefficients_(polynomial_coefficients.begin(), polynomial_coefficients.end()) {
  if (!representer_coefficients.empty()) add_part(space, representer_coefficients);
  if (extra.space) add_part(*extra.space, extra.coefficients);
}

void Spline::add_part(const SplineSpace& space, std::span<const double> coefficients) {
  // Up to here, a logarithm for each node costs less than a target's share of the trees.
  constexpr Index few_nodes = 128;
  parts_.push_back({&space, {coefficients.begin(), coefficients.end()}});
  if (space.has_expansions() &&
      (space.functionals().nodes() > few_nodes || node_ranks(space.context()) != nullptr)) {
    parts_.back().field.emplace(space.context(), space.tree(), space.order(), coefficients);
  }
}

LargeVector<double> Spline::at_nodes(const Functionals& targets, Targets kind) const {
  return at_nodes(targets, nullptr, kind);
}

LargeVector<double> Spline::at_own_nodes() const {
  return at_nodes(space_->functionals(), space_->has_expansions() ? &space_->tree() : nullptr, Targets::own);
}

LargeVector<double> Spline::with_other_ranks(const DeviceTree* tree) const {
  const Context& context = space_->context();
  const int order = space_->order();
  std::optional<RemoteSources> fresh;
  const RemoteSources& remote =
      tree == &space_->tree()
          ? space_->remote_sources()
          : fresh.emplace(context, space_->functionals(), space_->ring(), space_->forest(), tree, order);
  const FieldLists lists = tree == nullptr
                               ? FieldLists()
                               : list_field_sources(context, tree->host().clusters,
                                                    space_->tree().host().clusters, {0}, order - 1);
  return remote.at_nodes(parts_[0].field.value(), parts_[0].coefficients, lists);
}

LargeVector<double> Spline::at_nodes(const Functionals& targets, const DeviceTree* tree, Targets kind) const {
  const Context& context = space_->context();
  LargeVector<double> values;
  std::optional<DeviceTree> built;
  for (const Part& part : parts_) {
    const bool fast = part.field && targets.nodes() > 0;
    if (fast && tree == nullptr) tree = &built.emplace(context, targets, part.field->target_options());
    LargeVector<double> share;
    if (kind == Targets::own && node_ranks(part.space->context()) != nullptr) {
      share = with_other_ranks(tree);
    } else {
      share = fast ? part.field->at_nodes(*tree)
                   : direct_field(context, part.space->functionals(), space_->order(), part.coefficients,
                                  targets);
      add_up(part.space->context(), "the values of a spline", share);
    }
    if (values.empty()) {
      values = std::move(share);
    } else {
      std::ranges::transform(values, share, values.begin(), std::plus());
    }
  }
  values.resize(targets.nodes(), 0.0);
  space_->polynomials().add_values(context, targets, polynomial_coefficients_, values);
  return values;
}

std::vector<double> Spline::apply(const Functionals& targets, Targets kind) const {
  const LargeVector<double> values = at_nodes(targets, kind);
  std::vector<double> sums(targets.size());
  for_each_item(space_->context(), targets.starts, [&](Index i) {
    sums[i] =
        std::transform_reduce(values.begin() + targets.starts[i], values.begin() + targets.starts[i + 1],
                              targets.weights.begin() + targets.starts[i], 0.0);
  });
  return sums;
}

Representers::Representers(const SplineSpace& space) : space_(&space) {
  if (space.has_expansions()) field_.emplace(space.context(), space.tree(), space.order());
}

kernels::HostMatrix Representers::applied(std::span<const Index> chosen, const Functionals& targets) const {
  const Context& context = space_->context();
  if (chosen.empty() || targets.size() == 0) return {std::ssize(chosen), targets.size()};
  if (!field_ || !space_->tree().host().kept_apart ||
      (space_->has_points_only() && targets.nodes() <= 16 * targets.size())) {
    return on_host(direct_gram(context, space_->functionals().select(chosen), targets, space_->order()));
  }
  const DeviceTree tree(context, targets, {.keep_apart = true, .ring = space_->ring()});
  return on_host(cross_gram(context, *field_, chosen, Field(context, tree, space_->order())));
}

kernels::HostMatrix Representers::applied(const Functionals& targets) const {
  const std::vector<Index> held = held_functionals(space_->functionals());
  kernels::HostMatrix own = applied(held, targets);
  if (node_ranks(space_->context()) == nullptr) return own;
  kernels::HostMatrix all(space_->functionals().size(), targets.size(), 0);
  for (Index j = 0; j < all.columns; ++j) {
    for (Index k = 0; k < own.rows; ++k) all(held[k], j) = own(k, j);
  }
  add_up(space_->context(), "the representers at some targets", all.values);
  return all;
}

kernels::HostMatrix Representers::at_nodes(std::span<const Index> chosen, const Functionals& targets) const {
  if (!field_ || space_->has_points_only() || chosen.empty())
    return applied(chosen, nodes_as_points(targets));
  const DeviceTree tree(space_->context(), targets, field_->target_options());
  kernels::HostMatrix matrix(std::ssize(chosen), targets.nodes());
  for (Index row = 0; row < matrix.rows; ++row) {
    const LargeVector<double> values = field_->at_nodes(tree, chosen[row]);
    for (Index node = 0; node < matrix.columns; ++node) matrix(row, node) = values[node];
  }
  return matrix;
}

double Representers::self_product(int level) const {
  if (space_->ring() == 0) return 0;
  return green_constant(2, 1) * std::log(std::ldexp(space_->ring(), -std::max(level, 0)));
}

std::vector<double> Representers::self_products(const Functionals& targets) const {
  const Context& context = space_->context();
  std::vector<double> products(targets.size());
  if (targets.nodes() == targets.size()) {
    for (Index i = 0; i < targets.size(); ++i)
      products[i] = targets.weights[i] * targets.weights[i] * self_product(targets.levels[i]);
    return products;
  }
  if (field_) {
    const DeviceTree tree(context, targets, {.keep_apart = true, .ring = space_->ring()});
    return gram_diagonal(context, Field(context, tree, space_->order()));
  }
  for (Index i = 0; i < targets.size(); ++i) {
    const Functionals one = targets.select(std::span(&i, 1));
    products[i] = direct_gram(context, one, one, space_->order()).values.to_host()[0];
  }
  return products;
}

Functionals nodes_as_points(const Functionals& functionals) {
  return point_values(functionals.coordinates, functionals.dimension);
}

}  // namespace lamina
