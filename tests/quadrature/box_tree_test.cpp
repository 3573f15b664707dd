#include "lamina/quadrature/box_tree.hpp"

#include <gtest/gtest.h>

#include "tests/support/numbers.hpp"

namespace lamina {
namespace {

/// Boxes and points with whole coordinates, so that many touch, coincide or lie equally far off.
std::vector<Box> lattice_boxes(unsigned seed, Index count) {
  std::vector<double> numbers = testing::uniform_numbers(seed, 4 * count, 0, 20);
  for (double& number : numbers) number = std::floor(number);
  std::vector<Box> boxes(count);
  for (Index i = 0; i < count; ++i) {
    const double* drawn = &numbers[4 * i];
    boxes[i] = {drawn[0], drawn[1], drawn[0] + std::fmod(drawn[2], 3), drawn[1] + std::fmod(drawn[3], 2)};
  }
  return boxes;
}

TEST(BoxTree, FindsWhatLookingAtEveryBoxFinds) {
  for (const Index size : {0, 1, 5, 700}) {
    const std::vector<Box> boxes = lattice_boxes(1, size);
    const BoxTree tree(boxes);
    for (const Box& query : lattice_boxes(2, 50)) {
      std::vector<double> gaps;
      std::vector<Index> touching;
      for (Index i = 0; i < size; ++i) {
        const Box& box = boxes[i];
        // The point of the query that is nearest to the box.
        const double x = std::clamp(box.left, query.left, query.right);
        const double y = std::clamp(box.bottom, query.bottom, query.top);
        gaps.push_back(
            std::hypot(x - std::clamp(x, box.left, box.right), y - std::clamp(y, box.bottom, box.top)));
        if (gaps.back() == 0) touching.push_back(i);
      }
      std::vector<Index> found = tree.touching(query);
      std::ranges::sort(found);
      EXPECT_EQ(found, touching);
    }
  }
}

}  // namespace
}  // namespace lamina
