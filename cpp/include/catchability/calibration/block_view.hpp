// One block of pairs as a kernel sees it, at theta = (beta, sd).
//
// A pair's coefficients are beta + sd o u with u ~ N(0, I), so sd = 0 is an ordinary point.
// T is a Pack, D the number of effects, and P the number of columns (0: known at run time).
#pragma once

#include <array>

#include "catchability/calibration/blocks.hpp"
#include "catchability/numerics/laplace.hpp"

namespace catchability::calibration::detail {

/// Predictors are held to this size, so that a product of two odds stays finite.
inline constexpr double kLargestLogit = 300;

/// Where a kernel reads its parameters and leaves its results.
struct KernelBuffers {
  const double* theta;
  double* values;       ///< Out: one pack of log-likelihoods a block.
  double* derivatives;  ///< Added to: packs of the gradient, then of the Hessian's triangle.
  double* scratch;      ///< As many packs as scratch_packs gives.
};

constexpr Index scratch_packs(Index rows, Index nodes) { return rows + 3 + 5 * nodes; }

template <class T, int D, int P>
class BlockView {
  static constexpr Index W = T::lanes;

 public:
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

  /// The state that `load` and `store` move: u, beta + sd o u, and S and M there.
  std::array<T, D> mode;
  numerics::Scratch<T, P> coefficients;
  numerics::ClusterSums<T, P> sums;

  CATCHABILITY_INLINE BlockView(PairBlocks& blocks, const KernelBuffers& buffers)
      : coefficients(numerics::make_scratch<T, P>(blocks.columns)),
        sums(blocks.columns),
        blocks_(blocks),
        columns_(blocks.columns),
        derivatives_(buffers.derivatives) {}

  CATCHABILITY_INLINE void load(Index block) {
    const Index state_items = PairBlocks::state_items(columns());
    row_count_ = blocks_.blocks[block].rows;
    rows_ = &blocks_.rows[blocks_.blocks[block].first_row * row_items() * W];
    state_ = &blocks_.states[block * state_items * W];
    each_state([](T& x, double* item) CATCHABILITY_KERNEL { x = T::load(item); });
  }
  CATCHABILITY_INLINE void store() {
    each_state([](T& x, double* item) CATCHABILITY_KERNEL { x.store(item); });
  }

  [[nodiscard]] CATCHABILITY_INLINE int columns() const { return P > 0 ? P : columns_; }
  [[nodiscard]] CATCHABILITY_INLINE int rows() const { return row_count_; }
  [[nodiscard]] CATCHABILITY_INLINE Row row(Index r) const { return {rows_ + r * row_items() * W}; }
  [[nodiscard]] CATCHABILITY_INLINE T state(Index item) const { return T::load(state_ + item * W); }

  /// The predictor at the current coefficients, plus `extra`.
  [[nodiscard]] CATCHABILITY_INLINE T logit(const Row& x, const T& extra = -0.0) const {
    T sum = x.item(PairBlocks::kOffset) + extra;
    for (int j = 0; j < columns(); ++j) sum += coefficients[j] * x(j);
    return numerics::clamp(sum, -kLargestLogit, kLargestLogit);
  }

  /// Adds a row's part of S and M, given q = 1 / (1 + odds).
  CATCHABILITY_INLINE static void add_row(numerics::ClusterSums<T, P>& to, const Row& x,
                                          const T& odds, const T& q) {
    const T expected = x.total() * odds * q;
    to.add(x.control() - expected, expected * q, x);
  }

  CATCHABILITY_INLINE void add_gradient(Index a, const T& term) const {
    (T::load(derivatives_ + a * W) + term).store(derivatives_ + a * W);
  }
  CATCHABILITY_INLINE void add_hessian(int a, int b, const T& term) const {
    add_gradient(columns() + D + numerics::triangle_index(a, b), term);
  }

 private:
  [[nodiscard]] CATCHABILITY_INLINE Index row_items() const {
    return PairBlocks::kOffset + columns();
  }

  template <class Visit>
  CATCHABILITY_INLINE void each_state(Visit visit) {
    for (int d = 0; d < D; ++d) visit(mode[d], state_ + (PairBlocks::kMode + d) * W);
    double* item = state_ + (PairBlocks::kCoefficients - 1) * W;
    for (auto& x : coefficients) visit(x, item += W);
    for (auto& x : sums.score) visit(x, item += W);
    for (auto& x : sums.information) visit(x, item += W);
  }

  PairBlocks& blocks_;
  const int columns_;
  double* const derivatives_;
  int row_count_ = 0;
  const double* rows_ = nullptr;
  double* state_ = nullptr;
};

}  // namespace catchability::calibration::detail
