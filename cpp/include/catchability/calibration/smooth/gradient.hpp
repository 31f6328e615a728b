// The kernels of the gradient of Laplace's approximation.
//
// With s the rows' scores, t the derivative of -log det H / 2 with respect to their predictors
// (the pull), and v = H^-1 J' t, a change in psi moves the approximation by
//   (s + t - W J v)' d(predictors) + s' dJ v - trace(H^-1 J' W dJ).
#pragma once

#include <array>

#include "catchability/calibration/smooth/arrow.hpp"

namespace catchability::calibration::smooth::detail {

/// A linear function of the effects, in coordinates where their covariance H^-1 is the identity.
template <class T>
struct Whitened {
  std::array<T, kEffects> own;
  Border<T> border;

  /// From loadings on the pair's effects and on b. `whitener` is R, column by column.
  CATCHABILITY_INLINE void whiten(const Point& at, const Packs<T>& pair, const double* whitener) {
    forward_substitute(pair, at.effects, own);
    Border<T> rest;
    for (int side = 0; side < at.sides; ++side) {
      Wiggles<T> sums = side == 0 ? border[0] : Wiggles<T>::zero();
      for (int k = 0; k < at.effects; ++k) sums.add(-own[k], coupling(pair, k, side));
      rest[side] = sums;
      sums = Wiggles<T>::zero();
      for (Index from = 0; from <= side; ++from) {
        const double* columns = whitener + (from * kBorder + side) * kWiggles;
        for (int j = 0; j < kWiggles; ++j, columns += kBorder) sums.add(rest[from][j], columns);
      }
      border[side] = sums;
    }
  }

  [[nodiscard]] CATCHABILITY_INLINE T covariance(const Point& at, const Whitened& other) const {
    T total = 0.0;
    for (int k = 0; k < at.effects; ++k) total += own[k] * other.own[k];
    for (int side = 0; side < at.sides; ++side) total += border[side].dot(other.border[side]);
    return total;
  }
};

/// The part of the gradient that needs H^-1, for one block after another.
template <class T>
class Traces {
 public:
  CATCHABILITY_INLINE Traces(const Layout& layout, const Point& at, const double* whitener)
      : layout_(layout), at_(at), whitener_(whitener) {}

  CATCHABILITY_INLINE void add(Index block) {
    const auto pair = layout_.pair<T>(block);
    for (int k = at_.effects - 1; k >= 0; --k) {
      Whitened<T>& effect = heads_[k == 1 ? 1 : 0];
      for (int j = 0; j < kEffects; ++j) effect.own[j] = j == k ? 1.0 : 0.0;
      effect.border[0] = Wiggles<T>::zero();
      effect.whiten(at_, pair, whitener_);
      if (k >= 2) explained_ += 1.0 - effect.covariance(at_, effect);
    }
    for (Index r = layout_.first(block); r < layout_.last(block); ++r) {
      add_row(pair, layout_.row<T>(r));
    }
  }

  CATCHABILITY_INLINE void finish(double* gradient) const {
    gradient[kIntercept] -= numerics::lane_sum(intercept_);
    gradient[kCross] -= numerics::lane_sum(by_length_[0]);
    gradient[kSlope] -= numerics::lane_sum(by_length_[1]);
    if (at_.effects < kEffects) return;
    gradient[kPairSpline] -= numerics::lane_sum(explained_) / at_.psi[kPairSpline];
  }

