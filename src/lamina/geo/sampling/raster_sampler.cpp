#include "lamina/geo/sampling/raster_sampler.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <mutex>

#include "lamina/core/division.hpp"
#include "lamina/core/error.hpp"
#include "lamina/geo/sampling/nodata_watch.hpp"

namespace lamina {
namespace {

constexpr double most_tile_cells = 128;
constexpr double most_tile_pixels = 1024;
constexpr Index most_batch_nodes = Index{1} << 15;

/// Squares of the grid's cells, each of which mostly takes one read.
Grid reading_tiles(const RasterView& raster, const Functionals& means) {
  const Grid& grid = *means.grid;
  std::vector<Point> points;
  for (Index j = 0; j < means.nodes(); j += means.nodes() / 64 + 1) {
    const Point at{means.node(j)[0], means.node(j)[1]};
    points.insert(points.end(), {at, {at.x + grid.cell, at.y}, {at.x, at.y + grid.cell}});
  }
  raster.to_pixels(points);
  std::vector<double> widths;
  for (std::size_t k = 0; k < points.size(); k += 3) {
    const Point across{points[k + 1].x - points[k].x, points[k + 1].y - points[k].y};
    const Point up{points[k + 2].x - points[k].x, points[k + 2].y - points[k].y};
    const double width =
        std::sqrt((std::abs(across.x) + std::abs(up.x)) * (std::abs(across.y) + std::abs(up.y)));
    if (std::isfinite(width) && width > 0) widths.push_back(width);
  }
  std::ranges::sort(widths);
  const double pixels_per_cell = widths.empty() ? 1 : widths[widths.size() / 2];
  const auto cells = static_cast<Index>(std::clamp(most_tile_pixels / pixels_per_cell, 1.0, most_tile_cells));
  return {grid.left, grid.top, grid.cell * static_cast<double>(cells), (grid.columns + cells - 1) / cells,
          (grid.rows + cells - 1) / cells};
}

void check_class_count(const RasterView& raster, Index count) {
  if (count <= RasterSampler::most_classes) return;
  throw InputError(fmt::format(
      "{}: it has more than {} codes under the regions; merge classes, or give a quantity as `covariate`",
      raster.source().name, RasterSampler::most_classes));
}

}  // namespace

struct RasterSampler::Batch {
  std::vector<Index> nodes;
  std::vector<SquareCell> cells;
};

RasterSampler::RasterSampler(const Context& context, const RasterView& raster, const Functionals& means,
                             std::vector<const Region*> regions, std::function<void(double)> progress)
    : context_(context),
      raster_(raster),
      means_(means),
      regions_(std::move(regions)),
      progress_(std::move(progress)) {
  if (!means.grid || std::ssize(means.levels) != means.size() || std::ssize(regions_) != means.size() ||
      std::ranges::count(means.levels, Functionals::scattered) > 0) {
    throw InputError("a raster is sampled for means over regions on a grid; give those");
  }
  const Grid tiles = reading_tiles(raster, means);
  for (Index i = 0; i < means.size(); ++i) {
    for (Index j = means.starts[i]; j < means.starts[i + 1]; ++j) {
      const Index tile = cell_of(tiles, means.node(j)[0], means.node(j)[1]);
      if (j == means.starts[i] || tile != runs_.back().tile) runs_.push_back({tile, j, 0, i});
      ++runs_.back().count;
    }
  }
  std::ranges::stable_sort(runs_, {}, &NodeRun::tile);
  for (Index r = 0, nodes = 0; r < std::ssize(runs_); ++r) {
    if (r == 0 || runs_[r].tile != runs_[r - 1].tile || nodes >= most_batch_nodes) {
      batch_starts_.push_back(r);
      nodes = 0;
    }
    nodes += runs_[r].count;
  }
  batch_starts_.push_back(std::ssize(runs_));
}

std::vector<const Region*> RasterSampler::each_of(std::span<const Region> regions) {
  std::vector<const Region*> pointers(regions.size());
  std::ranges::transform(regions, pointers.begin(), [](const Region& region) { return &region; });
  return pointers;
}

void RasterSampler::for_each_batch(const std::function<void(const Batch&)>& body) const {
  const Index count = std::ssize(batch_starts_) - 1;
  const Index step = std::max(Index{8} * context_.threads(), count / 100);
  for (Index done = 0; done < count; done += step) {
    const Index end = std::min(done + step, count);
    context_.parallel_for(end - done, [&](Index b) {
      Batch batch;
      std::vector<Point> centres;
      const Index last = batch_starts_[done + b + 1] - 1;
      for (Index r = batch_starts_[done + b]; r <= last; ++r) {
        for (Index j = runs_[r].first; j < runs_[r].first + runs_[r].count; ++j) {
          batch.nodes.push_back(j);
          centres.push_back({means_.node(j)[0], means_.node(j)[1]});
        }
        const Index i = runs_[r].region;
        if (r < last && runs_[r + 1].region == i) continue;
        const double side = std::ldexp(means_.grid->cell, -means_.levels[i]);
        std::vector<CellGround> grounds = ground_in_cells(*regions_[i], centres, side);
        for (std::size_t k = 0; k < centres.size(); ++k)
          batch.cells.push_back({centres[k], side, std::move(grounds[k])});
        centres.clear();
      }
      body(batch);
    });
    progress_(static_cast<double>(end) / static_cast<double>(count));
  }
}

void RasterSampler::require_room(double bytes_per_node) const {
  context_.require_memory(bytes_per_node * static_cast<double>(means_.nodes()),
                          fmt::format("sampling {} at {} nodes", raster_.source().name, means_.nodes()),
                          "use a coarser grid, or fewer bands or classes");
}

void RasterSampler::warn_if_classes(std::string_view taken_as) const {
  const RasterSource& source = raster_.source();
  if (source.sign_of_classes.empty()) return;
  raster_.warn(fmt::format(
      "{}: it has {}, so it likely holds classes, such as land cover, but its codes are taken as {}; give "
      "such a raster to disaggregate or risk as `classes`",
      source.name, source.sign_of_classes, taken_as));
}

NodeSamples<double> RasterSampler::density(bool per_pixel) const {
  require_room(sizeof(double) + 2 * sizeof(float));
  warn_if_classes("people");
  NodeSamples<double> samples{LargeVector<double>(means_.nodes()), LargeVector<float>(means_.nodes()),
                              LargeVector<float>(means_.nodes())};
  NodataWatch all(raster_, 0);
  std::mutex adding;
  for_each_batch([&](const Batch& batch) {
    NodataWatch watch(raster_, 0);
    struct Sums {
      double amount = 0;
      double within = 0;
      double known = 0;
    };
    std::vector<Sums> sums(batch.nodes.size());
    visit_cell_pixels(raster_, 1, batch.cells, [&](const CellPixels& under) {
      Sums part;
      for (const auto& [position, fraction] : under.pixels) {
        const double value = under.bands[0][position];
        part.within += fraction;
        if (std::isnan(value)) continue;
        if (value < 0 || std::isinf(value))
          refuse_pixel(raster_, under, 0, position, "people cannot be negative or infinite", declare_nodata);
        watch.see(under, position);
        part.amount += value * fraction;
        part.known += fraction;
      }
      const SquareCell& cell = batch.cells[under.cell];
      Sums& sum = sums[under.cell];
      sum.amount +=
          part.amount * (per_pixel ? 1 / (cell.side * cell.side * cell.ground.share) : under.pixel_share);
      sum.within += part.within * under.pixel_share;
      sum.known += part.known * under.pixel_share;
    });
    for (std::size_t k = 0; k < sums.size(); ++k) {
      samples.values[batch.nodes[k]] = sums[k].amount;
      samples.known[batch.nodes[k]] = static_cast<float>(sums[k].known);
      samples.beyond[batch.nodes[k]] = static_cast<float>(1 - sums[k].within);
    }
    const std::scoped_lock lock(adding);
    all.add(watch);
  });
  all.warn(context_);
  return samples;
}

std::vector<NodeSamples<float>> RasterSampler::bands(bool for_logarithm) const {
  warn_if_classes("amounts");
  const Index count = std::ssize(raster_.source().bands);
  require_room(static_cast<double>(2 * sizeof(float) * count));
  std::vector<NodeSamples<float>> samples(count);
  for (NodeSamples<float>& band : samples)
    band = {LargeVector<float>(means_.nodes()), LargeVector<float>(means_.nodes())};
  std::vector<NodataWatch> fresh;
  fresh.reserve(count);
  for (Index band = 0; band < count; ++band) fresh.emplace_back(raster_, band);
  std::vector<NodataWatch> all = fresh;
  std::mutex adding;
  for_each_batch([&](const Batch& batch) {
    std::vector<NodataWatch> watches = fresh;
    const Index size = std::ssize(batch.nodes);
    std::vector<double> amounts(count * size);
    std::vector<double> shares(count * size);
    visit_cell_pixels(raster_, count, batch.cells, [&](const CellPixels& under) {
      for (Index band = 0; band < count; ++band) {
        double amount = 0;
        double known = 0;
        for (const auto& [position, fraction] : under.pixels) {
          const double value = under.bands[band][position];
          if (std::isnan(value)) continue;
          watches[band].see(under, position);
          if (for_logarithm && value < 0) {
            refuse_pixel(raster_, under, band, position, "`log_covariate` takes no negative value",
                         fmt::format("give it as `covariate`, or {}", declare_nodata));
          }
          amount += value * fraction;
          known += fraction;
        }
        amounts[band * size + under.cell] += amount * under.pixel_share;
        shares[band * size + under.cell] += known * under.pixel_share;
      }
    });
    for (Index band = 0; band < count; ++band) {
      for (Index k = 0; k < size; ++k) {
        const double known = shares[band * size + k];
        samples[band].values[batch.nodes[k]] =
            static_cast<float>(known > 0 ? amounts[band * size + k] / known : std::nan(""));
        samples[band].known[batch.nodes[k]] = static_cast<float>(known);
      }
      const std::scoped_lock lock(adding);
      all[band].add(watches[band]);
    }
  });
  for (NodataWatch& watch : all) watch.warn(context_);
  return samples;
}

ClassSamples RasterSampler::classes() const {
  require_room(sizeof(float));
  ClassSamples samples{.known = LargeVector<float>(means_.nodes())};
  std::mutex columns;
  for_each_batch([&](const Batch& batch) {
    std::vector<double> codes;
    std::vector<std::vector<double>> shares;
    std::size_t last = 0;
    visit_cell_pixels(raster_, 1, batch.cells, [&](const CellPixels& under) {
      for (const auto& [position, fraction] : under.pixels) {
        const double code = under.bands[0][position];
        if (std::isnan(code)) continue;
        if (codes.empty() || codes[last] != code) last = std::ranges::find(codes, code) - codes.begin();
        if (last == codes.size()) {
          if (code != std::floor(code)) {
            refuse_pixel(raster_, under, 0, position, "the codes of `classes` are whole numbers",
                         "give a quantity as `covariate`");
          }
          if (std::abs(code) > 1e15)
            refuse_pixel(raster_, under, 0, position, "that is too large for a code", declare_nodata);
          codes.push_back(code);
          check_class_count(raster_, std::ssize(codes));
          shares.emplace_back(batch.nodes.size());
        }
        shares[last][under.cell] += fraction * under.pixel_share;
      }
    });
    std::vector<double> known(batch.nodes.size());
    const std::scoped_lock lock(columns);
    for (std::size_t c = 0; c < codes.size(); ++c) {
      const auto code = static_cast<Index>(codes[c]);
      if (!samples.shares.contains(code)) {
        check_class_count(raster_, std::ssize(samples.shares) + 1);
        require_room(sizeof(float));
      }
      LargeVector<float>& column = samples.shares.try_emplace(code, means_.nodes(), 0.0F).first->second;
      for (std::size_t k = 0; k < known.size(); ++k) {
        column[batch.nodes[k]] = static_cast<float>(shares[c][k]);
        known[k] += shares[c][k];
      }
    }
    for (std::size_t k = 0; k < known.size(); ++k)
      samples.known[batch.nodes[k]] = static_cast<float>(known[k]);
  });
  std::vector<double> own_codes;
  own_codes.reserve(samples.shares.size());
  for (const auto& [code, shares] : samples.shares) own_codes.push_back(static_cast<double>(code));
  for (const double code : from_all(context_, "the classes", std::move(own_codes))) {
    samples.shares.try_emplace(static_cast<Index>(code), means_.nodes(), 0.0F);
    check_class_count(raster_, std::ssize(samples.shares));
  }
  return samples;
}

}  // namespace lamina
