#pragma once

// Internal.

#include <functional>
#include <map>
#include <vector>

#include "lamina/geo/raster_view.hpp"
#include "lamina/quadrature/functionals.hpp"

namespace lamina {

/// Each has an entry for each node.
template <class Number>
struct NodeSamples {
  LargeVector<Number> values;
  /// The share of the node's cell where the raster has data.
  LargeVector<float> known;
};

struct ClassSamples {
  /// For each code that occurs, its share of each node's cell.
  std::map<Index, LargeVector<float>> shares;
  LargeVector<float> known;
};

/// Exact area means of a raster over the cells of the nodes that region_means() gave. The nodes are taken
/// tile by tile across the regions, on the context's threads, so a pixel is read about once. A pixel that is
/// refused is named by its row and column in an InputError.
class RasterSampler {
 public:
  static constexpr Index most_classes = 100;

  /// The first three must outlive it. `progress` is told the share done, on the calling thread.
  RasterSampler(const Context& context, const RasterView& raster, const Functionals& means,
                std::function<void(double)> progress);

  /// Of the first band. With `per_pixel`, values are amounts in a pixel, and the result is the amount in a
  /// squared working unit. No data count as 0. A cell on the raster's edge takes the mean of its part within,
  /// and one beyond gets NaN. Refuses negative and infinite pixels.
  [[nodiscard]] NodeSamples<double> density(bool per_pixel) const;
  /// For each band, the mean of the pixels with data, or NaN. Refuses pixels past the range of a float, and
  /// negative ones if they are `for_logarithm`.
  [[nodiscard]] std::vector<NodeSamples<float>> bands(bool for_logarithm) const;
  /// Of the first band. Refuses pixels that are not whole numbers, and more than `most_classes` codes.
  [[nodiscard]] ClassSamples classes() const;

 private:
  /// Consecutive nodes of one region in one tile.
  struct NodeRun {
    Index tile = 0;
    Index first = 0;
    Index count = 0;
    double side = 0;
  };
  struct Batch;

  void for_each_batch(const std::function<void(const Batch&)>& body) const;
  void require_room(double bytes_per_node) const;

  const Context& context_;
  const RasterView& raster_;
  const Functionals& means_;
  std::function<void(double)> progress_;
  /// By tile, row by row.
  std::vector<NodeRun> runs_;
  /// Where each batch starts in `runs_`, and where the last ends.
  std::vector<Index> batch_starts_;
};

}  // namespace lamina
