// A design laid out for vector arithmetic: one pair to a lane, pairs of like size together.
// A pair has too few rows to fill vectors itself, and this way its mode is found in lanes too.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include "catchability/calibration/design.hpp"

namespace catchability::calibration::detail {

/// Each item below is one pack, so `lanes` doubles. Padding has no fish and adds nothing.
struct PairBlocks {
  // Items of a row; the columns of x after the first follow kOffset.
  static constexpr int kControl = 0, kTotal = 1, kOffset = 2;
  // Items of a block's state; the coefficients, S and M at the latest mode follow the mode itself.
  static constexpr int kReach = 0, kLarge = 1, kMode = 2, kCoefficients = 4;
  /// With this many fish in each tow, rounding swamps the quadrature's Hessian, while Laplace's
  /// derivatives are exact to about 1 / fish.
  static constexpr double kLargeCatch = 1e5;

  struct Block {
    Index first_row = 0;
    int rows = 0;
    bool has_large_catch = false;
  };

  int lanes = numerics::lane_count();
  int columns;
  std::vector<Block> blocks;
  std::vector<Index> pair_in_slot;  ///< Slot s is lane s % lanes of block s / lanes.
  std::vector<double> rows, states;

  [[nodiscard]] Index row_items() const { return kOffset + columns; }
  [[nodiscard]] Index score_item() const { return kCoefficients + columns; }
  [[nodiscard]] Index information_item() const { return score_item() + columns; }
  [[nodiscard]] Index state_items() const {
    return information_item() + numerics::triangle_size(columns);
  }
  [[nodiscard]] Index size() const { return static_cast<Index>(blocks.size()); }
  double& state(Index slot, Index item) {
    return states[(slot / lanes * state_items() + item) * lanes + slot % lanes];
  }

  explicit PairBlocks(const Design& design) : columns(static_cast<int>(design.columns())) {
    const Index pairs = design.pairs();
    // Rows decide the padding; the catch decides how fine a quadrature rule must be.
    std::vector<std::pair<double, Index>> order(pairs);
    for (Index pair = 0; pair < pairs; ++pair) {
      const double fish =
          design.pair_sum(design.control, pair) + design.pair_sum(design.test, pair);
      order[pair] = {1 / (1 + fish) - static_cast<double>(design.rows_of(pair)), pair};
    }
    std::sort(order.begin(), order.end());
    Index padded_rows = 0;
    for (Index slot = 0; slot < pairs; ++slot) {
      pair_in_slot.push_back(order[slot].second);
      if (slot % lanes != 0) continue;
      blocks.push_back({padded_rows, static_cast<int>(design.rows_of(order[slot].second)), false});
      padded_rows += blocks.back().rows;
    }
    rows.resize(padded_rows * row_items() * lanes);
    states.resize(size() * state_items() * lanes);
    for (Index slot = 0; slot < pairs; ++slot) fill(design, slot);
  }

 private:
  void fill(const Design& design, Index slot) {
    const Index pair = pair_in_slot[slot];
    const Index width = lanes;
    Block& block = blocks[slot / width];
    double* item = &rows[block.first_row * row_items() * width + slot % width];
    double reach = 0;
    double control = 0;
    double test = 0;
    for (Index row = design.pair_start[pair]; row < design.pair_start[pair + 1]; ++row) {
      item[kControl * width] = design.control[row];
      item[kTotal * width] = design.control[row] + design.test[row];
      item[kOffset * width] = design.offset[row];
      for (Index j = 1; j < columns; ++j) item[(kOffset + j) * width] = design.x(row, j);
      if (design.by_length) reach = std::max(reach, std::abs(design.x(row, 1)));
      control += design.control[row];
      test += design.test[row];
      item += row_items() * width;
    }
    state(slot, kReach) = reach;
    if (std::min(control, test) > kLargeCatch) {
      state(slot, kLarge) = 1;
      block.has_large_catch = true;
    }
  }
};

}  // namespace catchability::calibration::detail
