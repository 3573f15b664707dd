#include <Eigen/Core>
#include <cmath>
#include <numbers>

#include "kernels/dense_algebra.hpp"
#include "kernels/device_array.hpp"
#include "tests/backends/suite.hpp"

namespace lamina::testing {
namespace {

using Eigen::MatrixXd;
using kernels::Transpose;

/// A copy of a matrix in the algebra's memory, with gaps between its columns.
class Uploaded {
 public:
  Uploaded(const kernels::DenseAlgebra& algebra, const MatrixXd& matrix)
      : rows_(matrix.rows()), columns_(matrix.cols()) {
    MatrixXd padded = MatrixXd::Constant(rows_ + gap, columns_, filler);
    padded.bottomRows(rows_) = matrix;
    array_ = {algebra.memory(), std::span<const double>(padded.data(), padded.size())};
  }

  kernels::MatrixView view() { return {array_.data() + gap, rows_, columns_, rows_ + gap}; }

  [[nodiscard]] MatrixXd downloaded() const {
    MatrixXd padded(rows_ + gap, columns_);
    array_.download(std::span<double>(padded.data(), padded.size()));
    EXPECT_TRUE((padded.topRows(gap).array() == filler).all()) << "the gaps were written to";
    return padded.bottomRows(rows_);
  }

 private:
  static constexpr Index gap = 2;
  static constexpr double filler = 1e6;

  Index rows_;
  Index columns_;
  kernels::DeviceArray<double> array_;
};

TEST_P(OnBackend, ProductsMatchEigen) {
  const kernels::DenseAlgebra& algebra = context().backend().dense();
  for (const Index columns : {1, 4}) {
    const MatrixXd a = MatrixXd::Random(7, 7);
    const MatrixXd b = MatrixXd::Random(7, columns);
    Uploaded on_a(algebra, a);
    Uploaded on_b(algebra, b);
    Uploaded on_c(algebra, MatrixXd::Constant(7, columns, std::nan("")));
    algebra.gemm(2, on_a.view(), Transpose::yes, on_b.view(), Transpose::no, 0, on_c.view());
    EXPECT_TRUE(on_c.downloaded().isApprox(2 * a.transpose().lazyProduct(b)));

    algebra.symm(on_a.view(), kernels::Triangle::upper, on_b.view(), on_c.view());
    const MatrixXd c = on_c.downloaded();
    EXPECT_TRUE(c.isApprox(MatrixXd(a.selfadjointView<Eigen::Upper>()).lazyProduct(b)));

    const MatrixXd outer = b.lazyProduct(c.transpose());
    MatrixXd expected = a;
    expected.triangularView<Eigen::Lower>() = a - outer - outer.transpose();
    algebra.syr2k(-1, on_b.view(), on_c.view(), on_a.view());
    EXPECT_TRUE(on_a.downloaded().isApprox(expected));

    algebra.gemm(1, on_b.view(), Transpose::no, on_c.view(), Transpose::yes, 3, on_a.view());
    EXPECT_TRUE(on_a.downloaded().isApprox(outer + 3 * expected));
  }
}

TEST_P(OnBackend, ScalesBothSides) {
  const kernels::DenseAlgebra& algebra = context().backend().dense();
  const MatrixXd a = MatrixXd::Random(5, 5);
  const MatrixXd scales = MatrixXd::Random(5, 1);
  Uploaded scaled(algebra, MatrixXd::Zero(5, 5));
  algebra.scale_both_sides(Uploaded(algebra, a).view(), Uploaded(algebra, scales).view().data, scaled.view());
  EXPECT_TRUE(scaled.downloaded().isApprox(a.cwiseProduct(scales.lazyProduct(scales.transpose()))));
}

TEST_P(OnBackend, FindsTheEigensystemOfSecondDifferences) {
  const kernels::DenseAlgebra& algebra = context().backend().dense();
  MatrixXd differences = 2 * MatrixXd::Identity(9, 9);
  differences.diagonal(-1).setConstant(-1);
  Uploaded on_vectors(algebra, differences);
  Uploaded on_values(algebra, MatrixXd::Zero(9, 1));
  algebra.eigensystem(on_vectors.view(), on_values.view().data);
  const MatrixXd vectors = on_vectors.downloaded();
  const MatrixXd values = on_values.downloaded();
  for (int k = 0; k < 9; ++k) {
    const double angle = (k + 1) * std::numbers::pi / 10;
    EXPECT_NEAR(values(k), 2 - 2 * std::cos(angle), 1e-14);
    EXPECT_NEAR(std::abs(vectors(0, k)), std::sin(angle) / std::sqrt(5), 1e-14);
  }
}

}  // namespace
}  // namespace lamina::testing
