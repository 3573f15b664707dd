#include "kernels/cpu/algebra/sweep_tiles.hpp"

namespace lamina::kernels {

void sweep_tile_baseline(const SweepTile& tile) {
  SweepTileFor<2>::run(tile);
}

}  // namespace lamina::kernels
