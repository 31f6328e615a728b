// The calibration kernels, compiled once for all the bindings that use them.
#include "catchability/calibration/kernels.hpp"

namespace catchability::calibration::detail {
template Kernels kernels_for<1, 0>();
template Kernels kernels_for<1, 1>();
template Kernels kernels_for<1, 2>();
template Kernels kernels_for<2, 0>();
template Kernels kernels_for<2, 2>();
}  // namespace catchability::calibration::detail
