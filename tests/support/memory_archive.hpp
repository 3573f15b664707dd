#pragma once

#include <algorithm>
#include <map>
#include <variant>

#include "lamina/core/archive.hpp"
#include "lamina/core/error.hpp"

namespace lamina::testing {

/// Reads back what was written to it, without a file.
class MemoryArchive final : public ArchiveWriter, public ArchiveReader {
 public:
  void write_reals(const std::string& name, std::span<const double> values, Index /*width*/) override {
    put(name, values);
  }
  void write_integers(const std::string& name, std::span<const Index> values) override { put(name, values); }
  void write_texts(const std::string& name, std::span<const std::string> texts) override { put(name, texts); }

  [[nodiscard]] bool has(const std::string& name) const override { return arrays_.contains(name); }
  [[nodiscard]] Index size(const std::string& name) const override {
    if (!has(name)) refuse(name);
    return std::visit([](const auto& array) { return std::ssize(array); }, arrays_.at(name));
  }
  void read_reals(const std::string& name, std::span<double> values) const override { get(name, values); }
  void read_integers(const std::string& name, std::span<Index> values) const override { get(name, values); }
  void read_texts(const std::string& name, std::span<std::string> texts) const override { get(name, texts); }
  [[noreturn]] void refuse(std::string_view detail) const override { throw InputError(std::string(detail)); }

 private:
  template <class T>
  void put(const std::string& name, std::span<const T> values) {
    arrays_[name] = std::vector<T>(values.begin(), values.end());
  }
  template <class T>
  void get(const std::string& name, std::span<T> values) const {
    if (size(name) != std::ssize(values)) refuse(name);
    std::ranges::copy(std::get<std::vector<T>>(arrays_.at(name)), values.begin());
  }

  std::map<std::string, std::variant<std::vector<double>, std::vector<Index>, std::vector<std::string>>>
      arrays_;
};

}  // namespace lamina::testing
