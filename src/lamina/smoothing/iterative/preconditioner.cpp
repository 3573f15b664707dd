#include "lamina/smoothing/iterative/preconditioner.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/backend.hpp"
#include "lamina/core/division.hpp"
#include "lamina/core/runs.hpp"

namespace lamina {

Preconditioner::Preconditioner(const Context& context, SparseFactor factor, std::span<const double> weights,
                               std::optional<CovariateTerms> covariates)
    : context_(context),
      factor_(std::move(factor)),
      covariates_(std::move(covariates)),
      weights_(weights.begin(), weights.end()) {
  if (covariates_) weights_ = covariates_->place_weights();
  std::vector<double> shifts(factor_.columns());
  for (Index j = 0; j < factor_.columns(); ++j) {
    for (Index k = factor_.starts[j]; k < factor_.starts[j + 1]; ++k)
      shifts[j] += factor_.values[k] * factor_.values[k] / weights_[factor_.rows[k]];
  }
  const auto middle = shifts.begin() + std::ssize(shifts) / 2;
  std::ranges::nth_element(shifts, middle);
  typical_shift_ = 1 / *middle;
}

void Preconditioner::set_shift(double shift) {
  factorise(shift);
  if (!covariates_) return;
  covariates_->set_shift(shift > 0 ? shift : 1e-6 * typical_shift_,
                         [this](const VectorBlock& means) { return at_places(means); });
}

VectorBlock Preconditioner::apply_to_block(const VectorBlock& block) const {
  if (!covariates_) return at_places(block);
  return covariates_->apply(block, [this](const VectorBlock& means) { return at_places(means); });
}

const IncompleteSolver* Preconditioner::device_solver() const {
  const bool serves = incomplete_ && (iterates_ || shift_ == 0) && !covariates_;
  return serves && incomplete_->suits_device(context_) ? &*incomplete_ : nullptr;
}

VectorBlock Preconditioner::apply_alone(const VectorBlock& block) const {
  const IncompleteSolver* solver = device_solver();
  if (solver == nullptr) return apply_to_block(block);
  return apply_on_device(
      context_, [&](Index vectors) { return solver->on_device(context_, vectors, shift_ > 0); }, block);
}

DeviceMap Preconditioner::on_device(Index vectors) const {
  if (const IncompleteSolver* solver = device_solver())
    return solver->on_device(context_, vectors, shift_ > 0);
  return through_host(context_, [this](const VectorBlock& block) { return apply_together(block); });
}

VectorBlock Preconditioner::apply_together(const VectorBlock& block) const {
  const Ranks* ranks = node_ranks(context_);
  if (ranks == nullptr || block.size() < 2) return apply_alone(block);
  const auto first_of = [&](int rank) { return std::ssize(block) * rank / ranks->size(); };
  const VectorBlock mine(block.begin() + first_of(ranks->rank()),
                         block.begin() + first_of(ranks->rank() + 1));
  VectorBlock results(block.size());
  if (!mine.empty()) std::ranges::move(apply_to_block(mine), results.begin() + first_of(ranks->rank()));
  fill_in(context_, "the preconditioner", results);
  return results;
}

void Preconditioner::factorise(double shift) {
  constexpr Index least_incomplete = 2000;
  const bool wanted = shift > 0 || context_.backend().dense().sparse() != nullptr;
  if (wanted && !incomplete_ && std::ssize(factor_.order) >= least_incomplete)
    incomplete_.emplace(factor_, weights_);
  if (std::abs(shift - shift_) <= 1e-13 * shift) return;
  shift_ = 0;
  iterates_ = false;
  if (shift == 0) return;
  iterates_ = incomplete_ && incomplete_->set_shift(shift);
  if (!iterates_) factorise_completely(shift);
  shift_ = shift;
}

void Preconditioner::factorise_completely(double shift) {
  if (!cholesky_) {
    SparseFactor scaled = factor_;
    for (std::size_t k = 0; k < scaled.rows.size(); ++k)
      scaled.values[k] /= std::sqrt(weights_[scaled.rows[k]]);
    cholesky_ = std::make_unique<SparseCholesky>(
        std::move(scaled), std::ssize(weights_),
        SparseCholesky::Options{
            .transposed = true,
            .out_of_memory = "the sparse factorisation is out of memory; allow more, or use fewer data",
            .spoilt = "rounding spoils the iterative solver at this lambda; lower the order, or use the "
                      "dense solver"});
    context_.require_memory(cholesky_->bytes(), "the iterative solver's sparse factor", "allow more memory");
  }
  cholesky_->factorise(1 / shift);
}

void Preconditioner::solve_completely(std::vector<double>& columns) const {
  cholesky_->solve(SparseCholesky::System::whole, columns);
  for (double& entry : columns) entry /= shift_;
}

VectorBlock Preconditioner::at_places(const VectorBlock& block) const {
  VectorBlock results(block.size());
  if (iterates_) {
    const Index count = std::ssize(block);
    const Index each = std::clamp<Index>((count + context_.threads() - 1) / context_.threads(), 1,
                                         IncompleteSolver::most_at_once);
    context_.parallel_for((count + each - 1) / each, [&](Index part) {
      const Index length = std::min(each, count - part * each);
      incomplete_->apply(std::span(block).subspan(part * each, length),
                         std::span(results).subspan(part * each, length));
    });
    return results;
  }
  const Index columns = factor_.columns();
  std::vector<double> reduced(columns * block.size());
  for_each_item(context_, factor_.starts, [&](Index j) {
    for (Index v = 0; v < std::ssize(block); ++v) {
      double sum = 0;
      for (Index k = factor_.starts[j]; k < factor_.starts[j + 1]; ++k)
        sum += factor_.values[k] * block[v][factor_.rows[k]];
      reduced[j + v * columns] = sum;
    }
  });
  if (shift_ > 0) solve_completely(reduced);
  context_.parallel_for(std::ssize(block), [&](Index v) {
    results[v].resize(weights_.size());
    for (Index j = 0; j < columns; ++j) {
      for (Index k = factor_.starts[j]; k < factor_.starts[j + 1]; ++k)
        results[v][factor_.rows[k]] += factor_.values[k] * reduced[j + v * columns];
    }
  });
  return results;
}

}  // namespace lamina