 private:
  CATCHABILITY_INLINE void add_row(const Packs<T>& pair, const Packs<T>& row) {
    Whitened<T>& logit = logit_;
    for (int k = 0; k < at_.effects; ++k) logit.own[k] = at_.pair_scale(k) * row[kHead + k];
    if (at_.sides > 0) {
      for (int j = 0; j < kWiggles; ++j) logit.border[0].v[j] = at_.psi[kSpline] * row[kZ + j];
    }
    logit.whiten(at_, pair, whitener_);
    const T ee = logit.covariance(at_, logit);
    T pull_e = 0.5 * ee * row[kThird];
    T pull_w = 0.5 * ee * row[kThird + 1];
    std::array<T, 2> traces{0.0, 0.0};
    for (int k = 0; k < at_.heads(); ++k) {
      traces[k] = row[kWeightEE] * logit.covariance(at_, heads_[k]);
    }
    if (at_.sides > 1) {
      // Log theta loads on c alone, which comes last, so whitening leaves it there.
      auto log_theta = Wiggles<T>::zero();
      for (Index j = 0; j < kWiggles; ++j) {
        log_theta.add(at_.psi[kDispersionSpline] * row[kZ + j],
                      whitener_ + (kWiggles + j) * kBorder + kWiggles);
      }
      const T ew = log_theta.dot(logit.border[1]);
      const T ww = log_theta.dot(log_theta);
      pull_e += ew * row[kThird + 1] + 0.5 * ww * row[kThird + 2];
      pull_w += ew * row[kThird + 2] + 0.5 * ww * row[kThird + 3];
      for (int k = 0; k < at_.heads(); ++k) {
        traces[k] += row[kWeightEW] * log_theta.dot(heads_[k].border[1]);
      }
    }
    row.set(kPullE, pull_e);
    row.set(kPullW, pull_w);
    intercept_ += traces[0];
    for (int k = 0; k < 2; ++k) by_length_[k] += traces[k] * row[kX + 1];
  }

  const Layout& layout_;
  const Point& at_;
  const double* whitener_;
  std::array<Whitened<T>, 2> heads_{};  ///< u0 and u1
  Whitened<T> logit_{};
  T intercept_ = 0.0, explained_ = 0.0;
  std::array<T, 2> by_length_{0.0, 0.0};
};

/// Keeps each row's pull, and subtracts the traces of the pairs' parameters from the gradient.
inline void add_traces(const Layout& layout, const Point& at, const double* whitener,
                       double* gradient) {
  numerics::vectorised([&layout, at, whitener, gradient](auto pack) CATCHABILITY_KERNEL {
    Traces<typename decltype(pack)::Type> traces(layout, at, whitener);
    for (Index block = 0; block < layout.blocks(); ++block) traces.add(block);
    traces.finish(gradient);
  });
}

/// Adds the other two terms, for all but the splines' sds. kDispersion gets that of log theta.
inline void add_row_terms(const Layout& layout, const Point& at, const double* mode,
                          const double* adjoint, double* gradient) {
  numerics::vectorised([&layout, at, mode, adjoint, gradient](auto pack) CATCHABILITY_KERNEL {
    using T = typename decltype(pack)::Type;
    std::array<T, kBeta> sums;
    for (T& sum : sums) sum = 0.0;
    for (Index block = 0; block < layout.blocks(); ++block) {
      const Predictor<T> predict(at, adjoint, block);
      const auto u = Layout::effects<T>(mode, block);
      const auto v = Layout::effects<T>(adjoint, block);
      for (Index r = layout.first(block); r < layout.last(block); ++r) {
        const auto row = layout.row<T>(r);
        const T de = predict.logit(row);
        const T dw = predict.log_theta(row);
        const T e = row[kScoreE] + row[kPullE] - row[kWeightEE] * de - row[kWeightEW] * dw;
        const T w = row[kScoreW] + row[kPullW] - row[kWeightEW] * de - row[kWeightWW] * dw;
        const T first = e * u[0] + row[kScoreE] * v[0];
        sums[kIntercept] += first;
        sums[kCross] += first * row[kX + 1];
        sums[kSlope] += (e * u[1] + row[kScoreE] * v[1]) * row[kX + 1];
        sums[kDispersion] += w;
        sums[kDispersionSlope] += w * row[kX + 1];
        row.set(kPullE, e);
      }
    }
    for (int j = 0; j < kBeta; ++j) gradient[j] += numerics::lane_sum(sums[j]);
    for (Index j = 0; j < layout.columns(); ++j) {
      T sum = 0.0;
      for (Index r = 0; r < layout.first(layout.blocks()); ++r) {
        sum += layout.row<T>(r)[kPullE] * layout.row<T>(r)[kX + j];
      }
      gradient[kBeta + j] += numerics::lane_sum(sum);
    }
  });
}

}  // namespace catchability::calibration::smooth::detail
