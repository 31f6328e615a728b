// The likelihood of one block of pairs, with derivatives in theta = (beta, sd).
//
// A pair's coefficients are beta + sd o u with u ~ N(0, I), so sd = 0 is an ordinary point.
// T is a Pack, D the number of effects, and P the number of columns (0: known at run time).
#pragma once

#include <array>
#include <cstdint>

#include "catchability/calibration/blocks.hpp"
#include "catchability/numerics/laplace.hpp"
#include "catchability/numerics/quadrature.hpp"

namespace catchability::calibration::detail {

/// What to do about the pair effects.
enum class Integral : std::int8_t {
  maximised,         ///< Put them at their mode: the penalised likelihood.
  laplace,           ///< Laplace's approximation.
  quadrature,        ///< Adaptive quadrature.
  quadrature_value,  ///< The same, with no derivatives.
};

struct BlockTask {
  Index block;
  Integral integral;
  const double* theta;
  bool mode_is_current;      ///< The block's last task had the same theta.
  std::array<int, 2> rules;  ///< Positions in the rule ladder, for each effect.
  double* values;            ///< Out: one pack of log-likelihoods.
  double* derivatives;       ///< Added to: packs of the gradient, then of the Hessian's triangle.
  double* scratch;           ///< One pack for each row and each inner node.
};

template <class T, int D, int P>
class BlockKernel {
  static constexpr Index W = T::lanes;
  static constexpr int K = P > 0 ? P + D : 0;
  /// Predictors are held to this size, so that a product of two odds stays finite.
  static constexpr double kLargestLogit = 300;
  using Effects = std::array<T, D>;
  using Sums = numerics::ClusterSums<T, P>;

 public:
  CATCHABILITY_INLINE BlockKernel(PairBlocks& blocks, const BlockTask& task)
      : task_(task),
        block_(blocks.blocks[task.block]),
        columns_(blocks.columns),
        rows_(&blocks.rows[block_.first_row * blocks.row_items() * W]),
        state_(&blocks.states[task.block * blocks.state_items() * W]),
        sd_(task.theta + columns_),
        coefficients_(numerics::make_scratch<T, P>(columns_)),
        sums_(columns_) {}

  CATCHABILITY_INLINE void run() {
    each_state([](T& x, double* item) CATCHABILITY_KERNEL { x = T::load(item); });
    if (!task_.mode_is_current) {
      find_mode();
      each_state([](T& x, double* item) CATCHABILITY_KERNEL { x.store(item); });
    }
    const bool quadrature = task_.integral == Integral::quadrature;
    const T large = T::load(state_ + PairBlocks::kLarge * W);
    if (task_.integral <= Integral::laplace || (quadrature && block_.has_large_catch)) {
      expand_about_mode(quadrature ? large : T(1.0));
    }
    if (quadrature) integrate<true>(1.0 - large);
    if (task_.integral == Integral::quadrature_value) integrate<false>(0.0);
  }

 private:
  /// One row of each pair; calling it gives a column of x.
  struct Row {
    const double* items;
    [[nodiscard]] CATCHABILITY_INLINE T item(Index i) const { return T::load(items + i * W); }
    [[nodiscard]] CATCHABILITY_INLINE T control() const { return item(PairBlocks::kControl); }
    [[nodiscard]] CATCHABILITY_INLINE T total() const { return item(PairBlocks::kTotal); }
    CATCHABILITY_INLINE T operator()(int j) const {
      return j == 0 ? T(1.0) : item(PairBlocks::kOffset + j);
    }
  };

  [[nodiscard]] CATCHABILITY_INLINE int columns() const { return P > 0 ? P : columns_; }
  [[nodiscard]] CATCHABILITY_INLINE Row row(Index r) const {
    return {rows_ + r * (PairBlocks::kOffset + columns()) * W};
  }
  /// The predictor at the current coefficients, plus `extra`.
  [[nodiscard]] CATCHABILITY_INLINE T logit(const Row& x, const T& extra = -0.0) const {
    T sum = x.item(PairBlocks::kOffset) + extra;
    for (int j = 0; j < columns(); ++j) sum += coefficients_[j] * x(j);
    return numerics::clamp(sum, -kLargestLogit, kLargestLogit);
  }

