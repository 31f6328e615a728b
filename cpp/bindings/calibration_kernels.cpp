// The calibration kernels, compiled once for all the bindings that use them.
#include "catchability/calibration/block_kernel.hpp"

namespace catchability::calibration::detail {
template void run_block<1, 0>(PairBlocks&, const BlockTask&);
template void run_block<1, 1>(PairBlocks&, const BlockTask&);
template void run_block<1, 2>(PairBlocks&, const BlockTask&);
template void run_block<2, 0>(PairBlocks&, const BlockTask&);
template void run_block<2, 2>(PairBlocks&, const BlockTask&);
}  // namespace catchability::calibration::detail
