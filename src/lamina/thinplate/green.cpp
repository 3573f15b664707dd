#include "lamina/thinplate/green.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "lamina/core/runs.hpp"

namespace lamina {

double green_constant(int dimension, int order) {
  const double half = dimension / 2.0;
  const double common = std::exp2(2 * order) * std::pow(std::numbers::pi, half) * std::tgamma(order);
  if (dimension % 2 == 1) return std::tgamma(half - order) / common;
  const double sign = (dimension / 2 + 1 + order) % 2 == 0 ? 1 : -1;
  return 2 * sign / (common * std::tgamma(order - half + 1));
}

Polynomials::Polynomials(int dimension, int order) {
  Index begin = 0;
  for (int degree = 1; degree < order; ++degree) {
    const Index end = size();
    for (Index from = begin; from < end; ++from) {
      for (int axis = from == 0 ? 0 : steps_[from - 1].axis; axis < dimension; ++axis) {
        steps_.push_back({from, axis});
      }
    }
    begin = end;
  }
}

// Calls use(monomial, first node, values) for blocks of the nodes `begin` to `end` - 1.
template <class Use>
void Polynomials::for_each_monomial(const Functionals& functionals, Index begin, Index end,
                                    const Use& use) const {
  constexpr Index block = 128;
  thread_local std::vector<double> storage;
  storage.resize(size() * block);
  double* monomials = storage.data();
  const Index dimension = functionals.dimension;

  for (Index first = begin; first < end; first += block) {
    const Index count = std::min(block, end - first);
    std::fill_n(monomials, count, 1.0);
    use(0, first, std::span<const double>(monomials, count));
    for (Index monomial = 1; monomial < size(); ++monomial) {
      const Step step = steps_[monomial - 1];
      const double* coordinate = functionals.coordinates.data() + first * dimension + step.axis;
      double* values = monomials + monomial * block;
      for (Index j = 0; j < count; ++j)
        values[j] = monomials[step.from * block + j] * coordinate[j * dimension];
      use(monomial, first, std::span<const double>(values, count));
    }
  }
}

std::vector<double> Polynomials::apply(const Context& context, const Functionals& functionals) const {
  std::vector<double> matrix(functionals.size() * size());
  for_each_item(context, functionals.starts, [&](Index i) {
    for_each_monomial(functionals, functionals.starts[i], functionals.starts[i + 1],
                      [&](Index monomial, Index first, std::span<const double> values) {
                        matrix[i + monomial * functionals.size()] += std::transform_reduce(
                            values.begin(), values.end(), functionals.weights.begin() + first, 0.0);
                      });
  });
  return matrix;
}

void Polynomials::add_values(const Context& context, const Functionals& functionals,
                             std::span<const double> coefficients, std::span<double> values) const {
  constexpr Index run = 16'384;
  context.parallel_for((functionals.nodes() + run - 1) / run, [&](Index part) {
    const Index end = std::min(functionals.nodes(), (part + 1) * run);
    for_each_monomial(functionals, part * run, end,
                      [&](Index monomial, Index first, std::span<const double> terms) {
                        const double coefficient = coefficients[monomial];
                        for (Index j = 0; j < std::ssize(terms); ++j)
                          values[first + j] += coefficient * terms[j];
                      });
  });
}

}  // namespace lamina
