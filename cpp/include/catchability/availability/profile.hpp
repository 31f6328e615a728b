// The vertical distribution of undisturbed fish.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "catchability/availability/grid.hpp"

namespace catchability::availability {

/// Density by height above the bottom, in any unit: linear between nodes and zero outside them.
/// A height given twice makes a jump.
struct VerticalProfile {
  Span<double> height, density;
};

namespace detail {

/// The paper's g: a profile cut to the water above the dead zone, and scaled to integrate to 1.
class HeightLaw {
 public:
  HeightLaw(const VerticalProfile& profile, const Gear& gear) {
    const auto& [height, density] = profile;
    require("height", height, height.size(), Domain::finite);
    require("density", density, height.size(), Domain::non_negative);
    if (!std::is_sorted(height.begin(), height.end())) throw InputError("heights must not fall");
    for (Index i = 1; i < height.size(); ++i) {
      const double low = std::max(height[i - 1], gear.dead_zone);
      const double high = std::min(height[i], -gear.bottom);
      if (!(high > low)) continue;
      const double slope = (density[i] - density[i - 1]) / (height[i] - height[i - 1]);
      const Piece piece{low, high - low, density[i - 1] + slope * (low - height[i - 1]), slope,
                        total_};
      if (!(piece.mass(piece.width) > 0)) continue;
      pieces_.push_back(piece);
      total_ += piece.mass(piece.width);
    }
    if (pieces_.empty()) {
      throw InputError(
          "The profile has no fish between the dead zone and the surface. Its heights "
          "are metres above the bottom.");
    }
  }

  [[nodiscard]] double share_below(double height) const {
    double mass = 0;
    for (const Piece& piece : pieces_) {
      mass += piece.mass(std::clamp(height - piece.low, 0.0, piece.width));
    }
    return mass / total_;
  }

  /// For a share strictly between 0 and 1.
  [[nodiscard]] double quantile(double share) const {
    const double mass = share * total_;
    const Piece& piece = *(std::partition_point(pieces_.begin() + 1, pieces_.end(),
                                                [&](const Piece& p) { return p.below < mass; }) -
                           1);
    const double left = mass - piece.below;
    const double root =
        std::sqrt(std::max(piece.density * piece.density + 2 * piece.slope * left, 0.0));
    return piece.low + std::min(piece.width, 2 * left / (piece.density + root));
  }

 private:
  struct Piece {
    double low, width, density, slope, below;
    [[nodiscard]] double mass(double rise) const { return rise * (density + slope * rise / 2); }
  };
  std::vector<Piece> pieces_;
  double total_ = 0;
};

}  // namespace detail
}  // namespace catchability::availability