  template <class Visit>
  CATCHABILITY_INLINE void each_state(Visit visit) {
    for (int d = 0; d < D; ++d) visit(mode_[d], state_ + (PairBlocks::kMode + d) * W);
    double* item = state_ + (PairBlocks::kCoefficients - 1) * W;
    for (auto& x : coefficients_) visit(x, item += W);
    for (auto& x : sums_.score) visit(x, item += W);
    for (auto& x : sums_.information) visit(x, item += W);
  }

  /// A Newton step for u from the sums in hand, even if they belong to an earlier theta. Returns
  /// a bound on how far any predictor moved. A logistic likelihood is sure to rise if a step of
  /// that size is cut to log(1 + size), so no line search is needed.
  CATCHABILITY_INLINE T step_mode() {
    Effects pull;
    for (int d = 0; d < D; ++d) {
      pull[d] = sums_.score[d];
      for (int j = 0; j < columns(); ++j) {
        pull[d] += sums_.m(d, j) * (coefficients_[j] - task_.theta[j]);
      }
      pull[d] *= sd_[d];
    }
    const Effects target = numerics::Curvature<T, D>(sums_, sd_).solve(pull);
    T size = 0.0;
    for (int d = 0; d < D; ++d) {
      const T move = numerics::abs(task_.theta[d] + sd_[d] * target[d] - coefficients_[d]);
      size += d == 0 ? move : move * T::load(state_ + PairBlocks::kReach * W);
    }
    T share = 1.0;
    if (numerics::lane_max(size) > 1) {
      share = numerics::if_less(size, 1.0, 1.0, numerics::log_in_range(1.0 + size) / size);
    }
    for (int j = 0; j < columns(); ++j) coefficients_[j] = task_.theta[j];
    for (int d = 0; d < D; ++d) {
      mode_[d] += share * (target[d] - mode_[d]);
      coefficients_[d] += sd_[d] * mode_[d];
    }
    return size;
  }

  CATCHABILITY_INLINE void find_mode() {
    // Quadrature needs only a centre. Elsewhere one more pass follows, which squares the error.
    const bool centre_only = task_.integral > Integral::laplace && !block_.has_large_catch;
    const double tolerance = centre_only ? 1e-3 : 2e-5;
    step_mode();
    if (sd_[0] == 0 && sd_[D - 1] == 0 && !centre_only) {
      for (auto& u : mode_) u = 0.0;
      return;
    }
    for (int iteration = 0; iteration < 200; ++iteration) {
      sums_.clear();
      for (int r = 0; r < block_.rows; ++r) {
        const Row x = row(r);
        const T odds = numerics::exp_in_range(logit(x));
        const T q = 1.0 / (1.0 + odds);
        const T expected = x.total() * odds * q;
        sums_.add(x.control() - expected, expected * q, x);
      }
      if (!(numerics::lane_max(step_mode()) > tolerance)) break;
    }
    // The sums predate the last step; at the mode, sd o S = u.
    for (int d = 0; d < D; ++d) {
      if (sd_[d] * sd_[d] > 1e-6) sums_.score[d] = mode_[d] * (1 / sd_[d]);
    }
  }

  CATCHABILITY_INLINE void add_derivative(Index item, const T& term) const {
    (T::load(task_.derivatives + item * W) + term).store(task_.derivatives + item * W);
  }
  CATCHABILITY_INLINE void add_hessian(int a, int b, const T& term) const {
    add_derivative(columns() + D + numerics::triangle_index(a, b), term);
  }

