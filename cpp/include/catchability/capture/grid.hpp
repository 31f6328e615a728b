// Where to put the nodes of a haul's integral.
//
// The integrand often has a cliff on one side and a long tail on the other, which defeats
// Gauss-Hermite. Even steps in t, with v = centre + width sinh t, crowd the nodes at the cliff.
#pragma once

#include <array>
#include <cmath>
#include <cstddef>

#include "catchability/capture/integrand.hpp"

namespace catchability::capture::detail {

struct Accuracy {
  double fall;  ///< The grid ends where the log integrand has fallen by this much.
  double step;  ///< The longest step in t.
};
/// Errors in a haul's log-likelihood of about 1e-7 at worst, and of about 1e-10.
inline constexpr Accuracy kFitting{20, 0.19}, kFinest{32, 0.1};

template <class T>
struct Grid {
  T centre, width;
  T first, last;  ///< The ends, in v.
  T step;         ///< The longest step in t.
  T peak;         ///< The largest g.
};

/// The search for the distance from a mode at which g has fallen by a given amount. It is
/// Newton's method on log fall against log distance, which is exact for a normal peak.
template <class T>
struct Descent {
  T fall, distance, steepness, inside, outside;
  double side;

  CATCHABILITY_INLINE Descent(const T& fall, double side, const T& guess)
      : fall(fall), distance(guess), steepness(0.0), inside(0.0), outside(1e300), side(side) {}

  /// Takes a step, and returns a number that is below 1 if that step was the last one needed.
  CATCHABILITY_INLINE T advance(const Integrand<T>& g, const T& mode, const T& peak) {
    const auto here = g.at(mode + side * distance);
    const T fallen = numerics::clamp(peak - here.value, 1e-3, 1e200);
    const T slope = numerics::max(-side * here.slope, 1e-30);
    const T miss = numerics::log_in_range(fall / fallen);
    inside = if_less(miss, 0.0, inside, distance);
    outside = if_less(miss, 0.0, distance, outside);
    const T change = numerics::clamp(miss * fallen / (slope * distance), -1.2, 1.2);
    const T longest = 0.75 * (outside - inside);
    const T growth = change * (1.0 + change * (0.5 + change * (1.0 / 6)));
    const T step = numerics::clamp(distance * growth, -longest, longest);
    distance += step;
    steepness = slope * (1.0 + miss - change);
    // A long step could cross the whole cliff, however small a share of the distance it is.
    return numerics::max(numerics::max(numerics::abs(miss) * 2.0, numerics::abs(change) * 3.5),
                         numerics::abs(step) * 0.6);
  }
};

/// Runs the searches side by side, which hides the latency of their exps and logs.
template <class T, std::size_t N>
CATCHABILITY_INLINE void descend(std::array<Descent<T>, N>& searches, const Integrand<T>& g,
                                 const T& mode, const T& peak) {
  std::array<bool, N> done{};
  for (int iteration = 0, left = N; iteration < 100 && left > 0; ++iteration) {
    std::array<T, N> error;
    for (std::size_t i = 0; i < N; ++i)
      error[i] = done[i] ? 0.0 : searches[i].advance(g, mode, peak);
    left = 0;
    for (std::size_t i = 0; i < N; ++i) {
      done[i] = done[i] || !(numerics::lane_max(error[i]) > 1);
      left += !done[i];
    }
  }
}

/// For an integrand with one mode. `reach` holds the four searches' distances in widths of the
/// peak, which change little between evaluations: on entry a guess, or 0 for none.
template <class T>
CATCHABILITY_INLINE Grid<T> place_grid(const Integrand<T>& g, const Accuracy& accuracy,
                                       std::array<T, 4>& reach) {
  const T mode = g.find_mode(g.guess_mode(), 0.1);
  const auto top = g.at(mode);
  const T sharpness = numerics::sqrt(numerics::max(top.curvature, 0.25 * g.precision));
  const T spread = 1.0 / sharpness;
  // The second derivative in kappa is a difference of terms as large as the count.
  const T fall =
      accuracy.fall + 1.5 * numerics::log_in_range(numerics::max(g.count * (1.0 / 2000), 1.0));
  const auto search = [&](const T& target, double side, const T& guess) CATCHABILITY_KERNEL {
    return Descent<T>(target, side, spread * if_less(T(0.0), guess, guess, 2.0 + 0.2 * target));
  };
  std::array<Descent<T>, 4> points{search(3.0, -1, reach[0]), search(3.0, 1, reach[1]),
                                   search(fall, -1, reach[2]), search(fall, 1, reach[3])};
  descend(points, g, mode, top.value);
  for (int i = 0; i < 4; ++i) reach[i] = numerics::min(points[i].distance * sharpness, 100.0);

  const T first = mode - points[2].distance;
  const T last = mode + points[3].distance;
  const T cliff = mode + if_less(points[0].steepness, points[1].steepness, points[1].distance,
                                 -points[0].distance);
  const T width = 6.0 / numerics::max(points[0].steepness, points[1].steepness);
  // Without a cliff, the sharpest feature is the bend of the logistic at q = 1/2.
  const T bend = -numerics::log_in_range(numerics::max(g.kappa, 1e-300));
  const T centre = if_less(width, 3.0, cliff, numerics::clamp(bend, first, last));
  // At the mode the nodes lie about step * |mode - centre| apart, which must resolve the peak.
  const T coarseness = numerics::abs(mode - centre) * sharpness * (1 / 3.2);
  return {centre,
          numerics::min(width, 3.0),
          first,
          last,
          accuracy.step * accuracy.fall / (fall * numerics::clamp(coarseness, 1.0, 3.0)),
          top.value};
}

/// Positive for a haul that `place_grid` may not serve: a second mode, or a shoulder, needs
/// mu > 3 and a convex stretch.
template <class T>
CATCHABILITY_INLINE T needs_wide_grid(const Integrand<T>& g) {
  const T odds = g.kappa * numerics::exp_clamped(g.location, 300);
  const T convexity = g.exposure - g.kappa * (g.count + 4 * g.precision);
  return numerics::min(odds - 20.0, convexity);
}

/// A finer grid that spans every mode which matters.
inline Grid<double> place_wide_grid(const Integrand<double>& g, const Accuracy& accuracy) {
  const Modes modes = all_modes(g, 1e-3);
  const double peak = std::fmax(g.at(modes.at[0]).value, g.at(modes.at[modes.size - 1]).value);
  const double fall = accuracy.fall + 4 + std::log1p(g.count / 2000);
  const double half_rise = std::log1p(g.exposure / g.kappa) / 2;
  const double width = 3 + half_rise;
  Grid<double> grid{-std::log(g.kappa) - half_rise, width, kInfinity, -kInfinity,
                    1.3 * accuracy.step / width,    peak};
  for (int i = 0; i < modes.size; ++i) {
    const double mode = modes.at[i];
    const auto top = g.at(mode);
    if (top.value < peak - fall + 1) continue;
    const double spread = 1 / std::sqrt(std::fmax(top.curvature, g.precision));
    const double rest = fall - (peak - top.value);
    std::array<Descent<double>, 2> ends{Descent<double>(rest, -1, 6 * spread),
                                        Descent<double>(rest, 1, 6 * spread)};
    descend(ends, g, mode, top.value);
    grid.first = std::fmin(grid.first, mode - ends[0].distance);
    grid.last = std::fmax(grid.last, mode + ends[1].distance);
    grid.step =
        std::fmin(grid.step, 2.5 * accuracy.step * spread / std::hypot(width, mode - grid.centre));
  }
  return grid;
}

}  // namespace catchability::capture::detail
