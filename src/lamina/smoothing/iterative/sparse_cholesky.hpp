#pragma once

#include <memory>
#include <span>
#include <string>

#include "lamina/smoothing/iterative/sparse_factor.hpp"

namespace lamina {

/// The factorisation P' L L' P of A A' + diagonal I by CHOLMOD, on the calling thread. One thread at a time.
class SparseCholesky {
 public:
  struct Options {
    /// Takes the transpose of the given matrix for A.
    bool transposed = false;
    /// Makes L itself the factor, as System::root needs. Otherwise CHOLMOD may keep L D L'.
    bool with_root = false;
    /// The messages of LimitError and of ConditioningError.
    std::string out_of_memory;
    std::string spoilt;
  };
  /// Finds the pattern of L for a matrix with so many rows.
  SparseCholesky(SparseFactor matrix, Index rows, Options options);
  ~SparseCholesky();

  /// About what factorise() takes.
  [[nodiscard]] double bytes() const;
  void factorise(double diagonal);

  /// The whole matrix, or L' P.
  enum class System { whole, root };
  /// Solves in place, for each column.
  void solve(System system, std::span<double> columns);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace lamina
