// The modes of the pair effects, and the likelihoods that expand about them.
#pragma once

#include <array>
#include <cstdint>

#include "catchability/calibration/block_view.hpp"

namespace catchability::calibration::detail {

/// What to do about the pair effects.
enum class Integral : std::int8_t {
  maximised,   ///< Put them at their mode: the penalised likelihood.
  laplace,     ///< Laplace's approximation.
  quadrature,  ///< Adaptive quadrature, for which the modes are only the nodes' centres.
};

/// Blocks [first, last), at most kBlocksAtOnce of them.
struct ModeTask {
  Index first, last;
  Integral integral;
  /// The search stops after a step that moves no predictor more than this, which leaves an error
  /// of about half its square. Infinity takes the modes as they are.
  double tolerance;
};

inline constexpr int kBlocksAtOnce = 32;
inline constexpr double kExactMode = 2e-5, kRoughMode = 0.3;

template <class T, int D, int P>
class ModeKernel {
  static constexpr Index W = T::lanes;
  using Effects = std::array<T, D>;
  using Row = typename BlockView<T, D, P>::Row;

 public:
  CATCHABILITY_INLINE ModeKernel(PairBlocks& blocks, const KernelBuffers& buffers,
                                 const ModeTask& task)
      : blocks_(blocks),
        buffers_(buffers),
        task_(task),
        view_(blocks, buffers),
        theta_(buffers.theta),
        sd_(buffers.theta + blocks.columns) {}

  CATCHABILITY_INLINE void run() {
    if (task_.tolerance < numerics::kInfinity) find_modes();
    const bool quadrature = task_.integral == Integral::quadrature;
    for (Index block = task_.first; block < task_.last; ++block) {
      if (quadrature && !blocks_.blocks[block].has_large_catch) continue;
      view_.load(block);
      const T share = quadrature ? view_.state(PairBlocks::kLarge) : T(1.0);
      expand_about_mode(share).store(buffers_.values + block * W);
    }
  }

 private:
  /// One block's steps form a long chain, so the blocks take turns and the processor overlaps them.
  CATCHABILITY_INLINE void find_modes() {
    const bool no_effects = sd_[0] == 0 && sd_[D - 1] == 0;
    std::array<Index, kBlocksAtOnce> open{};
    int count = 0;
    for (Index block = task_.first; block < task_.last; ++block) {
      view_.load(block);
      step_mode();
      if (no_effects) view_.mode.fill(0.0);
      view_.store();
      open[count++] = block;
    }
    if (no_effects && task_.integral != Integral::quadrature) return;
    for (int iteration = 0; iteration < 200 && count > 0; ++iteration) {
      int kept = 0;
      for (int k = 0; k < count; ++k) {
        const Index block = open[k];
        const bool large = blocks_.blocks[block].has_large_catch;
        view_.load(block);
        const double moved = numerics::lane_max(improve_mode());
        view_.store();
        open[kept] = block;
        kept += moved > (large ? kExactMode : task_.tolerance) ? 1 : 0;
      }
      count = kept;
    }
  }

  CATCHABILITY_INLINE T improve_mode() {
    view_.sums.clear();
    for (int r = 0; r < view_.rows(); ++r) {
      const Row x = view_.row(r);
      const T odds = numerics::exp_in_range(view_.logit(x));
      view_.add_row(view_.sums, x, odds, 1.0 / (1.0 + odds));
    }
    const T moved = step_mode();
    // The sums predate that step; at the mode, sd o S = u.
    for (int d = 0; d < D; ++d) {
      if (sd_[d] * sd_[d] > 1e-6) view_.sums.score[d] = view_.mode[d] * (1 / sd_[d]);
    }
    return moved;
  }

