// The Cholesky factor of H = I + J' W J, which is a small block for each pair and one border.
// Eliminating the pairs first makes the work linear in their number.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "catchability/calibration/smooth/row_kernels.hpp"

namespace catchability::calibration::smooth::detail {

using numerics::triangle_index;

/// x = L^-1 x for the pairs of one block.
template <class T>
CATCHABILITY_INLINE void forward_substitute(const Packs<T>& pair, int effects,
                                            std::array<T, kEffects>& x) {
  for (int k = 0, item = kFactor; k < effects; ++k) {
    T rest = x[k];
    for (int j = 0; j < k; ++j) rest -= pair[item++] * x[j];
    x[k] = rest * pair[item++];
  }
}

/// One side's part of row k of X.
template <class T>
CATCHABILITY_INLINE Packs<T> coupling(const Packs<T>& pair, int k, int side) {
  return pair.from(kCoupling + k * kBorder + side * kWiggles);
}

/// Factorises the blocks one after another, and gathers the border's Schur complement.
template <class T>
class Elimination {
 public:
  CATCHABILITY_INLINE Elimination(const Layout& layout, const Point& at)
      : layout_(layout), at_(at) {
    for (int j = 0; j < at.border(); ++j) schur_[j] = {Wiggles<T>::zero(), Wiggles<T>::zero()};
  }

  CATCHABILITY_INLINE void add(Index block) {
    const auto pair = layout_.pair<T>(block);
    assemble_heads(block, pair);
    for (int side = 0; side < at_.sides; ++side) assemble_side(block, pair, side);
    if (at_.effects == 0) return;
    factorise(pair);
    for (int side = 0; side < at_.sides; ++side) eliminate(pair, side);
  }

  /// Writes the complement's lower triangle, in the column-major `border`.
  CATCHABILITY_INLINE void finish(double* border, double& log_root, double& least_pivot) const {
    for (int i = 0; i < at_.border(); ++i) {
      for (int j = 0; j <= i; ++j) {
        border[i + j * kBorder] =
            (i == j ? 1 : 0) + numerics::lane_sum(schur_[i][j / kWiggles][j % kWiggles]);
      }
    }
    log_root = numerics::lane_sum(log_root_);
    least_pivot = -numerics::lane_max(-least_pivot_);
  }

 private:
  /// The sum over a block's rows of weight * column * Z.
  CATCHABILITY_INLINE Wiggles<T> moments(Index block, int weight, int column) const {
    auto sums = Wiggles<T>::zero();
    for (Index r = layout_.first(block); r < layout_.last(block); ++r) {
      const auto row = layout_.row<T>(r);
      sums.add(row[weight] * row[column], row.from(kZ));
    }
    return sums;
  }

  CATCHABILITY_INLINE void assemble_heads(Index block, const Packs<T>& pair) const {
    if (at_.effects == 0) return;
    std::array<T, 3> sums{1.0, 0.0, 1.0};
    for (Index r = layout_.first(block); r < layout_.last(block); ++r) {
      const auto row = layout_.row<T>(r);
      sums[0] += row[kWeightEE] * row[kHead] * row[kHead];
      sums[1] += row[kWeightEE] * row[kHead] * row[kHead + 1];
      sums[2] += row[kWeightEE] * row[kHead + 1] * row[kHead + 1];
    }
    for (int i = 0; i < 3; ++i) pair.set(kFactor + i, sums[i]);
  }

  /// Every element of H that involves Z and, on this side, the logit or log theta.
  CATCHABILITY_INLINE void assemble_side(Index block, const Packs<T>& pair, int side) {
    const double scale = at_.side_scale(side);
    for (int k = 0; k < kEffects; ++k) {
      if (k < 2 && k >= at_.effects) continue;
      const Wiggles<T> sums = moments(block, kWeightEE + side, kHead + k);
      if (k >= 2) schur_[side * kWiggles + k - 2][0].add(scale * at_.psi[kSpline], sums);
      if (k >= 2 && side == 1) {
        schur_[kWiggles + k - 2][1].add(scale * scale, moments(block, kWeightWW, kHead + k));
      }
      if (k >= at_.effects) continue;
      const double own = at_.pair_scale(k);
      for (int j = 0; j < kWiggles; ++j) coupling(pair, k, side).set(j, own * scale * sums[j]);
      if (side == 1 || at_.effects < kEffects) continue;
      for (int j = std::max(k, 2); j < kEffects; ++j) {
        pair.set(kFactor + triangle_index(j, k),
                 (j == k ? 1.0 : 0.0) + own * at_.psi[kPairSpline] * sums[j - 2]);
      }
    }
  }

  CATCHABILITY_INLINE void factorise(const Packs<T>& pair) {
    T product = 1.0;
    for (int k = 0; k < at_.effects; ++k) {
      const auto top = pair.from(kFactor + numerics::triangle_size(k));
      T pivot = top[k];
      for (int j = 0; j < k; ++j) pivot -= top[j] * top[j];
      least_pivot_ = numerics::min(least_pivot_, pivot);
      const T reciprocal = 1.0 / numerics::sqrt(numerics::max(pivot, 1e-12));
      top.set(k, reciprocal);
      product *= reciprocal;
      for (int i = k + 1; i < at_.effects; ++i) {
        const auto below = pair.from(kFactor + numerics::triangle_size(i));
        T rest = below[k];
        for (int j = 0; j < k; ++j) rest -= below[j] * top[j];
        below.set(k, rest * reciprocal);
      }
    }
    log_root_ -= numerics::log_in_range(product);
  }

