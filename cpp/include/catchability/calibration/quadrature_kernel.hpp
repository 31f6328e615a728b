// The marginal likelihood of one block of pairs by adaptive quadrature, with its derivatives.
//
// Nodes are u = mode + L z, with L L' = H^-1 and L upper triangular. The slope effect then depends
// on the outer z alone, and a row's odds are (a factor for the row and outer node) times (a factor
// for the inner node): a row and node needs no exponential. Nor does it need a logarithm if it
// has few fish, since sum n log(1 + odds) is the log of one product of whole powers.
#pragma once

#include <algorithm>
#include <array>

#include "catchability/calibration/block_view.hpp"
#include "catchability/numerics/quadrature.hpp"

namespace catchability::calibration::detail {

/// The block's modes must be those of theta.
struct QuadratureTask {
  Index block;
  std::array<int, 2> rules;  ///< Positions in the rule ladder, for each effect.
  bool with_derivatives;
};

template <class T, int D, int P>
class QuadratureKernel {
  static constexpr Index W = T::lanes;
  using Effects = std::array<T, D>;
  using Row = typename BlockView<T, D, P>::Row;
  using Posterior = numerics::PosteriorSums<T, (P > 0 ? P + D : 0)>;

 public:
  CATCHABILITY_INLINE QuadratureKernel(PairBlocks& blocks, const KernelBuffers& buffers,
                                       const QuadratureTask& task)
      : view_(blocks, buffers),
        block_(blocks.blocks[task.block]),
        task_(task),
        sd_(buffers.theta + blocks.columns),
        value_(buffers.values + task.block * W),
        inner_(numerics::rule_ladder()[task.rules[0]]),
        outer_(numerics::rule_ladder()[task.rules[1]]),
        row_odds_{buffers.scratch},
        node_odds_(row_odds_.from(block_.rows + 3)),
        node_part_(node_odds_.from(inner_.size())),
        height_(node_part_.from(inner_.size())),
        mantissa_(height_.from(inner_.size())),
        exponent_(mantissa_.from(inner_.size())) {}

  CATCHABILITY_INLINE void run() {
    view_.load(task_.block);
    const numerics::Curvature<T, D> curvature(view_.sums, sd_);
    inner_scale_ = 1.0 / numerics::sqrt(curvature.first);
    const T outer_scale = D == 2 ? numerics::sqrt(curvature.g(D - 1, D - 1)) : T(1.0);
    const T tilt = D == 2 ? curvature.g(D - 1, 0) / outer_scale : T(0.0);
    // The log integrand falls by at least |u - mode|^2 / 2 >= |z|^2 / (2 trace H).
    T trace = curvature.first;
    if constexpr (D == 2) trace += curvature.g(0, 0) * curvature.determinant;
    const double least_fall = 0.5 / numerics::lane_max(trace);
    place_inner_nodes();

    Posterior posterior(view_.columns() + D);
    T peak = 0.0;
    for (int visit = 0; visit < (D == 2 ? outer_.size() : 1); ++visit) {
      // The middle node comes first, so that its height can scale the others.
      const int j = (visit + outer_.size() / 2) % outer_.size();
      const double z = D == 2 ? outer_.node[j] : 0;
      const double log_weight = D == 2 ? outer_.log_weight[j] : 0;
      if (!choose_inner_nodes(least_fall, kNegligible - log_weight + least_fall * z * z)) continue;
      Effects u = view_.mode;
      u[0] += tilt * z;
      if constexpr (D == 2) u[1] += outer_scale * z;
      find_heights(u, tilt * (sd_[0] * z), outer_scale * (sd_[D - 1] * z));
      if (visit == 0) peak = height_[inner_.size() / 2];
      turn_heights_into_weights(log_weight - peak);
      if (task_.with_derivatives) {
        add_nodes(u, posterior);
      } else {
        for (int i = first_; i < last_; ++i) posterior.add(height_[i]);
      }
    }
    const T mass = posterior.finish() * inner_scale_ * outer_scale;
    (peak + numerics::log_in_range(mass)).store(value_);
    const T share = 1.0 - view_.state(PairBlocks::kLarge);
    for (int a = 0; task_.with_derivatives && a < view_.columns() + D; ++a) {
      view_.add_gradient(a, share * posterior.gradient(a));
      for (int b = 0; b <= a; ++b) view_.add_hessian(a, b, share * posterior.hessian(a, b));
    }
  }

 private:
  /// The log of a share of the integral too small to matter.
  static constexpr double kNegligible = -25;

  [[nodiscard]] CATCHABILITY_INLINE T lift(int i) const {
    return numerics::clamp(inner_scale_ * (sd_[0] * inner_.node[i]), -kLargestLogit, kLargestLogit);
  }

  CATCHABILITY_INLINE void place_inner_nodes() {
    const T control = view_.state(PairBlocks::kControlSum);
    for (int i = 0; i < inner_.size(); ++i) {
      node_odds_.set(i, numerics::exp_in_range(lift(i)));
      node_part_.set(i, control * lift(i));
    }
    for (int r = view_.rows(); r < view_.rows() + 3; ++r) row_odds_.set(r, 0.0);
  }

  /// Leaves out the ends of the inner rule, which is symmetric, where its terms lie below `floor`.
  CATCHABILITY_INLINE bool choose_inner_nodes(double least_fall, double floor) {
    for (first_ = 0, last_ = inner_.size(); first_ < last_; ++first_, --last_) {
      const double z = inner_.node[first_];
      if (!(inner_.log_weight[first_] - least_fall * z * z < floor)) return true;
    }
    return false;
  }

