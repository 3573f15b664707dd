#include "lamina/inverse/model.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "lamina/core/error.hpp"

namespace lamina {

ForwardModel linear_model(double low, double high, Index size,
                          std::function<std::vector<double>(const BSplineBasis&)> design) {
  return {low, high, size,
          [size, matrix_of = std::move(design)](const BSplineBasis& basis,
                                                std::span<const double> coefficients, bool /*wanted*/) {
            ForwardModel::Response response{std::vector<double>(size), matrix_of(basis)};
            for (Index k = 0; k < std::min(std::ssize(response.jacobian), size * basis.size()); ++k)
              response.values[k % size] += response.jacobian[k] * coefficients[k / size];
            return response;
          }};
}

ForwardModel kernel_model(double low, double high, Index size, std::function<double(Index, double)> kernel,
                          std::vector<double> kinks) {
  return linear_model(low, high, size,
                      [=, kernel_of = std::move(kernel), cuts = std::move(kinks)](const BSplineBasis& basis) {
                        std::vector<double> design(size * basis.size());
                        for (Index i = 0; i < size; ++i) {
                          const std::vector<double> row =
                              basis.integrals([&](double s) { return kernel_of(i, s); }, low, high, cuts);
                          for (Index k = 0; k < basis.size(); ++k) design[i + k * size] = row[k];
                        }
                        return design;
                      });
}

ForwardModel tabulated_model(std::vector<double> places, std::vector<double> kernels) {
  const Index count = std::ssize(places);
  if (count < 2 || kernels.empty() || std::ssize(kernels) % count != 0)
    throw InputError("a table of kernels needs two or more rows, and a full column for each datum");
  if (const auto step = std::ranges::adjacent_find(places, [](double a, double b) { return !(a < b); });
      step != places.end())
    throw InputError(
        fmt::format("the kernels' places must ascend, but {} is followed by {}", step[0], step[1]));
  const Index size = std::ssize(kernels) / count;
  const double low = places.front();
  const double high = places.back();
  return linear_model(
      low, high, size,
      [count, size, at = std::move(places), table = std::move(kernels)](const BSplineBasis& basis) {
        std::vector<double> design(size * basis.size());
        for (Index j = 0; j < count; ++j) {
          const double from = at[std::max<Index>(j - 1, 0)];
          const double to = at[std::min(j + 1, count - 1)];
          const auto hat = [&](double s) {
            return s < at[j] ? (s - from) / (at[j] - from) : (to - s) / (to - at[j]);
          };
          const std::vector<double> shares = basis.integrals(hat, from, to, std::span(at).subspan(j, 1));
          for (Index k = 0; k < basis.size(); ++k) {
            for (Index i = 0; i < size && shares[k] != 0; ++i)
              design[i + k * size] += shares[k] * table[j + i * count];
          }
        }
        return design;
      });
}

ForwardModel selected_data(ForwardModel model, std::vector<Index> chosen) {
  const Index all = model.size;
  if (!std::ranges::all_of(chosen, [&](Index i) { return i >= 0 && i < all; }))
    throw InputError(fmt::format("the model's data are numbered from 0 to {}", all - 1));
  model.size = std::ssize(chosen);
  model.respond = [all, rows = std::move(chosen), respond = std::move(model.respond)](
                      const BSplineBasis& basis, std::span<const double> coefficients, bool wanted) {
    const auto selected = [&](const std::vector<double>& columns) {
      std::vector<double> kept;
      for (Index first = 0; first + all <= std::ssize(columns); first += all) {
        for (const Index row : rows) kept.push_back(columns[first + row]);
      }
      return kept;
    };
    const ForwardModel::Response whole = respond(basis, coefficients, wanted);
    return ForwardModel::Response{selected(whole.values), selected(whole.jacobian)};
  };
  return model;
}

std::vector<std::vector<double>> functionals_of(const ForwardModel& model, const BSplineBasis& basis) {
  if (model.start || model.size < 1) throw InputError("only the data of a linear model are functionals");
  const std::vector<double> design = model.respond(basis, std::vector<double>(basis.size()), true).jacobian;
  std::vector<std::vector<double>> functionals(model.size);
  for (Index k = 0; k < std::ssize(design); ++k) functionals[k % model.size].push_back(design[k]);
  return functionals;
}

}  // namespace lamina
