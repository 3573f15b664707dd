#ifdef __x86_64__
#include "kernels/cpu/algebra/band_loops.hpp"

namespace lamina::kernels {

constinit const BandLoops band_loops_avx512 = BandLoopsFor<8>::table();

}  // namespace lamina::kernels
#endif
