#pragma once

#include <variant>

#include "kernels/bodies/direct.hpp"
#include "kernels/bodies/field.hpp"
#include "kernels/bodies/gram.hpp"
#include "kernels/bodies/moments.hpp"
#include "kernels/kernel.hpp"

namespace lamina::kernels {

/// A body with no overload of its own needs no scratch.
constexpr int scratch_size(const void* /*kernel*/, int /*degree*/) {
  return 0;
}

/// A kernel with its degree fixed: the functor that every back end launches.
template <class Arguments, int degree>
struct Body {
  static constexpr const char* label = Arguments::label;
  /// Numbers that the lanes of a team share while they work on an item; a multiple of most_lanes.
  static constexpr int scratch =
      larger(most_lanes, scratch_size(static_cast<const Arguments*>(nullptr), degree));

  Arguments arguments;

  template <class Lanes>
  LAMINA_INLINE void run_item(Index item, double* shared) const {
    run<Lanes, degree>(arguments, item, shared);
  }
};

/// Calls `launcher(body)` with the Body that `kernel` stands for.
template <class Launcher>
void dispatch(const Kernel& kernel, const Launcher& launcher) {
  std::visit(
      [&]<class Arguments>(const Arguments& arguments) {
        if constexpr (requires { arguments.degree; }) {
          static_assert(highest_degree == 3);
          if (arguments.degree == 0) launcher(Body<Arguments, 0>{arguments});
          if (arguments.degree == 1) launcher(Body<Arguments, 1>{arguments});
          if (arguments.degree == 2) launcher(Body<Arguments, 2>{arguments});
          if (arguments.degree == 3) launcher(Body<Arguments, 3>{arguments});
        } else {
          launcher(Body<Arguments, 0>{arguments});
        }
      },
      kernel.arguments);
}

}  // namespace lamina::kernels
