#include "lamina/smoothing/dense/reduction.hpp"

namespace lamina {

void write_matrix(ArchiveWriter& archive, const std::string& name, const kernels::DeviceMatrix& matrix) {
  if (matrix.values.memory()->is_host()) {
    archive.write_reals(name, std::span(matrix.values.data(), matrix.values.size()), matrix.rows);
  } else {
    archive.write_reals(name, matrix.values.to_host(), matrix.rows);
  }
}

kernels::DeviceMatrix read_matrix(const ArchiveReader& archive, const std::string& name,
                                  const kernels::MemoryHandle& memory, Index order) {
  kernels::DeviceMatrix matrix(kernels::host_memory(), order, order);
  archive.read_reals(name, std::span(matrix.values.data(), matrix.values.size()));
  matrix.values = std::move(matrix.values).moved_to(memory);
  return matrix;
}

Reduction::Reduction(const ArchiveReader& archive, const kernels::MemoryHandle& memory,
                     const NullSpace& null_space)
    : gram_(read_matrix(archive, "factorisation/matrix", memory, null_space.size())),
      band_{null_space.size() - null_space.dimension(), archive.integer("factorisation/band_width"),
            archive.reals("factorisation/band")},
      removed_magnitude_(archive.real("factorisation/removed_magnitude")) {
  constexpr Index widest = 1024;
  if (band_.width < 0 || band_.width > widest || band_.width % kernels::band_step != 0 ||
      (band_.width == 0) != archive.has("factorisation/eigenvectors") ||
      std::ssize(band_.entries) != band_.order * (band_.width + 1)) {
    archive.refuse("its band has the wrong shape");
  }
}

std::vector<double> Reduction::times_gram(std::span<const double> coefficients) const {
  const kernels::Mirror<double> from(algebra().memory(), coefficients);
  kernels::DeviceArray<double> to(algebra().memory(), gram_.rows);
  algebra().symm(gram(), kernels::Triangle::upper, kernels::packed_view(from.data(), gram_.rows),
                 kernels::packed_view(to.data(), gram_.rows));
  return to.to_host();
}

void Reduction::save(ArchiveWriter& archive) const {
  write_matrix(archive, "factorisation/matrix", gram_);
  archive.write_integer("factorisation/band_width", band_.width);
  archive.write_reals("factorisation/band", band_.entries, band_.width + 1);
  archive.write_real("factorisation/removed_magnitude", removed_magnitude_);
}

}  // namespace lamina
