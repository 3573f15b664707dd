#ifdef __x86_64__
#include "kernels/cpu/algebra/sweep_tiles.hpp"

namespace lamina::kernels {

void sweep_tile_avx512(const SweepTile& tile) {
  SweepTileFor<8>::run(tile);
}

}  // namespace lamina::kernels
#endif
