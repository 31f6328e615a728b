// The rows arranged for the kernels: each lane of a pack follows one pair.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <numeric>
#include <vector>

#include "catchability/calibration/design.hpp"
#include "catchability/calibration/smooth/basis.hpp"
#include "catchability/calibration/smooth/beta_binomial.hpp"

namespace catchability::calibration::smooth::detail {

/// What is kept for each row. E stands for the logit and W for log theta.
enum RowItem : std::int8_t {
  kControl,
  kTest,
  kOffset,
  kHead,           ///< The loadings of u0 and u1, which with Z make a pair's design.
  kZ = kHead + 2,  ///< (kWiggles)
  kScoreE = kZ + kWiggles,
  kScoreW,
  kWeightEE,  ///< Weights are minus the second derivatives.
  kWeightEW,
  kWeightWW,
  kThird,           ///< eee, eew, eww, www
  kPullE = kThird,  ///< The derivatives of -log det H / 2 take the place of the third ones.
  kPullW,
  kX = kThird + 4,  ///< (columns)
};

/// What is kept for each pair, whose block of H is L L' and whose part of the border is L X.
enum PairItem : std::int16_t {
  kFactor,  ///< L's triangle, with reciprocals on the diagonal.
  kCoupling = numerics::triangle_size(kEffects),  ///< X: (kEffects, kBorder)
  kPairItems = kCoupling + kEffects * kBorder,
};

using numerics::Packs;

/// A block holds as many pairs as there are lanes, and its shorter pairs are padded with empty
/// rows. A vector of effects is the border, then kEffects packs for each block.
class Layout {
 public:
  Layout(const Design& design, const Basis& basis)
      : lanes_(numerics::lane_count()), columns_(design.columns()), slot_of_pair_(design.pairs()) {
    // Pairs of like size share a block, and rows of like count a pack, so that few lanes idle.
    std::vector<Index> pairs(design.pairs());
    std::iota(pairs.begin(), pairs.end(), 0);
    std::stable_sort(pairs.begin(), pairs.end(),
                     [&](Index a, Index b) { return design.rows_of(a) > design.rows_of(b); });
    for (Index slot = 0; slot < design.pairs(); slot += lanes_) {
      start_.push_back(start_.back() + design.rows_of(pairs[slot]));
    }
    most_.resize(start_.back());
    const Index row_packs = start_.back() * (kX + columns_);
    storage_.resize((row_packs + blocks() * kPairItems) * lanes_ + kCacheLine);
    const auto address = reinterpret_cast<std::uintptr_t>(storage_.data()) / sizeof(double);
    rows_ = storage_.data() + (kCacheLine - address % kCacheLine);
    pairs_ = rows_ + row_packs * lanes_;
    for (Index slot = 0; slot < design.pairs(); ++slot) place(design, basis, pairs[slot], slot);
  }
  Layout(const Layout&) = delete;
  Layout& operator=(const Layout&) = delete;

  [[nodiscard]] Index columns() const { return columns_; }
  [[nodiscard]] Index blocks() const { return static_cast<Index>(start_.size()) - 1; }
  [[nodiscard]] Index first(Index block) const { return start_[block]; }
  [[nodiscard]] Index last(Index block) const { return start_[block + 1]; }
  [[nodiscard]] const Most& most(Index row) const { return most_[row]; }
  [[nodiscard]] Index effect_count() const { return kBorder + blocks() * kEffects * lanes_; }

  template <class T>
  [[nodiscard]] CATCHABILITY_INLINE Packs<T> row(Index row) const {
    return {rows_ + row * (kX + columns_) * T::lanes};
  }
  template <class T>
  [[nodiscard]] CATCHABILITY_INLINE Packs<T> pair(Index block) const {
    return {pairs_ + block * kPairItems * T::lanes};
  }
  template <class T, class Double>
  [[nodiscard]] static CATCHABILITY_INLINE Packs<T, Double> effects(Double* vector, Index block) {
    return {vector + kBorder + block * kEffects * T::lanes};
  }

  /// Where a vector of effects holds effect k of a pair.
  [[nodiscard]] Index position(Index pair, int k) const {
    const Index slot = slot_of_pair_[pair];
    return kBorder + (slot / lanes_ * kEffects + k) * lanes_ + slot % lanes_;
  }
  /// Multiplies effects [first, last) of every pair.
  void scale_effects(Vector& effects, Index first, Index last, double factor) const {
    for (Index block = 0; block < blocks(); ++block) {
      effects.segment(kBorder + (block * kEffects + first) * lanes_, (last - first) * lanes_) *=
          factor;
    }
  }

 private:
  static constexpr Index kCacheLine = 8;  ///< In doubles.

  void place(const Design& design, const Basis& basis, Index pair, Index slot) {
    slot_of_pair_[pair] = slot;
    std::vector<Index> rows(design.rows_of(pair));
    std::iota(rows.begin(), rows.end(), design.pair_start[pair]);
    const auto total = [&](Index row) { return design.control[row] + design.test[row]; };
    std::stable_sort(rows.begin(), rows.end(),
                     [&](Index a, Index b) { return total(a) > total(b); });
    Index to = start_[slot / lanes_];
    for (const Index row : rows) {
      double* item = rows_ + to * (kX + columns_) * lanes_ + slot % lanes_;
      item[kControl * lanes_] = design.control[row];
      item[kTest * lanes_] = design.test[row];
      item[kOffset * lanes_] = design.offset[row];
      const Basis::Row z = basis.at(design.x(row, 1));
      for (Index j = 0; j < kWiggles; ++j) item[(kZ + j) * lanes_] = z[j];
      for (Index j = 0; j < columns_; ++j) item[(kX + j) * lanes_] = design.x(row, j);
      Most& most = most_[to++];
      most = {std::max(most.control, design.control[row]), std::max(most.test, design.test[row]),
              std::max(most.total, total(row))};
    }
  }

  Index lanes_, columns_;
  std::vector<Index> slot_of_pair_, start_{0};
  std::vector<Most> most_;
  std::vector<double> storage_;
  double *rows_ = nullptr, *pairs_ = nullptr;
};

}  // namespace catchability::calibration::smooth::detail