  /// The penalised likelihood, or Laplace's. Derivatives are multiplied by `share`.
  CATCHABILITY_INLINE void expand_about_mode(const T& share) {
    T value = 0.0;
    sums_.clear();
    for (int r = 0; r < block_.rows; ++r) {
      const Row x = row(r);
      const T eta = logit(x);
      const T odds = numerics::exp_in_range(eta);
      T q;
      value += x.control() * eta - x.total() * numerics::log_and_reciprocal(1.0 + odds, q);
      const T expected = x.total() * odds * q;
      sums_.add(x.control() - expected, expected * q, x);
      q.store(task_.scratch + r * W);
    }
    for (int d = 0; d < D; ++d) value -= 0.5 * mode_[d] * mode_[d];
    polish_score();
    each_state([](T& x, double* item) CATCHABILITY_KERNEL { x.store(item); });

    numerics::LaplaceDerivatives<T, D, P> derivatives(sums_, mode_, sd_);
    for (int a = 0; a < columns() + D; ++a) {
      add_derivative(a, share * derivatives.joint_gradient(a));
      for (int b = 0; b <= a; ++b) add_hessian(a, b, share * derivatives.joint_hessian(a, b));
    }
    if (task_.integral != Integral::maximised) {
      value -= 0.5 * numerics::log_in_range(numerics::Curvature<T, D>(sums_, sd_).determinant);
      derivatives.gather([&](auto visit) CATCHABILITY_KERNEL {
        for (int r = 0; r < block_.rows; ++r) {
          const T q = T::load(task_.scratch + r * W);
          const T variance = q - q * q;
          const T w = row(r).total() * variance;
          visit(w * (2.0 * q - 1.0), w * (1.0 - 6.0 * variance), row(r));
        }
      });
      const T half = -0.5 * share;
      derivatives.log_determinant(
          [&](int a, const T& x) CATCHABILITY_KERNEL { add_derivative(a, half * x); },
          [&](int a, int b, const T& x) CATCHABILITY_KERNEL { add_hessian(a, b, half * x); });
    }
    value.store(task_.values);
  }

  /// Moves S to the exact mode, to first order: a large catch magnifies the mode's last error.
  CATCHABILITY_INLINE void polish_score() {
    Effects gradient;
    for (int d = 0; d < D; ++d) gradient[d] = sd_[d] * sums_.score[d] - mode_[d];
    const Effects step = numerics::Curvature<T, D>(sums_, sd_).solve(gradient);
    for (int d = 0; d < D; ++d) {
      mode_[d] += step[d];
      coefficients_[d] += sd_[d] * step[d];
      for (int j = 0; j < columns(); ++j) sums_.score[j] -= sums_.m(j, d) * (sd_[d] * step[d]);
    }
  }

  /// Nodes are u = mode + L z, with L L' = H^-1 and L upper triangular. The slope effect then
  /// depends on the outer z alone, and a row's odds are (a factor for the row and outer node)
  /// times (a factor for the inner node): the innermost loop needs no exponential.
  template <bool WithDerivatives>
  CATCHABILITY_INLINE void integrate(const T& share) {
    const numerics::Curvature<T, D> curvature(sums_, sd_);
    const T inner_scale = 1.0 / numerics::sqrt(curvature.first);
    const T outer_scale = D == 2 ? numerics::sqrt(curvature.g(D - 1, D - 1)) : T(1.0);
    const T tilt = D == 2 ? curvature.g(D - 1, 0) / outer_scale : T(0.0);
    const numerics::Rule& inner = numerics::rule_ladder()[task_.rules[0]];
    const numerics::Rule& outer = numerics::rule_ladder()[task_.rules[1]];
    // The log integrand falls by at least |u - mode|^2 / 2 >= |z|^2 / (2 trace H).
    T trace = curvature.first;
    if constexpr (D == 2) trace += curvature.g(0, 0) * curvature.determinant;
    const double least_fall = 0.5 / numerics::lane_max(trace);

    double* const node_odds = task_.scratch + block_.rows * W;
    const auto lift = [&](int i) CATCHABILITY_KERNEL {
      return numerics::clamp(inner_scale * (sd_[0] * inner.node[i]), -kLargestLogit, kLargestLogit);
    };
    for (int i = 0; i < inner.size(); ++i) numerics::exp_in_range(lift(i)).store(node_odds + i * W);

    numerics::PosteriorSums<T, K> posterior(columns() + D);
    Sums sums(columns());
    T peak = 0.0;
    bool has_peak = false;
    for (int j = 0; j < (D == 2 ? outer.size() : 1); ++j) {
      const int outer_index = D == 2 ? from_centre(j, outer.size()) : 0;
      const double z2 = D == 2 ? outer.node[outer_index] : 0;
      const double outer_weight = D == 2 ? outer.log_weight[outer_index] : 0;
      if (outer_weight - least_fall * z2 * z2 < -25) continue;
      Effects u = mode_;
      const T centre = mode_[0] + tilt * z2;
      T base = 0.0;  // The part of the log integrand that the inner node does not change.
      if constexpr (D == 2) {
        u[1] += outer_scale * z2;
        base = -0.5 * u[1] * u[1];
      }
      T control = 0.0;
      for (int r = 0; r < block_.rows; ++r) {
        const Row x = row(r);
        const T eta =
            D == 2 ? logit(x, tilt * (sd_[0] * z2) + outer_scale * (sd_[D - 1] * z2) * x(D - 1))
                   : logit(x);
        numerics::exp_in_range(eta).store(task_.scratch + r * W);
        base += x.control() * eta;
        control += x.control();
      }
      for (int visit = 0; visit < inner.size(); ++visit) {
        const int i = from_centre(visit, inner.size());
        const double z1 = inner.node[i];
        const double log_weight = outer_weight + inner.log_weight[i];
        if (log_weight - least_fall * (z1 * z1 + z2 * z2) < -25) continue;
        u[0] = centre + inner_scale * z1;
        const T height = base + control * lift(i) - 0.5 * u[0] * u[0] -
                         sum_rows<WithDerivatives>(T::load(node_odds + i * W), sums);
        if (!has_peak) peak = height;
        has_peak = true;
        // The floor keeps products of weights clear of slow subnormal numbers.
        const T weight = numerics::exp_clamped(height - peak + log_weight, 200);
        if constexpr (WithDerivatives) {
          add_node(posterior, weight, sums, u);
        } else {
          posterior.add(weight);
        }
      }
    }
    const T mass = posterior.finish() * inner_scale * outer_scale;
    (peak + numerics::log_in_range(mass)).store(task_.values);
    for (int a = 0; WithDerivatives && a < columns() + D; ++a) {
      add_derivative(a, share * posterior.gradient(a));
      for (int b = 0; b <= a; ++b) add_hessian(a, b, share * posterior.hessian(a, b));
    }
  }

