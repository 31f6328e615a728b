// Exact samplers for the parts of the posterior.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "catchability/longline/bait_loss.hpp"
#include "catchability/numerics/random.hpp"

namespace catchability::longline::detail {

/// Draws a position in proportion to its weight, by inversion from a guide table.
class DiscreteSampler {
 public:
  DiscreteSampler() = default;
  explicit DiscreteSampler(std::vector<double> log_weight) : below_(std::move(log_weight)) {
    const double highest = *std::max_element(below_.begin(), below_.end());
    double total = 0;
    for (double& value : below_) value = total += std::exp(value - highest);
    for (double& value : below_) value /= total;
    Index position = 0;
    for (int slot = 0; slot < kSlots; ++slot) {
      while (below_[position] * kSlots < slot) ++position;
      guide_.push_back(position);
    }
  }

  Index draw(numerics::Stream& stream) const {
    const double u = stream.uniform();
    Index position = guide_[static_cast<int>(u * kSlots)];
    while (below_[position] < u) ++position;
    return position;
  }

 private:
  static constexpr int kSlots = 1024;
  std::vector<double> below_;
  std::vector<Index> guide_;
};

/// Draws the total rate by rejection under a staircase. The density of its log is log-concave, so
/// chords bound it on both sides and it is hardly ever evaluated.
class RateSampler {
 public:
  RateSampler(BaitLoss density, Watch watch) : density_(std::move(density)) {
    const double mode = std::log(density_.best_rate(watch));
    const double peak = density_.log_density(mode, watch);
    const double left = reach(mode, peak, -1, watch);
    const double right = reach(mode, peak, 1, watch);
    for (int k = -kCellsEachSide; k <= kCellsEachSide; ++k) {
      // Narrow cells near the mode, where most draws fall.
      const double t = static_cast<double>(k) / kCellsEachSide;
      edge_.push_back(mode + (k < 0 ? left : right) * t * (1 + 3 * t * t) / 4);
      height_.push_back(density_.log_density(edge_.back(), watch));
    }
    std::vector<double> log_area;
    for (int k = 0; k < 2 * kCellsEachSide; ++k) {
      log_area.push_back(std::max(height_[k], height_[k + 1]) + std::log(edge_[k + 1] - edge_[k]));
      sure_.push_back(std::exp(-std::abs(height_[k + 1] - height_[k])));
    }
    cells_ = DiscreteSampler(std::move(log_area));
  }

  [[nodiscard]] double largest() const { return std::exp(edge_.back()); }

  double draw_log(numerics::Stream& stream, Watch watch) const {
    while (true) {
      const Index k = cells_.draw(stream);
      const double width = edge_[k + 1] - edge_[k];
      const double u = stream.uniform();
      // Below the cell's lower corner any position will do, and u can serve again to choose it.
      if (u < sure_[k]) return edge_[k] + width * u / sure_[k];
      const double x = edge_[k] + width * stream.uniform();
      const double level = std::log(u) + std::max(height_[k], height_[k + 1]);
      if (level < chord(k, x)) return x;
      if (level < chord(k > 0 ? k - 1 : 1, x) && level < density_.log_density(x, watch)) {
        return x;
      }
    }
  }

 private:
  static constexpr int kCellsEachSide = 48;

  /// A distance from the mode beyond which the density is below exp(-36) of its peak.
  [[nodiscard]] double reach(double mode, double peak, double side, Watch watch) const {
    double distance = 1e-4;
    while (density_.log_density(mode + side * distance, watch) > peak - 36) distance *= 1.3;
    return distance;
  }

  /// The line through the ends of cell k: below the log density in that cell, above it elsewhere.
  [[nodiscard]] double chord(Index k, double x) const {
    return height_[k] + (height_[k + 1] - height_[k]) * (x - edge_[k]) / (edge_[k + 1] - edge_[k]);
  }

  BaitLoss density_;
  std::vector<double> edge_, height_, sure_;
  DiscreteSampler cells_;
};

}  // namespace catchability::longline::detail
