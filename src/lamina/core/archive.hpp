#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "lamina/core/index.hpp"

// Named arrays, through which plans and fits are stored. A name is a path such as "fits/0/lambda". The file
// layer supplies HDF5.
namespace lamina {

class ArchiveWriter {
 public:
  virtual ~ArchiveWriter() = default;

  /// With a `width` above 1, the array is stored as rows of that many.
  virtual void write_reals(const std::string& name, std::span<const double> values, Index width = 1) = 0;
  virtual void write_integers(const std::string& name, std::span<const Index> values) = 0;
  virtual void write_texts(const std::string& name, std::span<const std::string> texts) = 0;

  /// A long array that comes in parts.
  struct Parts {
    Index size = 0;
    Index width = 1;
    /// For whole numbers: none is larger, or negative.
    std::optional<Index> greatest;
    /// The parts in order, each of whole rows, until they make up the size.
    std::function<std::vector<double>()> next;
  };
  /// By default it is put together first.
  virtual void write_parts(const std::string& name, const Parts& parts) {
    std::vector<double> all;
    while (std::ssize(all) < parts.size) {
      const std::vector<double> part = parts.next();
      all.insert(all.end(), part.begin(), part.end());
    }
    if (!parts.greatest) return write_reals(name, all, parts.width);
    write_integers(name, std::vector<Index>(all.begin(), all.end()));
  }

  void write_real(const std::string& name, double value) { write_reals(name, {&value, 1}); }
  void write_integer(const std::string& name, Index value) { write_integers(name, {&value, 1}); }
  void write_text(const std::string& name, const std::string& text) { write_texts(name, {&text, 1}); }
};

/// Every reading function calls refuse() if the array is missing, or not of the type and size asked for.
class ArchiveReader {
 public:
  virtual ~ArchiveReader() = default;

  [[nodiscard]] virtual bool has(const std::string& name) const = 0;
  /// The number of entries.
  [[nodiscard]] virtual Index size(const std::string& name) const = 0;
  virtual void read_reals(const std::string& name, std::span<double> values) const = 0;
  virtual void read_integers(const std::string& name, std::span<Index> values) const = 0;
  virtual void read_texts(const std::string& name, std::span<std::string> texts) const = 0;
  /// Throws an InputError that names the file and says that it is damaged, with this detail.
  [[noreturn]] virtual void refuse(std::string_view detail) const = 0;

  [[nodiscard]] std::vector<double> reals(const std::string& name) const {
    std::vector<double> values(size(name));
    read_reals(name, values);
    return values;
  }
  [[nodiscard]] std::vector<Index> integers(const std::string& name) const {
    std::vector<Index> values(size(name));
    read_integers(name, values);
    return values;
  }
  [[nodiscard]] std::vector<std::string> texts(const std::string& name) const {
    std::vector<std::string> values(size(name));
    read_texts(name, values);
    return values;
  }
  [[nodiscard]] double real(const std::string& name) const {
    double value = 0;
    read_reals(name, {&value, 1});
    return value;
  }
  [[nodiscard]] Index integer(const std::string& name) const {
    Index value = 0;
    read_integers(name, {&value, 1});
    return value;
  }
  [[nodiscard]] std::string text(const std::string& name) const {
    std::string value;
    read_texts(name, {&value, 1});
    return value;
  }
};

}  // namespace lamina