  /// Visits the middle node first, so that its height can scale the others.
  static constexpr int from_centre(int i, int size) {
    return i + size / 2 < size ? i + size / 2 : i + size / 2 - size;
  }

  /// sum n log(1 + odds) at one node, and S and M there if asked.
  template <bool WithDerivatives>
  CATCHABILITY_INLINE T sum_rows(const T& node_odds, Sums& sums) const {
    T total = 0.0;
    if constexpr (WithDerivatives) sums.clear();
    for (int r = 0; r < block_.rows; ++r) {
      const Row x = row(r);
      const T odds = T::load(task_.scratch + r * W) * node_odds;
      if constexpr (WithDerivatives) {
        T q;
        total += x.total() * numerics::log_and_reciprocal(1.0 + odds, q);
        const T expected = x.total() * odds * q;
        sums.add(x.control() - expected, expected * q, x);
      } else {
        total += x.total() * numerics::log_in_range(1.0 + odds);
      }
    }
    return total;
  }

  /// At a node the predictor is linear in theta: sd_d acts as u_d times column d.
  CATCHABILITY_INLINE void add_node(numerics::PosteriorSums<T, K>& posterior, const T& weight,
                                    const Sums& sums, const Effects& u) const {
    const int p = columns();
    const auto column = [p](int a) CATCHABILITY_KERNEL { return a < p ? a : a - p; };
    const auto factor = [&](int a) CATCHABILITY_KERNEL { return a < p ? T(1.0) : u[a - p]; };
    posterior.add(
        weight, [&](int a) CATCHABILITY_KERNEL { return sums.score[column(a)] * factor(a); },
        [&](int a, int b)
            CATCHABILITY_KERNEL { return -sums.m(column(a), column(b)) * factor(a) * factor(b); });
  }

  const BlockTask task_;
  const PairBlocks::Block block_;
  const int columns_;
  const double* const rows_;
  double* const state_;
  const double* const sd_;
  Effects mode_;
  numerics::Scratch<T, P> coefficients_;
  Sums sums_;
};

template <int D, int P>
void run_block(PairBlocks& blocks, const BlockTask& task) {
  numerics::vectorised([&](auto pack) CATCHABILITY_KERNEL {
    BlockKernel<typename decltype(pack)::Type, D, P>(blocks, task).run();
  });
}

// The kernels are slow to compile, so a program may instantiate them in one file of its own.
#ifdef CATCHABILITY_EXTERN_KERNELS
extern template void run_block<1, 0>(PairBlocks&, const BlockTask&);
extern template void run_block<1, 1>(PairBlocks&, const BlockTask&);
extern template void run_block<1, 2>(PairBlocks&, const BlockTask&);
extern template void run_block<2, 0>(PairBlocks&, const BlockTask&);
extern template void run_block<2, 2>(PairBlocks&, const BlockTask&);
#endif

}  // namespace catchability::calibration::detail
