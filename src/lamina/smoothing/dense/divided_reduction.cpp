#include <algorithm>
#include <cmath>

#include "kernels/cpu/algebra/lapack_qr.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "lamina/core/ranks.hpp"
#include "lamina/smoothing/dense/reduction.hpp"
#include "lamina/smoothing/dense/reflectors.hpp"

namespace lamina {
namespace {

using kernels::ConstMatrixView;
using kernels::HostMatrix;
using kernels::MatrixView;
using kernels::packed_view;
using kernels::Transpose;

HostMatrix packed_copy(ConstMatrixView matrix) {
  HostMatrix copy(matrix.rows, matrix.columns);
  for (Index j = 0; j < copy.columns; ++j) std::copy_n(&matrix(0, j), copy.rows, copy.column(j).begin());
  return copy;
}

/// The reduction to a band, of A = P S K S P' with its panels of columns dealt round the ranks. A panel's
/// owner clears it below the band and sends its reflectors to all, and each rank turns its own later panels.
/// So a rank does a share of the 4 n^3 / 3 operations, and sends n^2 / 2 numbers or so whatever their count.
class DividedReduction final : public Reduction {
 public:
  DividedReduction(const Context& context, const Stage& stage,
                   const std::function<HostMatrix(std::span<const Index>)>& gram_rows,
                   const NullSpace& null_space)
      : Reduction(kernels::DeviceMatrix()),
        context_(context),
        ranks_(*context.ranks()),
        algebra_(kernels::make_lapack_algebra(context.threads())),
        null_space_(null_space),
        size_(null_space.size()) {
    const Index terms = null_space.dimension();
    const Index width = band_width(size_ - terms);
    band_ = {size_ - terms, width, std::vector<double>((size_ - terms) * (width + 1))};
    panels_.push_back({0, terms, 0});
    for (Index first = terms; first < size_; first += width)
      panels_.push_back(
          {first, std::min(width, size_ - first), static_cast<int>(panels_.size() % ranks_.size())});
    Index held = 0;
    for (const Panel& panel : panels_) held += is_own(panel) ? panel.width : 0;
    columns_ = HostMatrix(size_, held);
    for (Panel& panel : panels_) {
      if (!is_own(panel)) continue;
      panel.columns = columns_.view().block(0, held -= panel.width, size_, panel.width);
      fill(panel, gram_rows(null_space.rows().subspan(panel.first, panel.width)));
    }
    removed_magnitude_ = turn(0, null_space.reflectors());
    for (std::size_t k = 1; k < panels_.size(); ++k) {
      clear(k);
      stage.report(1 - std::pow(static_cast<double>(below(panels_[k])) / static_cast<double>(size_), 3));
    }
  }

  [[nodiscard]] const kernels::DenseAlgebra& algebra() const override { return *algebra_; }

  void rotate(Transpose op, MatrixView x) const override {
    HostMatrix all = packed_copy(x);
    // A few columns travel to the reflectors, and the reflectors to many.
    const bool few = x.columns < band_.width;
    const Index begin = few ? 0 : x.columns * ranks_.rank() / ranks_.size();
    const Index end = few ? x.columns : x.columns * (ranks_.rank() + 1) / ranks_.size();
    const Index count = std::ssize(panels_) - 2;
    for (Index step = 0; step < count; ++step) {
      const Panel& panel = panels_[op == Transpose::yes ? 1 + step : count - step];
      if (!few || is_own(panel)) {
        const HostMatrix vectors = few ? HostMatrix() : shared_vectors(panel);
        Reflectors{few ? own_vectors(panel) : vectors.view(), panel.factor.view()}.apply(
            *algebra_, op, all.view().block(x.rows - below(panel), begin, below(panel), end - begin));
      }
      if (few) ranks_.broadcast("a rotation", all.values, panel.owner);
    }
    std::fill_n(all.values.begin(), begin * all.rows, 0.0);
    std::fill(all.values.begin() + end * all.rows, all.values.end(), 0.0);
    if (!few) ranks_.sum("a rotation", all.values);
    for (Index j = 0; j < x.columns; ++j) std::ranges::copy(all.column(j), &x(0, j));
  }

  [[nodiscard]] std::vector<double> times_gram(std::span<const double> coefficients) const override {
    HostMatrix x(size_, 1);
    for (Index i = 0; i < size_; ++i) x(i, 0) = coefficients[null_space_.rows()[i]] / null_space_.scales()[i];
    HostMatrix y(size_, 1, 0);
    for (const Panel& panel : panels_) {
      if (!is_own(panel)) continue;
      add_products(panel.corner.view(), panel.first, panel.columns.block(0, 0, panel.first, panel.width), 0,
                   x.view(), y.view());
    }
    ranks_.sum("a product", y.values);
    std::vector<double> product(size_);
    for (Index i = 0; i < size_; ++i) product[null_space_.rows()[i]] = y(i, 0) / null_space_.scales()[i];
    return product;
  }

  void save(ArchiveWriter& /*archive*/) const override {
    throw InputError("a matrix that ranks divide cannot be stored");
  }

 private:
  struct Panel {
    Index first;
    Index width;
    int owner;
    /// F of its reflectors.
    HostMatrix factor;
    /// On the owner: its whole columns, which stay those of A above the diagonal block; and that block of A.
    MatrixView columns;
    HostMatrix corner;
  };

  [[nodiscard]] bool is_own(const Panel& panel) const {
    return panel.owner == ranks_.rank() && panel.width > 0;
  }
  /// The rows below its diagonal block.
  [[nodiscard]] Index below(const Panel& panel) const { return size_ - panel.first - panel.width; }

