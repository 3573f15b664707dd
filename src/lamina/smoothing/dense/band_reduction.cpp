#include <algorithm>
#include <cmath>

#include "kernels/cpu/algebra/lapack_qr.hpp"
#include "kernels/cpu/algebra/symmetric_sweep.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "lamina/smoothing/dense/reduction.hpp"
#include "lamina/smoothing/dense/reflectors.hpp"

namespace lamina {
namespace {

using kernels::MatrixView;
using kernels::packed_view;
using kernels::Transpose;

/// Each panel of `width` columns is cleared below the band by one block of reflectors, whose vectors take the
/// place of what they cleared.
class BandReduction final : public Reduction {
 public:
  BandReduction(const Context& context, const Stage& stage, kernels::DeviceMatrix gram,
                const NullSpace& null_space)
      : Reduction(std::move(gram)), algebra_(kernels::make_lapack_algebra(context.threads())) {
    const MatrixView k = packed_view(gram_.values.data(), gram_.rows, gram_.columns);
    const std::vector<double> diagonal = null_space.weigh_lower_triangle(context, k);
    removed_magnitude_ = null_space.project(*algebra_, k);
    reduce(context, stage, k.trailing(null_space.dimension()));
    for (Index i = 0; i < k.rows; ++i) k(i, i) = diagonal[i];
  }

  BandReduction(const Context& context, const ArchiveReader& archive, const NullSpace& null_space)
      : Reduction(archive, kernels::host_memory(), null_space),
        algebra_(kernels::make_lapack_algebra(context.threads())),
        factors_(band_.order * band_.width) {
    archive.read_reals("factorisation/reflector_factors", factors_);
  }

  void save(ArchiveWriter& archive) const override {
    Reduction::save(archive);
    archive.write_reals("factorisation/reflector_factors", factors_, band_.width);
  }

  [[nodiscard]] const kernels::DenseAlgebra& algebra() const override { return *algebra_; }

  void rotate(Transpose op, MatrixView x) const override {
    const Index panels = (band_.order - 1) / band_.width;
    for (Index step = 0; step < panels; ++step) {
      const Index first = band_.width * (op == Transpose::yes ? step : panels - 1 - step);
      const MatrixView rows = x.block(first + band_.width, 0, x.rows - first - band_.width, x.columns);
      if (x.columns == 1) {
        panel_reflectors(first).apply(op, std::span(rows.data, rows.rows));
      } else {
        panel_reflectors(first).apply(*algebra_, op, rows);
      }
    }
  }

 private:
  [[nodiscard]] Reflectors panel_reflectors(Index first) const {
    const Index width = band_.width;
    const Index rows = band_.order - first - width;
    const Index count = std::min(rows, width);
    return {gram().trailing(gram_.rows - band_.order).block(first + width, first, rows, count),
            {factors_.data() + first * width, count, count, width}};
  }

  // A panel's reflectors turn the rest into A - V X' - X V'. That update waits for the pass that finds the
  // next X, but for the columns of the next panel, which are needed first.
  void reduce(const Context& context, const Stage& stage, MatrixView a) {
    const Index order = a.rows;
    const Index width = band_width(order);
    band_ = {order, width, std::vector<double>(order * (width + 1))};
    factors_.resize(order * width);
    // With this stride, entry (i, j) of the matrix falls on its place in the band.
    const MatrixView band{band_.entries.data(), order, order, width};
    kernels::SymmetricSweep sweep(context.threads());
    std::vector<double> work(2 * Reflectors::work_size(order, width));
    kernels::ConstMatrixView v{a.data, order, 0, a.stride};
    kernels::ConstMatrixView x = v;
    for (Index first = 0; first < order; first += width) {
      const Index next = std::min(first + width, order);
      const Index columns = next - first;
      const Index rows = order - next;
      const auto head = [&](auto m) { return m.block(0, 0, columns, m.columns); };
      const auto tail = [&](auto m) { return m.block(columns, 0, rows, m.columns); };
      algebra_->syr2k(-1, head(v), head(x), a.block(first, first, columns, columns));
      for (const auto& [left, right] : {std::pair(v, x), std::pair(x, v)}) {
        algebra_->gemm(-1, tail(left), Transpose::no, head(right), Transpose::yes, 1,
                       a.block(next, first, rows, columns));
      }
      for (Index j = first; j < next; ++j) std::copy_n(&a(j, j), next - j, &band(j, j));
      if (rows == 0) break;
      kernels::householder_qr(a.block(next, first, rows, width),
                              band.block(next, first, std::min(rows, width), width),
                              packed_view(factors_.data() + first * width, width, width));
      const Reflectors reflectors = panel_reflectors(first);
      x = reflectors.find_update(*algebra_, work.data() + first / width % 2 * (std::ssize(work) / 2),
                                 [&](kernels::ConstMatrixView y, MatrixView product) {
                                   sweep.run(a.trailing(next), tail(v), tail(x), y, product);
                                 });
      v = reflectors.vectors;
      stage.report(1 - std::pow(static_cast<double>(rows) / static_cast<double>(order), 3));
    }
  }

  std::shared_ptr<const kernels::DenseAlgebra> algebra_;
  /// For each panel, the square F of its reflectors.
  std::vector<double> factors_;
};

}  // namespace

std::unique_ptr<const Reduction> reduce_to_band(const Context& context, const Stage& stage,
                                                kernels::DeviceMatrix gram, const NullSpace& null_space) {
  return std::make_unique<BandReduction>(context, stage, std::move(gram), null_space);
}

std::unique_ptr<const Reduction> read_band_reduction(const Context& context, const ArchiveReader& archive,
                                                     const NullSpace& null_space) {
  return std::make_unique<BandReduction>(context, archive, null_space);
}

double band_reduction_bytes(Index size, int threads) {
  // The band, the factors and the work, and then a padded Cholesky factor for each thread of a search.
  return sizeof(double) * static_cast<double>(size * band_width(size) * (11 + 2 * Index{threads}));
}

}  // namespace lamina