  /// The log integrand at each inner node, as height - log(mantissa). `u` is their centre, where
  /// the intercept and slope differ from the mode's by these shifts.
  CATCHABILITY_INLINE void find_heights(const Effects& u, const T& intercept, const T& slope) {
    const T highest_lift = numerics::abs(lift(first_));
    T base = D == 2 ? -0.5 * u[D - 1] * u[D - 1] : T(0.0);
    T growth = 0.7 * view_.rows();  // At least sum log(1 + odds), at every node.
    for (int r = 0; r < view_.rows(); ++r) {
      const Row x = view_.row(r);
      const T eta = D == 2 ? view_.logit(x, intercept + slope * x(D - 1)) : view_.logit(x);
      row_odds_.set(r, numerics::exp_in_range(eta));
      base += x.control() * eta;
      growth += numerics::max(eta + highest_lift, 0.0);
    }
    for (int i = first_; i < last_; ++i) {
      const T effect = u[0] + inner_scale_ * inner_.node[i];
      height_.set(i, base + node_part_[i] - 0.5 * effect * effect);
    }
    has_product_ = block_.bits > 0 && numerics::lane_max(growth) < 700;
    const int logged = has_product_ ? block_.rows_with_bit[block_.bits] : view_.rows();
    for (int r = 0; r < logged; ++r) {
      const T total = view_.row(r).total();
      const T odds = row_odds_[r];
      for (int i = first_; i < last_; ++i) {
        height_.set(i, height_[i] - total * numerics::log_in_range(1.0 + odds * node_odds_[i]));
      }
    }
    if (has_product_) multiply_rows(logged);
  }

  /// prod (1 + odds)^n over the rows from `first_row`, by squaring from the highest bit of n.
  CATCHABILITY_INLINE void multiply_rows(int first_row) {
    for (int i = first_; i < last_; ++i) {
      mantissa_.set(i, 1.0);
      exponent_.set(i, 0.0);
    }
    for (int bit = block_.bits - 1; bit >= 0; --bit) {
      for (int r = first_row; r < block_.rows_with_bit[bit]; r += 4) multiply_four_rows(r, bit);
      for (int i = first_; i < last_; ++i) {
        T exponent;
        T mantissa;
        numerics::split_exponent(mantissa_[i], exponent, mantissa);
        exponent += exponent_[i];
        if (bit > 0) {
          mantissa_.set(i, mantissa * mantissa);
          exponent_.set(i, exponent + exponent);
        } else {
          mantissa_.set(i, mantissa);
          height_.set(i, height_[i] - exponent * numerics::kLogTwo);
        }
      }
    }
  }

  /// Rows whose count lacks the bit, and those past the block's end, have no odds.
  CATCHABILITY_INLINE void multiply_four_rows(int first_row, int bit) {
    std::array<T, 4> odds;
    for (int k = 0; k < 4; ++k) {
      const T total = view_.row(std::min(first_row + k, view_.rows() - 1)).total();
      odds[k] = numerics::if_bit_set(total, bit, row_odds_[first_row + k]);
    }
    // (1 + a c)(1 + b c) = 1 + c (a + b + c a b)
    const std::array<T, 2> sum{odds[0] + odds[1], odds[2] + odds[3]};
    const std::array<T, 2> product{odds[0] * odds[1], odds[2] * odds[3]};
    for (int i = first_; i < last_; ++i) {
      const T c = node_odds_[i];
      const T first = 1.0 + c * (sum[0] + c * product[0]);
      mantissa_.set(i, mantissa_[i] * first * (1.0 + c * (sum[1] + c * product[1])));
    }
  }

  CATCHABILITY_INLINE void turn_heights_into_weights(const T& log_factor) {
    for (int i = first_; i < last_; ++i) {
      // The floor keeps products of weights clear of slow subnormal numbers.
      const T weight = numerics::exp_clamped(height_[i] + log_factor + inner_.log_weight[i], 200);
      height_.set(i, has_product_ ? weight / mantissa_[i] : weight);
    }
  }

  /// At a node the predictor is linear in theta: sd_d acts as u_d times column d.
  CATCHABILITY_INLINE void add_nodes(const Effects& centre, Posterior& posterior) {
    const int p = view_.columns();
    auto& sums = view_.sums;
    Effects u = centre;
    const auto column = [p](int a) CATCHABILITY_KERNEL { return a < p ? a : a - p; };
    const auto factor = [&](int a) CATCHABILITY_KERNEL { return a < p ? T(1.0) : u[a - p]; };
    for (int i = first_; i < last_; ++i) {
      sums.clear();
      for (int r = 0; r < view_.rows(); ++r) {
        const T odds = row_odds_[r] * node_odds_[i];
        view_.add_row(sums, view_.row(r), odds, 1.0 / (1.0 + odds));
      }
      u[0] = centre[0] + inner_scale_ * inner_.node[i];
      posterior.add(
          height_[i], [&](int a) CATCHABILITY_KERNEL { return sums.score[column(a)] * factor(a); },
          [&](int a, int b) CATCHABILITY_KERNEL {
            return -sums.m(column(a), column(b)) * factor(a) * factor(b);
          });
    }
  }

  BlockView<T, D, P> view_;
  const PairBlocks::Block& block_;
  const QuadratureTask task_;
  const double* const sd_;
  double* const value_;
  const numerics::Rule &inner_, &outer_;
  const numerics::Packs<T> row_odds_, node_odds_, node_part_, height_, mantissa_, exponent_;
  T inner_scale_ = 0.0;
  int first_ = 0, last_ = 0;  // The inner nodes in use.
  bool has_product_ = false;
};

}  // namespace catchability::calibration::detail
