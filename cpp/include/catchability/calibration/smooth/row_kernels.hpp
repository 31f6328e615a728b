// From the effects to the rows and back. J is the derivative of the rows' (logit, log theta)
// with respect to the effects.
#pragma once

#include <algorithm>
#include <array>

#include "catchability/calibration/smooth/layout.hpp"

namespace catchability::calibration::smooth::detail {

/// A value of psi, and the effects that it brings into play. The others are skipped.
struct Point {
  explicit Point(const Vector& values) : beta(values.data() + kBeta) {
    std::copy_n(values.data(), psi.size(), psi.begin());
    if (psi[kIntercept] != 0 || psi[kCross] != 0) effects = 1;
    if (psi[kSlope] != 0) effects = 2;
    if (psi[kPairSpline] != 0) effects = kEffects;
    if (psi[kSpline] != 0 || psi[kPairSpline] != 0) sides = 1;
    if (psi[kDispersion] != 0 && psi[kDispersionSpline] != 0) sides = 2;
  }
  [[nodiscard]] int border() const { return sides * kWiggles; }
  [[nodiscard]] int heads() const { return std::min(effects, 2); }
  /// Effect k of a pair loads on the logit by this times row item kHead + k.
  [[nodiscard]] double pair_scale(int k) const { return k < 2 ? 1 : psi[kPairSpline]; }
  [[nodiscard]] double side_scale(int side) const {
    return psi[side == 0 ? kSpline : kDispersionSpline];
  }

  std::array<double, kBeta> psi{};
  const double* beta;
  int effects = 0;  ///< Of a pair.
  int sides = 0;    ///< Splines in the border.
};

/// One value for each column of Z. Their sums are independent, which hides the latency of each.
template <class T>
struct Wiggles {
  std::array<T, kWiggles> v;

  CATCHABILITY_INLINE static Wiggles zero() {
    Wiggles x;
    for (int j = 0; j < kWiggles; ++j) x.v[j] = 0.0;
    return x;
  }
  template <class Values>
  CATCHABILITY_INLINE void add(const T& factor, const Values& values) {
    for (int j = 0; j < kWiggles; ++j) v[j] += factor * values[j];
  }
  template <class Values>
  [[nodiscard]] CATCHABILITY_INLINE T dot(const Values& values) const {
    T even = 0.0;
    T odd = 0.0;
    for (int j = 0; j < kWiggles; j += 2) {
      even += v[j] * values[j];
      odd += v[j + 1] * values[j + 1];
    }
    return even + odd;
  }
  CATCHABILITY_INLINE const T& operator[](int j) const { return v[j]; }
};

template <class T>
using Border = std::array<Wiggles<T>, 2>;

/// J times a vector of effects, for the rows of one block.
template <class T>
class Predictor {
 public:
  CATCHABILITY_INLINE Predictor(const Point& at, const double* vector, Index block)
      : sides_(at.sides), z_{Wiggles<T>::zero(), Wiggles<T>::zero()} {
    const auto own = Layout::effects<T>(vector, block);
    head_ = {own[0], own[1]};
    z_[0].add(at.psi[kSpline], vector);
    z_[0].add(at.psi[kPairSpline], own.from(2));
    z_[1].add(at.psi[kDispersionSpline], vector + kWiggles);
  }
  [[nodiscard]] CATCHABILITY_INLINE T logit(const Packs<T>& row) const {
    const T line = head_[0] * row[kHead] + head_[1] * row[kHead + 1];
    return sides_ > 0 ? line + z_[0].dot(row.from(kZ)) : line;
  }
  [[nodiscard]] CATCHABILITY_INLINE T log_theta(const Packs<T>& row) const {
    return sides_ > 1 ? z_[1].dot(row.from(kZ)) : T(0.0);
  }

