#pragma once

// Internal.

#include <functional>
#include <map>
#include <vector>

#include "lamina/geo/sampling/raster_view.hpp"
#include "lamina/quadrature/functionals.hpp"

namespace lamina {

/// A smaller share of a cell without data is put down to rounding.
inline constexpr float least_cell_gap = 1e-6F;

/// Each has an entry for each node.
template <class Number>
struct NodeSamples {
  LargeVector<Number> values;
  /// The share of the node's ground where the raster has data.
  LargeVector<float> known;
  /// For a density, the share that lies beyond the raster.
  LargeVector<float> beyond;
};

struct ClassSamples {
  /// For each code that occurs, its share of each node's ground.
  std::map<Index, LargeVector<float>> shares;
  LargeVector<float> known;
};

/// Exact area means of a raster over the ground that regions have in the cells of their nodes. The nodes are
/// taken tile by tile across the regions, on the context's threads, so a pixel is read about once. A pixel
/// that is refused is named by its row and column in an InputError. Warnings go to the raster's view. Where
/// ranks divide the nodes, sampling is collective, and each reads the pixels under its own.
class RasterSampler {
 public:
  static constexpr Index most_classes = 100;

  /// `means` are the region_means() of `regions`, or some of their nodes. These and the raster must outlive
  /// it. `progress` is told the share done, on the calling thread.
  RasterSampler(const Context& context, const RasterView& raster, const Functionals& means,
                std::vector<const Region*> regions, std::function<void(double)> progress);
  /// For regions side by side.
  [[nodiscard]] static std::vector<const Region*> each_of(std::span<const Region> regions);

  /// Of the first band. With `per_pixel`, values are amounts in a pixel, and the result is the amount in a
  /// squared working unit. No data and ground beyond the raster count as 0. Refuses negative and infinite
  /// pixels. Like bands(), it looks for nodata codes, and warns if the raster holds classes.
  [[nodiscard]] NodeSamples<double> density(bool per_pixel) const;
  /// For each band, the mean of the pixels with data, or NaN. Refuses negative ones if they are
  /// `for_logarithm`.
  [[nodiscard]] std::vector<NodeSamples<float>> bands(bool for_logarithm) const;
  /// Of the first band. Refuses pixels that are not whole numbers, and more than `most_classes` codes.
  [[nodiscard]] ClassSamples classes() const;

 private:
  /// Consecutive nodes of one region in one tile.
  struct NodeRun {
    Index tile = 0;
    Index first = 0;
    Index count = 0;
    Index region = 0;
  };
  struct Batch;

  void for_each_batch(const std::function<void(const Batch&)>& body) const;
  void require_room(double bytes_per_node) const;
  void warn_if_classes(std::string_view taken_as) const;

  const Context& context_;
  const RasterView& raster_;
  const Functionals& means_;
  std::vector<const Region*> regions_;
  std::function<void(double)> progress_;
  /// By tile, row by row.
  std::vector<NodeRun> runs_;
  /// Where each batch starts in `runs_`, and where the last ends.
  std::vector<Index> batch_starts_;
};

}  // namespace lamina
