#pragma once

namespace lamina {

/// A task's place among those that run on its node at once, whether or not they work together. They take the
/// GPUs that they see in turn, and divide the memory of one that they share.
struct NodeShare {
  int place = 0;
  int tasks = 1;
  /// How many GPUs the tasks have between them, if that is more than each one sees.
  int gpus = 0;
};

}  // namespace lamina