  /// A Newton step for u from the sums in hand, even if they belong to an earlier theta. Returns
  /// a bound on how far any predictor moved. A logistic likelihood is sure to rise if a step of
  /// that size is cut to log(1 + size), so no line search is needed.
  CATCHABILITY_INLINE T step_mode() {
    auto& coefficients = view_.coefficients;
    Effects pull;
    for (int d = 0; d < D; ++d) {
      pull[d] = view_.sums.score[d];
      for (int j = 0; j < view_.columns(); ++j) {
        pull[d] += view_.sums.m(d, j) * (coefficients[j] - theta_[j]);
      }
      pull[d] *= sd_[d];
    }
    const Effects target = numerics::Curvature<T, D>(view_.sums, sd_).solve(pull);
    T size = 0.0;
    for (int d = 0; d < D; ++d) {
      const T move = numerics::abs(theta_[d] + sd_[d] * target[d] - coefficients[d]);
      size += d == 0 ? move : move * view_.state(PairBlocks::kReach);
    }
    T share = 1.0;
    if (numerics::lane_max(size) > 1) {
      share = numerics::if_less(size, 1.0, 1.0, numerics::log_in_range(1.0 + size) / size);
    }
    for (int j = 0; j < view_.columns(); ++j) coefficients[j] = theta_[j];
    for (int d = 0; d < D; ++d) {
      view_.mode[d] += share * (target[d] - view_.mode[d]);
      coefficients[d] += sd_[d] * view_.mode[d];
    }
    return size;
  }

  /// The penalised likelihood, or Laplace's. Derivatives are multiplied by `share`.
  CATCHABILITY_INLINE T expand_about_mode(const T& share) {
    T value = sum_rows();
    for (int d = 0; d < D; ++d) value -= 0.5 * view_.mode[d] * view_.mode[d];
    const numerics::Curvature<T, D> curvature(view_.sums, sd_);
    const Effects step = polish(curvature, value);
    view_.store();

    numerics::LaplaceDerivatives<T, D, P> derivatives(view_.sums, view_.mode, sd_);
    for (int a = 0; a < view_.columns() + D; ++a) {
      view_.add_gradient(a, share * derivatives.joint_gradient(a));
      for (int b = 0; b <= a; ++b) view_.add_hessian(a, b, share * derivatives.joint_hessian(a, b));
    }
    if (task_.integral == Integral::maximised) return value;
    derivatives.gather([&](auto visit) CATCHABILITY_KERNEL {
      for (int r = 0; r < view_.rows(); ++r) {
        const T q = T::load(buffers_.scratch + r * W);
        const T variance = q - q * q;
        const T w = view_.row(r).total() * variance;
        visit(w * (2.0 * q - 1.0), w * (1.0 - 6.0 * variance), view_.row(r));
      }
    });
    const T half = -0.5 * share;
    derivatives.log_determinant(
        [&](int a, const T& x) CATCHABILITY_KERNEL { view_.add_gradient(a, half * x); },
        [&](int a, int b, const T& x) CATCHABILITY_KERNEL { view_.add_hessian(a, b, half * x); });
    return value - 0.5 * (numerics::log_in_range(curvature.determinant) +
                          derivatives.log_determinant_change(step));
  }

  /// The rows' log-likelihood, with S and M. Leaves each row's 1 - p in the scratch.
  CATCHABILITY_INLINE T sum_rows() {
    // Two short loops overlap better than one with an exp and then a log.
    T value = 0.0;
    for (int r = 0; r < view_.rows(); ++r) {
      const T eta = view_.logit(view_.row(r));
      value += view_.row(r).control() * eta;
      numerics::exp_in_range(eta).store(buffers_.scratch + r * W);
    }
    view_.sums.clear();
    for (int r = 0; r < view_.rows(); ++r) {
      const Row x = view_.row(r);
      const T odds = T::load(buffers_.scratch + r * W);
      T q;
      value -= x.total() * numerics::log_and_reciprocal(1.0 + odds, q);
      view_.add_row(view_.sums, x, odds, q);
      q.store(buffers_.scratch + r * W);
    }
    return value;
  }

  /// Moves u, S and the value by one more Newton step, which it returns: a large catch magnifies
  /// the mode's last error.
  CATCHABILITY_INLINE Effects polish(const numerics::Curvature<T, D>& curvature, T& value) {
    Effects gradient;
    for (int d = 0; d < D; ++d) gradient[d] = sd_[d] * view_.sums.score[d] - view_.mode[d];
    const Effects step = curvature.solve(gradient);
    for (int d = 0; d < D; ++d) {
      value += 0.5 * gradient[d] * step[d];
      view_.mode[d] += step[d];
      view_.coefficients[d] += sd_[d] * step[d];
      for (int j = 0; j < view_.columns(); ++j) {
        view_.sums.score[j] -= view_.sums.m(j, d) * (sd_[d] * step[d]);
      }
    }
    return step;
  }

  const PairBlocks& blocks_;
  const KernelBuffers buffers_;
  const ModeTask task_;
  BlockView<T, D, P> view_;
  const double* const theta_;
  const double* const sd_;
};

}  // namespace catchability::calibration::detail