  CATCHABILITY_INLINE void eliminate(const Packs<T>& pair, int side) {
    for (int k = 0, item = kFactor; k < at_.effects; ++k, ++item) {
      auto rest = Wiggles<T>::zero();
      for (int j = 0; j < k; ++j) rest.add(pair[item++], coupling(pair, j, side));
      const auto x = coupling(pair, k, side);
      const T reciprocal = pair[item];
      for (int j = 0; j < kWiggles; ++j) x.set(j, (x[j] - rest[j]) * reciprocal);
    }
    for (int i = side * kWiggles; i < (side + 1) * kWiggles; ++i) {
      for (int other = 0; other <= side; ++other) {
        Wiggles<T> sums = schur_[i][other];
        for (int k = 0; k < at_.effects; ++k) {
          sums.add(-coupling(pair, k, 0)[i], coupling(pair, k, other));
        }
        schur_[i][other] = sums;
      }
    }
  }

  const Layout& layout_;
  const Point& at_;
  std::array<Border<T>, kBorder> schur_;
  T log_root_ = 0.0, least_pivot_ = 1.0;
};

/// The factor's pair blocks live in the Layout, and its border here.
class Arrow {
 public:
  using Square = Eigen::Matrix<double, kBorder, kBorder>;

  explicit Arrow(const Layout& layout) : layout_(layout) {}

  /// False if H is not positive definite.
  bool factorise(const Point& at) {
    log_root_ = 0;
    least_pivot_ = 1;
    if (at.effects == 0 && at.sides == 0) return true;
    numerics::vectorised([this, at, border = border_.data()](auto pack) CATCHABILITY_KERNEL {
      Elimination<typename decltype(pack)::Type> elimination(layout_, at);
      for (Index block = 0; block < layout_.blocks(); ++block) elimination.add(block);
      elimination.finish(border, log_root_, least_pivot_);
    });
    double product = 1;
    for (int k = 0; k < at.border() && least_pivot_ > 1e-12; ++k) {
      least_pivot_ = numerics::min(border_(k, k), least_pivot_);
      const double root = std::sqrt(border_(k, k));
      product *= root;
      for (int i = k; i < at.border(); ++i) border_(i, k) *= 1 / root;
      for (int j = k + 1; j < at.border(); ++j) {
        for (int i = j; i < at.border(); ++i) border_(i, j) -= border_(i, k) * border_(j, k);
      }
    }
    log_root_ += std::log(product);
    return least_pivot_ > 1e-12 && std::isfinite(log_root_);
  }

  [[nodiscard]] double log_root() const { return log_root_; }  ///< log det H / 2
  /// The prior alone gives 1, and data that are log-concave in the effects can only add to it.
  [[nodiscard]] double least_pivot() const { return least_pivot_; }

  /// R, the inverse of the border's factor. The border's covariance is R' R.
  [[nodiscard]] Square whitener(const Point& at) const {
    Square inverse = Square::Identity();
    for (int j = 0; j < at.border(); ++j) forward_border(at, j, &inverse(0, j));
    return inverse;
  }

  /// x = H^-1 x
  void solve(const Point& at, double* x) const {
    if (at.effects > 0) forward_pairs(at, x);
    forward_border(at, 0, x);
    for (int k = at.border() - 1; k >= 0; --k) {
      for (int i = k + 1; i < at.border(); ++i) x[k] -= border_(i, k) * x[i];
      x[k] /= border_(k, k);
    }
    if (at.effects > 0) back_pairs(at, x);
  }

 private:
  void forward_border(const Point& at, int first, double* x) const {
    for (int k = first; k < at.border(); ++k) {
      x[k] /= border_(k, k);
      for (int i = k + 1; i < at.border(); ++i) x[i] -= border_(i, k) * x[k];
    }
  }

  void forward_pairs(const Point& at, double* x) const {
    numerics::vectorised([&layout = layout_, at, x](auto pack) CATCHABILITY_KERNEL {
      using T = typename decltype(pack)::Type;
      Border<T> sums{Wiggles<T>::zero(), Wiggles<T>::zero()};
      for (Index block = 0; block < layout.blocks(); ++block) {
        const auto pair = layout.pair<T>(block);
        const auto own = Layout::effects<T>(x, block);
        std::array<T, kEffects> y;
        for (int k = 0; k < kEffects; ++k) y[k] = own[k];
        forward_substitute(pair, at.effects, y);
        for (int k = 0; k < at.effects; ++k) {
          own.set(k, y[k]);
          if (at.sides > 0) sums[0].add(y[k], coupling(pair, k, 0));
          if (at.sides > 1) sums[1].add(y[k], coupling(pair, k, 1));
        }
      }
      for (int j = 0; j < at.border(); ++j) {
        x[j] -= numerics::lane_sum(sums[j / kWiggles][j % kWiggles]);
      }
    });
  }

  void back_pairs(const Point& at, double* x) const {
    numerics::vectorised([&layout = layout_, at, x](auto pack) CATCHABILITY_KERNEL {
      using T = typename decltype(pack)::Type;
      Border<T> border;
      for (int j = 0; j < kBorder; ++j) border[j / kWiggles].v[j % kWiggles] = x[j];
      for (Index block = 0; block < layout.blocks(); ++block) {
        const auto pair = layout.pair<T>(block);
        const auto own = Layout::effects<T>(x, block);
        for (int k = at.effects - 1; k >= 0; --k) {
          T rest = own[k];
          for (int s = 0; s < at.sides; ++s) rest -= border[s].dot(coupling(pair, k, s));
          for (int i = at.effects - 1; i > k; --i) {
            rest -= pair[kFactor + triangle_index(i, k)] * own[i];
          }
          own.set(k, rest * pair[kFactor + triangle_index(k, k)]);
        }
      }
    });
  }

  const Layout& layout_;
  Square border_ = Square::Identity();
  double log_root_ = 0, least_pivot_ = 1;
};

}  // namespace catchability::calibration::smooth::detail
