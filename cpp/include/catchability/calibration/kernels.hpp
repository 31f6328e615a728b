// The compiled kernels, one set for each shape of model.
#pragma once

#include "catchability/calibration/mode_kernel.hpp"
#include "catchability/calibration/quadrature_kernel.hpp"

namespace catchability::calibration::detail {

struct Kernels {
  void (*modes)(PairBlocks&, const KernelBuffers&, const ModeTask&);
  void (*quadrature)(PairBlocks&, const KernelBuffers&, const QuadratureTask&);
};

template <template <class, int, int> class Kernel, int D, int P, class Task>
void run_kernel(PairBlocks& blocks, const KernelBuffers& buffers, const Task& task) {
  numerics::vectorised([&](auto pack) CATCHABILITY_KERNEL {
    Kernel<typename decltype(pack)::Type, D, P>(blocks, buffers, task).run();
  });
}

template <int D, int P>
Kernels kernels_for() {
  return {run_kernel<ModeKernel, D, P, ModeTask>,
          run_kernel<QuadratureKernel, D, P, QuadratureTask>};
}

// The kernels are slow to compile, so a program may instantiate them in one file of its own.
#ifdef CATCHABILITY_EXTERN_KERNELS
extern template Kernels kernels_for<1, 0>();
extern template Kernels kernels_for<1, 1>();
extern template Kernels kernels_for<1, 2>();
extern template Kernels kernels_for<2, 0>();
extern template Kernels kernels_for<2, 2>();
#endif

inline Kernels choose_kernels(int effects, int columns) {
  if (effects == 2) return columns == 2 ? kernels_for<2, 2>() : kernels_for<2, 0>();
  if (columns == 1) return kernels_for<1, 1>();
  return columns == 2 ? kernels_for<1, 2>() : kernels_for<1, 0>();
}

}  // namespace catchability::calibration::detail