 private:
  int sides_;
  std::array<T, 2> head_;
  Border<T> z_;
};

/// out = J' r, where r is the two row items from `item` on.
inline void project(const Layout& layout, const Point& at, int item, double* out) {
  numerics::vectorised([&layout, at, item, out](auto pack) CATCHABILITY_KERNEL {
    using T = typename decltype(pack)::Type;
    Border<T> border{Wiggles<T>::zero(), Wiggles<T>::zero()};
    for (Index block = 0; block < layout.blocks(); ++block) {
      std::array<T, 2> head{0.0, 0.0};
      auto z = Wiggles<T>::zero();
      for (Index r = layout.first(block); r < layout.last(block); ++r) {
        const auto row = layout.row<T>(r);
        head[0] += row[item] * row[kHead];
        head[1] += row[item] * row[kHead + 1];
        if (at.sides > 0) z.add(row[item], row.from(kZ));
        if (at.sides > 1) border[1].add(row[item + 1], row.from(kZ));
      }
      const auto own = Layout::effects<T>(out, block);
      own.set(0, head[0]);
      own.set(1, head[1]);
      for (int j = 0; j < kWiggles; ++j) own.set(2 + j, at.psi[kPairSpline] * z[j]);
      border[0].add(1.0, z);
    }
    for (int j = 0; j < kBorder; ++j) {
      out[j] = at.side_scale(j / kWiggles) * numerics::lane_sum(border[j / kWiggles][j % kWiggles]);
    }
  });
}

/// Keeps each row's derivatives at these effects, and returns the sum of the rows' values.
inline double evaluate_rows(const Layout& layout, const Point& at, const double* effects) {
  double value = 0;
  numerics::vectorised([&layout, at, effects, &value](auto pack) CATCHABILITY_KERNEL {
    using T = typename decltype(pack)::Type;
    const bool dispersed = at.psi[kDispersion] != 0;
    const bool varies = dispersed && (at.sides > 1 || at.psi[kDispersionSlope] != 0);
    const double level = at.psi[kDispersion] * at.psi[kDispersion];
    const double log_level = varies ? numerics::log(level) : 0;
    const Most binomial;
    T total = 0.0;
    for (Index block = 0; block < layout.blocks(); ++block) {
      // Two short loops overlap their rows better than one long one.
      const Predictor<T> predict(at, effects, block);
      for (Index r = layout.first(block); r < layout.last(block); ++r) {
        const auto row = layout.row<T>(r);
        const T length = row[kX + 1];
        row.set(kHead, at.psi[kIntercept] + at.psi[kCross] * length);
        row.set(kHead + 1, at.psi[kSlope] * length);
        T logit = row[kOffset] + predict.logit(row);
        for (Index j = 0; j < layout.columns(); ++j) logit += at.beta[j] * row[kX + j];
        row.set(kScoreE, logit);
        T theta = level;
        if (varies) {
          const T w = log_level + at.psi[kDispersionSlope] * length + predict.log_theta(row);
          theta = numerics::exp_in_range(numerics::clamp(w, -60.0, kLargestLogTheta));
        }
        row.set(kScoreW, theta);
      }
      for (Index r = layout.first(block); r < layout.last(block); ++r) {
        const auto row = layout.row<T>(r);
        const RowTerms<T> terms =
            row_terms(row[kControl], row[kTest], dispersed ? layout.most(r) : binomial,
                      row[kScoreE], row[kScoreW]);
        total += terms.value;
        row.set(kScoreE, terms.e);
        row.set(kScoreW, terms.w);
        row.set(kWeightEE, -terms.ee);
        row.set(kWeightEW, -terms.ew);
        row.set(kWeightWW, -terms.ww);
        row.set(kThird, terms.eee);
        row.set(kThird + 1, terms.eew);
        row.set(kThird + 2, terms.eww);
        row.set(kThird + 3, terms.www);
      }
    }
    value = numerics::lane_sum(total);
  });
  return value;
}

/// Replaces the weights by ones that make H positive definite, for steps far from the mode.
inline void make_weights_positive(const Layout& layout) {
  numerics::vectorised([&layout](auto pack) CATCHABILITY_KERNEL {
    using T = typename decltype(pack)::Type;
    for (Index r = 0; r < layout.first(layout.blocks()); ++r) {
      const auto row = layout.row<T>(r);
      row.set(kWeightEE, numerics::abs(row[kWeightEE]));
      row.set(kWeightEW, 0.0);
      row.set(kWeightWW, numerics::max(row[kWeightWW], 0.0));
    }
  });
}

}  // namespace catchability::calibration::smooth::detail
