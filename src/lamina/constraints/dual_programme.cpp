#include "lamina/constraints/dual_programme.hpp"

#include <algorithm>
#include <numeric>

#include "kernels/cpu/algebra/lapack_triangle.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "lamina/core/error.hpp"

namespace lamina {

using kernels::HostMatrix;
using kernels::packed_view;
using kernels::Transpose;

void DualProgramme::add(const HostMatrix& columns, std::span<const double> shortfalls, double rounding) {
  const Index old = size();
  covariance_ = kernels::bordered(covariance_, columns);
  shortfalls_.insert(shortfalls_.end(), shortfalls.begin(), shortfalls.end());
  if (old == 0) ridge_ = std::max(rounding, 1e-300);
}

void DualProgramme::keep(std::span<const Index> kept) {
  std::vector<double> shortfalls;
  std::vector<Index> places(size());
  for (Index j = 0; j < std::ssize(kept); ++j) {
    shortfalls.push_back(shortfalls_[kept[j]]);
    places[kept[j]] = j;
  }
  for (Index& member : set_.members) member = places[member];
  covariance_ = kernels::principal_part(covariance_, kept);
  shortfalls_ = std::move(shortfalls);
}

bool DualProgramme::append(ActiveSet& set, std::span<const Index> entering) const {
  const Index old = set.size();
  const Index count = std::ssize(entering);
  HostMatrix factor(old + count, old + count);
  for (Index j = 0; j < old; ++j) std::copy_n(&set.factor(0, j), j + 1, &factor(0, j));
  set.members.insert(set.members.end(), entering.begin(), entering.end());
  set.multipliers.resize(set.size());
  for (Index j = old; j < set.size(); ++j) {
    for (Index i = 0; i < set.size(); ++i) factor(i, j) = covariance_(set.members[i], set.members[j]);
    factor(j, j) += ridge_;
  }
  set.factor = std::move(factor);
  const auto whole = set.factor.view();
  const auto side = whole.block(0, old, old, count);
  if (old > 0) {
    kernels::solve_triangle(threads_, whole.block(0, 0, old, old), Transpose::yes, side);
    kernels::make_lapack_algebra(threads_)->gemm(-1, side, Transpose::yes, side, Transpose::no, 1,
                                                 whole.trailing(old));
  }
  return kernels::cholesky(threads_, whole.trailing(old));
}

// Without its columns, the rows of a leaving constraint are extra rows over a smaller triangle.
void DualProgramme::remove(ActiveSet& set, const std::vector<bool>& leaving) const {
  const Index first = std::ranges::find(leaving, true) - leaving.begin();
  const Index count = std::ranges::count(leaving, true);
  const Index left = set.size() - count;
  HostMatrix extra(count, left - first, 0);
  Index to = first;
  for (Index j = first; j < set.size(); ++j) {
    if (leaving[j]) continue;
    std::copy_n(&set.factor(0, j), first, &set.factor(0, to));
    for (Index i = first, kept = first, gone = 0; i <= j; ++i) {
      (leaving[i] ? extra(gone++, to - first) : set.factor(kept++, to)) = set.factor(i, j);
    }
    set.members[to] = set.members[j];
    set.multipliers[to++] = set.multipliers[j];
  }
  set.members.resize(left);
  set.multipliers.resize(left);
  kernels::add_rows_to_triangle(threads_, set.factor.view().block(first, first, left - first, left - first),
                                extra.view());
}

std::vector<double> DualProgramme::minimiser_on(const ActiveSet& set) const {
  std::vector<double> result(set.size());
  std::ranges::transform(set.members, result.begin(), [&](Index member) { return shortfalls_[member]; });
  for (const Transpose op : {Transpose::yes, Transpose::no}) {
    kernels::solve_triangle(1, set.factor.view().block(0, 0, set.size(), set.size()), op,
                            packed_view(result.data(), set.size()));
  }
  return result;
}

// Twice the objective's fall from the present solution, where r - C b is 0 on the present members. Taken as a
// difference of two objectives, a small fall would be lost in rounding.
double DualProgramme::gain_of(const ActiveSet& set) const {
  std::vector<double> slopes = remaining();
  for (const Index member : set_.members) slopes[member] = 0;
  double gain = 0;
  for (Index k = 0; k < set.size(); ++k) gain += set.multipliers[k] * slopes[set.members[k]];
  std::vector<bool> stays(size());
  for (const Index member : set.members) stays[member] = true;
  for (Index k = 0; k < set_.size(); ++k) {
    const Index member = set_.members[k];
    if (stays[member]) continue;
    double slope = shortfalls_[member];
    for (Index i = 0; i < set.size(); ++i) slope -= covariance_(set.members[i], member) * set.multipliers[i];
    gain -= set_.multipliers[k] * slope;
  }
  return gain;
}

void DualProgramme::drop_all_negative(ActiveSet& set) const {
  while (true) {
    set.multipliers = minimiser_on(set);
    std::vector<bool> leaving(set.size());
    for (Index k = 0; k < set.size(); ++k) leaving[k] = !(set.multipliers[k] > 0);
    if (std::ranges::count(leaving, true) == 0) return;
    remove(set, leaving);
  }
}

// Lawson and Hanson's inner loop: towards the minimiser, as far as the multipliers stay at 0 or more.
void DualProgramme::walk_to_feasible(ActiveSet& set) const {
  while (true) {
    const std::vector<double> goal = minimiser_on(set);
    std::vector<double> reaches(set.size(), 2.0);
    for (Index k = 0; k < set.size(); ++k) {
      if (!(goal[k] > 0))
        reaches[k] = set.multipliers[k] > 0 ? set.multipliers[k] / (set.multipliers[k] - goal[k]) : 0;
    }
    const double step = reaches.empty() ? 2 : std::ranges::min(reaches);
    if (step > 1) {
      set.multipliers = goal;
      return;
    }
    std::vector<bool> leaving(set.size());
    for (Index k = 0; k < set.size(); ++k) {
      leaving[k] = reaches[k] <= step;
      set.multipliers[k] += step * (goal[k] - set.multipliers[k]);
    }
    remove(set, leaving);
  }
}

// Dropping every negative multiplier at once is quick and usually descends. The walk is slow and always does.
bool DualProgramme::improve(std::span<const Index> entering) {
  ActiveSet start = set_;
  while (!append(start, entering)) {
    ridge_ *= 30;
    if (!(ridge_ < 1e300)) throw NumericalError("the covariance of the constraints is not finite");
    start = {};
    const std::vector<Index> members = std::move(set_.members);
    std::vector<double> multipliers = std::move(set_.multipliers);
    set_ = {};
    if (members.empty() || append(set_, members)) {
      set_.multipliers = std::move(multipliers);
      walk_to_feasible(set_);
      start = set_;
    } else {
      set_ = {};
    }
  }
  ActiveSet trial = start;
  drop_all_negative(trial);
  if (!(gain_of(trial) > 0)) {
    trial = std::move(start);
    walk_to_feasible(trial);
    if (!(gain_of(trial) > 0)) return false;
  }
  set_ = std::move(trial);
  return true;
}

std::vector<double> DualProgramme::remaining() const {
  std::vector<double> result = shortfalls_;
  for (Index k = 0; k < set_.size(); ++k) {
    const double multiplier = set_.multipliers[k];
    const auto column = covariance_.column(set_.members[k]);
    for (Index i = 0; i < size(); ++i) result[i] -= multiplier * column[i];
  }
  return result;
}

void DualProgramme::solve(double tolerance, Index guessed) {
  std::vector<Index> entering(set_.size() == 0 ? guessed : 0);
  std::iota(entering.begin(), entering.end(), Index{0});
  if (!entering.empty()) std::ignore = improve(entering);
  // Each step descends, so no active set comes twice; the cap is for rounding.
  for (Index step = 0; step < 100 + 3 * size(); ++step) {
    std::vector<double> shortfalls = remaining();
    for (const Index member : set_.members) shortfalls[member] = 0;
    entering.clear();
    for (Index j = 0; j < size(); ++j) {
      if (shortfalls[j] > tolerance) entering.push_back(j);
    }
    if (entering.empty()) return;
    const Index worst = std::ranges::max_element(shortfalls) - shortfalls.begin();
    if (!improve(entering) && !improve(std::span(&worst, 1))) return;
  }
}

double DualProgramme::trace_against(const HostMatrix& columns) const {
  if (set_.size() == 0) return 0;
  HostMatrix rows(set_.size(), columns.rows);
  for (Index k = 0; k < rows.rows; ++k) {
    for (Index i = 0; i < rows.columns; ++i) rows(k, i) = columns(i, set_.members[k]);
  }
  kernels::solve_triangle(threads_, set_.factor.view().block(0, 0, rows.rows, rows.rows), Transpose::yes,
                          rows.view());
  return std::transform_reduce(rows.values.begin(), rows.values.end(), rows.values.begin(), 0.0);
}

}  // namespace lamina
