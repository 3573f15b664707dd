#pragma once

#include <fmt/format.h>

#include <algorithm>
#include <optional>

#include "lamina/core/context.hpp"
#include "lamina/core/division.hpp"
#include "lamina/core/error.hpp"
#include "lamina/core/messages.hpp"

namespace lamina {

/// What the steps of a workflow share: its context, and the warnings of its result.
class Job {
 public:
  Job(Context context, Warnings& kept) : context_(std::move(context)), kept_(kept) {}

  [[nodiscard]] const Context& context() const { return context_; }
  void searches_done() const {
    if (context_.journal() != nullptr) context_.journal()->searches_done();
  }

  void warn(std::string warning) {
    // One file may be read in two roles.
    if (std::ranges::find(kept_, warning) != kept_.end()) return;
    context_.announce(warning);
    kept_.push_back(std::move(warning));
  }
  void warn_each(const Warnings& warnings) {
    for (const std::string& warning : warnings) warn(warning);
  }

 private:
  Context context_;
  Warnings& kept_;
};

/// Refuses an option that is given but not `sound`, and says what is `wanted` instead.
inline void require_option(std::string_view option, std::optional<double> value, bool sound,
                           std::string_view wanted) {
  if (value && !sound) throw InputError(fmt::format("`{}` cannot be '{}'; give {}", option, *value, wanted));
}

}  // namespace lamina