  [[nodiscard]] ConstMatrixView own_vectors(const Panel& panel) const {
    return panel.columns.block(panel.first + panel.width, 0, below(panel), panel.factor.columns);
  }
  [[nodiscard]] HostMatrix shared_vectors(const Panel& panel) const {
    HostMatrix vectors =
        is_own(panel) ? packed_copy(own_vectors(panel)) : HostMatrix(below(panel), panel.factor.columns);
    ranks_.broadcast("reflectors", vectors.values, panel.owner);
    return vectors;
  }

  void fill(Panel& panel, const HostMatrix& rows_of_gram) {
    const std::span<const double> scales = null_space_.scales();
    for (Index i = 0; i < size_; ++i) {
      for (Index j = 0; j < panel.width; ++j)
        panel.columns(i, j) = scales[i] * scales[panel.first + j] * rows_of_gram(j, null_space_.rows()[i]);
    }
    panel.corner = packed_copy(panel.columns.block(panel.first, 0, panel.width, panel.width));
  }

  /// Adds a panel's part of a symmetric matrix times x: that of its diagonal block, which starts at row
  /// `first` of x, and that of a `side` of it and its mirror image, which starts at row `top`.
  void add_products(ConstMatrixView corner, Index first, ConstMatrixView side, Index top, ConstMatrixView x,
                    MatrixView sums) const {
    const auto at_corner = [&](auto m) { return m.block(first, 0, corner.rows, m.columns); };
    const auto at_side = [&](auto m) { return m.block(top, 0, side.rows, m.columns); };
    HostMatrix own(corner.rows, x.columns);
    algebra_->symm(corner, kernels::Triangle::lower, at_corner(x), own.view());
    for (Index j = 0; j < x.columns; ++j) {
      for (Index i = 0; i < corner.rows; ++i) sums(first + i, j) += own(i, j);
    }
    if (side.rows == 0) return;
    algebra_->gemm(1, side, Transpose::no, at_corner(x), Transpose::no, 1, at_side(sums));
    algebra_->gemm(1, side, Transpose::yes, at_side(x), Transpose::no, 1, at_corner(sums));
  }

  /// Replaces A, from panel `from` on, with Q'AQ = A - V X' - X V'. Returns the magnitude of X.
  double turn(std::size_t from, const Reflectors& reflectors) {
    const Index order = reflectors.vectors.rows;
    const Index count = reflectors.vectors.columns;
    if (count == 0) return 0;
    const Index offset = size_ - order;
    const std::span later = std::span(panels_).subspan(from);
    // V, X and V again, so that one product makes the whole update.
    work_.resize(order * count + Reflectors::work_size(order, count));
    const MatrixView x =
        reflectors.find_update(*algebra_, &work_[order * count], [&](ConstMatrixView y, MatrixView sums) {
          std::fill_n(sums.data, order * count, 0.0);
          for (const Panel& panel : later) {
            if (!is_own(panel)) continue;
            const ConstMatrixView all = panel.columns;
            add_products(all.block(panel.first, 0, panel.width, panel.width), panel.first - offset,
                         all.block(panel.first + panel.width, 0, below(panel), panel.width),
                         panel.first + panel.width - offset, y, sums);
          }
          ranks_.sum("an update", std::span(sums.data, order * count));
        });
    const MatrixView three = packed_view(work_.data(), order, 3 * count);
    for (Index j = 0; j < 2 * count; ++j)
      std::copy_n(&reflectors.vectors(0, j % count), order, &three(0, j < count ? j : j + count));
    for (Panel& panel : later) {
      if (!is_own(panel)) continue;
      const Index top = panel.first - offset;
      algebra_->gemm(-1, three.block(top, 0, order - top, 2 * count), Transpose::no,
                     three.block(top, count, panel.width, 2 * count), Transpose::yes, 1,
                     panel.columns.block(panel.first, 0, order - top, panel.width));
    }
    return largest_magnitude(std::span(x.data, order * count));
  }

  void clear(std::size_t k) {
    Panel& panel = panels_[k];
    const Index first = panel.first - null_space_.dimension();
    const Index count = std::min(below(panel), panel.width);
    panel.factor = HostMatrix(count, count, 0);
    const std::span entries =
        std::span(band_.entries).subspan(first * (band_.width + 1), panel.width * (band_.width + 1));
    if (is_own(panel)) {
      // With this stride, an entry of the panel falls on its place in the band.
      const MatrixView band{entries.data(), 2 * panel.width, panel.width, band_.width};
      for (Index j = 0; j < panel.width; ++j)
        std::copy_n(&panel.columns(panel.first + j, j), panel.width - j, &band(j, j));
      if (count > 0) {
        kernels::householder_qr(panel.columns.block(panel.first + panel.width, 0, below(panel), panel.width),
                                band.block(panel.width, 0, count, panel.width), panel.factor.view());
      }
    }
    ranks_.broadcast("the band", entries, panel.owner);
    if (count == 0) return;
    ranks_.broadcast("a factor", panel.factor.values, panel.owner);
    const HostMatrix vectors = shared_vectors(panel);
    turn(k + 1, {vectors.view(), panel.factor.view()});
  }

  Context context_;
  const Ranks& ranks_;
  std::shared_ptr<const kernels::DenseAlgebra> algebra_;
  const NullSpace& null_space_;
  Index size_;
  /// The first has the columns of the null space.
  std::vector<Panel> panels_;
  /// Those of all its own panels, which apart would each waste part of a large page.
  HostMatrix columns_;
  std::vector<double> work_;
};

}  // namespace

std::unique_ptr<const Reduction> reduce_on_ranks(
    const Context& context, const Stage& stage,
    const std::function<kernels::HostMatrix(std::span<const Index>)>& gram_rows,
    const NullSpace& null_space) {
  return std::make_unique<DividedReduction>(context, stage, gram_rows, null_space);
}

}  // namespace lamina
