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
  static constexpr int kReach = 0, kLarge = 1, kControlSum = 2, kMode = 3, kCoefficients = 5;
  /// With this many fish in each tow, rounding swamps the quadrature's Hessian, while Laplace's
  /// derivatives are exact to about 1 / fish.
  static constexpr double kLargeCatch = 1e5;
  /// The quadrature takes no whole power of 2^kMostBits or more.
  static constexpr int kMostBits = 7;

  /// For quadrature, a pair's rows are ordered by the highest bit of their counts, largest first.
  struct Block {
    Index first_row = 0;
    int rows = 0;
    bool has_large_catch = false;
    /// For each b, the leading rows within which lie all counts of 2^b or more.
    std::array<int, kMostBits + 1> rows_with_bit{};
    /// Rows from rows_with_bit[bits] on are cheaper to multiply than to take the log of.
    int bits = 0;
  };

  int lanes = numerics::lane_count();
  int columns;
  std::vector<Block> blocks;
  std::vector<Index> pair_in_slot;  ///< Slot s is lane s % lanes of block s / lanes.
  std::vector<double> rows, states;

  [[nodiscard]] Index row_items() const { return kOffset + columns; }
  [[nodiscard]] Index score_item() const { return kCoefficients + columns; }
  [[nodiscard]] Index information_item() const { return score_item() + columns; }
  static constexpr Index state_items(int columns) {
    return kCoefficients + 2 * columns + numerics::triangle_size(columns);
  }
  [[nodiscard]] Index size() const { return static_cast<Index>(blocks.size()); }
  double& state(Index slot, Index item) {
    return states[(slot / lanes * state_items(columns) + item) * lanes + slot % lanes];
  }

  /// `for_quadrature` arranges the rows for taking powers, which only saves time.
  PairBlocks(const Design& design, bool for_quadrature)
      : columns(static_cast<int>(design.columns())) {
    const Index pairs = design.pairs();
    // Rows decide the padding; the catch decides how fine a quadrature rule must be.
    std::vector<std::pair<double, Index>> order(pairs);
    for (Index pair = 0; pair < pairs; ++pair) {
      const double fish =
          design.pair_sum(design.control, pair) + design.pair_sum(design.test, pair);
      order[pair] = {1 / (1 + fish) - static_cast<double>(design.rows_of(pair)), pair};
    }
    std::sort(order.begin(), order.end());
    pair_in_slot.resize(pairs);
    for (Index slot = 0; slot < pairs; ++slot) pair_in_slot[slot] = order[slot].second;
    blocks.resize((pairs + lanes - 1) / lanes);
    Index padded_rows = 0;
    for (Index b = 0; b < size(); ++b) {
      blocks[b].first_row = padded_rows;
      blocks[b].rows = static_cast<int>(design.rows_of(pair_in_slot[b * lanes]));
      padded_rows += blocks[b].rows;
    }
    rows.resize(padded_rows * row_items() * lanes);
    states.resize(size() * state_items(columns) * lanes);
    for (Index b = 0; b < size(); ++b) {
      const bool sorted = for_quadrature && blocks[b].rows > 2;
      for (Index lane = 0; lane < lanes && b * lanes + lane < pairs; ++lane) {
        fill(design, b, lane, sorted);
      }
      if (sorted) blocks[b].bits = cheapest_bits(blocks[b]);
    }
  }

 private:
  static int highest_bit(double count) {
    const auto exponent = static_cast<int>(numerics::to_bits(count) >> 52) - 1023;
    return std::clamp(exponent, 0, kMostBits);
  }

  /// By vector instructions at a node: a log, a bit, and four rows within a bit.
  static int cheapest_bits(const Block& block) {
    int best = 0;
    int least = 24 * block.rows;
    for (int bits = 1; bits <= kMostBits; ++bits) {
      const int logged = block.rows_with_bit[bits];
      int cost = 24 * logged + 8 + 10 * bits;
      for (int bit = 0; bit < bits; ++bit)
        cost += 11 * ((block.rows_with_bit[bit] - logged + 3) / 4);
      if (cost < least) best = bits;
      least = std::min(least, cost);
    }
    return best;
  }

  void fill(const Design& design, Index b, Index lane, bool sorted) {
    const Index width = lanes;
    const Index pair = pair_in_slot[b * width + lane];
    const Index first = design.pair_start[pair];
    const Index last = design.pair_start[pair + 1];
    Block& block = blocks[b];

    // A counting sort: where the next row with each highest bit goes.
    std::array<int, kMostBits + 1> next{};
    if (sorted) {
      for (Index row = first; row < last; ++row) {
        ++next[highest_bit(design.control[row] + design.test[row])];
      }
      for (int bit = kMostBits, end = 0; bit >= 0; --bit) {
        const int count = next[bit];
        next[bit] = end;
        end += count;
        block.rows_with_bit[bit] = std::max(block.rows_with_bit[bit], end);
      }
    }

    double* const items = &rows[block.first_row * row_items() * width + lane];
    double reach = 0;
    double control = 0;
    double test = 0;
    for (Index row = first; row < last; ++row) {
      const double total = design.control[row] + design.test[row];
      const Index place = sorted ? next[highest_bit(total)]++ : row - first;
      double* const item = items + place * row_items() * width;
      item[kControl * width] = design.control[row];
      item[kTotal * width] = total;
      item[kOffset * width] = design.offset[row];
      for (Index j = 1; j < columns; ++j) item[(kOffset + j) * width] = design.x(row, j);
      if (design.by_length) reach = std::max(reach, std::abs(design.x(row, 1)));
      control += design.control[row];
      test += design.test[row];
    }
    double* const state = &states[b * state_items(columns) * width + lane];
    state[kReach * width] = reach;
    state[kControlSum * width] = control;
    if (std::min(control, test) > kLargeCatch) {
      state[kLarge * width] = 1;
      block.has_large_catch = true;
    }
  }
};

}  // namespace catchability::calibration::detail
