#pragma once

#include <variant>

#include "kernels/bodies/direct.hpp"
#include "kernels/bodies/field.hpp"
#include "kernels/bodies/gram.hpp"
#include "kernels/bodies/moments.hpp"
#include "kernels/bodies/vectors.hpp"
#include "kernels/kernel.hpp"

namespace lamina::kernels {

/// A body with no overload of its own needs no scratch.
constexpr int scratch_size(const void* /*kernel*/, int /*degree*/) {
  return 0;
}

/// Each moves what its kernel reads and writes on, to a later vector of the batch. Kernels that have none of
/// these find their own way.
LAMINA_INLINE void skip(LeafMoments& in, Index from, Index to) {
  in.tree.charges += from;
  in.moments += to;
}
LAMINA_INLINE void skip(MergeMoments& in, Index /*from*/, Index to) {
  in.moments += to;
}
LAMINA_INLINE void skip(FarField& in, Index from, Index to) {
  in.sources.moments += from;
  in.locals += to;
}
LAMINA_INLINE void skip(ShiftLocals& in, Index /*from*/, Index to) {
  in.locals += to;
}
LAMINA_INLINE void skip(LeafValues& in, Index from, Index to) {
  in.locals += from;
  in.values += to;
}
LAMINA_INLINE void skip(GroupMoments& in, Index from, Index to) {
  in.from += from;
  in.to += to;
}
LAMINA_INLINE void skip(GroupValues& in, Index from, Index to) {
  in.from += from;
  in.to += to;
}

template <class Arguments>
concept Skips = requires(Arguments& arguments) { skip(arguments, 0, 0); };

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
    if constexpr (Skips<Arguments>) {
      const Batch& batch = arguments.batch;
      const Index vector = batch.items == 0 ? 0 : item / batch.items;
      Arguments own = arguments;
      skip(own, vector * batch.from, vector * batch.to);
      run<Lanes, degree>(own, item - vector * batch.items, shared);
    } else {
      run<Lanes, degree>(arguments, item, shared);
    }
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
