#include "kernels/cpu/algebra/band_loops.hpp"

namespace lamina::kernels {

constinit const BandLoops band_loops_baseline = BandLoopsFor<2>::table();

}  // namespace lamina::kernels
