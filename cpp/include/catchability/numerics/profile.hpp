// Profile-likelihood limits.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>

#include "catchability/numerics/newton.hpp"

namespace catchability::numerics {

/// Maximises the log-likelihood from a start, within a box.
using Maximiser = std::function<Maximum(const Vector& start, const Box& box)>;

/// The value of one parameter, on one side of its estimate, at which the log-likelihood maximised
/// over the others has fallen by `drop`. `first_step` is signed: a Wald half-width will do.
///
/// Returns the parameter's bound if the fall is not reached within the box, and NaN if the search
/// fails. It is Newton's method on sqrt(2 fall), which is nearly linear, kept within a bracket.
inline double profile_limit(const Maximiser& maximiser, const Maximum& best, const Box& box,
                            Index parameter, double first_step, double drop) {
  const double side = first_step < 0 ? -1 : 1;
  const double centre = best.x[parameter];
  const double bound = side < 0 ? box.lower[parameter] : box.upper[parameter];
  const double reach = std::abs(bound - centre);
  const double target = std::sqrt(2 * drop);

  // Distances from the estimate: the limit lies beyond `inside` and short of `outside`.
  double inside = 0;
  double outside = kInfinity;
  double distance = std::min(std::abs(first_step), reach);
  Vector start = best.x;
  Box held = box;
  for (int iteration = 0; iteration < 100; ++iteration) {
    held.fix(parameter, centre + side * distance);
    const Maximum there = maximiser(start, held);
    double next = kNaN;
    if (there.converged) {
      start = there.x;
      const double root = std::sqrt(2 * std::max(0.0, best.at.value - there.at.value));
      if (root < target && distance >= reach) return bound;
      (root < target ? inside : outside) = distance;
      next = distance + (target - root) * root / (-side * there.at.gradient[parameter]);
      const bool close = std::abs(root - target) < 1e-4 * target;
      if (close && std::abs(next - distance) < 1e-2 * distance) {
        return centre + side * std::min(next, reach);
      }
      if (outside - inside < 1e-9 * distance) return centre + side * distance;
    } else {
      outside = distance;
      if (outside - inside < 1e-6 * distance) return kNaN;
    }
    const double farthest = std::min(outside, 4 * distance);
    if (!(next > inside && next < farthest)) {
      next = std::isfinite(outside) ? (inside + outside) / 2 : farthest;
    }
    distance = std::min(next, reach);
  }
  return kNaN;
}

}  // namespace catchability::numerics
