#ifdef __x86_64__
#include "kernels/cpu/algebra/band_loops.hpp"

namespace lamina::kernels {

constinit const BandLoops band_loops_avx2 = BandLoopsFor<4>::table();

}  // namespace lamina::kernels
#endif
