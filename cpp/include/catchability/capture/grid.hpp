// Where to put the nodes of a haul's integral.
//
// The integrand often has a cliff on one side and a long tail on the other, which defeats
// Gauss-Hermite. Even steps in t, with v = centre + width sinh t, crowd the nodes at the cliff.
#pragma once

#include <array>
#include <cmath>

#include "catchability/capture/terms.hpp"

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

  Descent() = default;
  CATCHABILITY_INLINE Descent(const T& fall, double side, const T& guess)
      : fall(fall), distance(guess), steepness(0.0), inside(0.0), outside(1e300), side(side) {}

  /// Takes a step, given g's drop and gradient at this distance, and returns whether another is
  /// needed.
  CATCHABILITY_INLINE bool advance(const T& drop, const T& gradient) {
    const T fallen = numerics::clamp(drop, 1e-3, 1e200);
    const T slope = numerics::max(-side * gradient, 1e-30);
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
    const T error = numerics::max(numerics::abs(miss) * 2.0, numerics::abs(change) * 3.5);
    return numerics::lane_max(numerics::max(error, numerics::abs(step) * 0.6)) > 1;
  }
};

/// What places a grid around one mode: where g has fallen by 3, and by all that matters.
template <class T>
struct Landmarks {
  T mode, peak, sharpness;
  std::array<Descent<T>, 4> points;  ///< Left and right, near and then far.

  [[nodiscard]] CATCHABILITY_INLINE Grid<T> grid(const Integrand<T>& g,
                                                 const Accuracy& accuracy) const {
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
    const T step =
        accuracy.step * accuracy.fall / (points[2].fall * numerics::clamp(coarseness, 1.0, 3.0));
    return {centre, numerics::min(width, 3.0), first, last, step, peak};
  }
};

/// For integrands with one mode. The table remembers the four distances in widths of the peak,
/// which change little between evaluations.
template <class T>
CATCHABILITY_INLINE void place_grids(const HaulGroup<T>& packs, const Accuracy& accuracy,
                                     PerPack<Grid<T>>& grids) {
  PerPack<Ascent<T>> tops;
  find_modes(packs, 0.1, tops);
  PerPack<Landmarks<T>> marks;
  for (int k = 0; k < packs.size; ++k) {
    const Integrand<T>& g = packs.g[k];
    Landmarks<T>& own = marks[k];
    own.mode = tops[k].v;
    own.peak = tops[k].peak;
    own.sharpness = numerics::sqrt(numerics::max(tops[k].curvature, 0.25 * g.precision));
    const T spread = 1.0 / own.sharpness;
    // The second derivative in kappa is a difference of terms as large as the count.
    const T far =
        accuracy.fall + 1.5 * numerics::log_in_range(numerics::max(g.count * (1.0 / 2000), 1.0));
    for (int i = 0; i < 4; ++i) {
      const T fall = i < 2 ? T(3.0) : far;
      const T reach = packs.load(k, kReach + i);
      own.points[i] = Descent<T>(fall, i % 2 == 0 ? -1 : 1,
                                 spread * if_less(T(0.0), reach, reach, 2.0 + 0.2 * fall));
    }
  }
  std::array<T, 4 * kPacks> v, odds, drop, gradient;
  const auto search = [&](int i)
                          CATCHABILITY_KERNEL -> Descent<T>& { return marks[i / 4].points[i % 4]; };
  in_turns<4 * kPacks>(
      4 * packs.size,
      [&](int i) CATCHABILITY_KERNEL { return search(i).advance(drop[i], gradient[i]); },
      [&](int i) CATCHABILITY_KERNEL {
        v[i] = marks[i / 4].mode + search(i).side * search(i).distance;
        odds[i] = Integrand<T>::odds_at(v[i]);
      },
      [&](int i) CATCHABILITY_KERNEL {
        const auto here = packs.g[i / 4].at(v[i], odds[i]);
        drop[i] = marks[i / 4].peak - here.value;
        gradient[i] = here.slope;
      });
  for (int k = 0; k < packs.size; ++k) {
    for (int i = 0; i < 4; ++i) {
      packs.store(k, kReach + i,
                  numerics::min(marks[k].points[i].distance * marks[k].sharpness, 100.0));
    }
    grids[k] = marks[k].grid(packs.g[k], accuracy);
  }
}

/// A finer grid that spans every mode which matters. It is rare, and so kept out of the kernels.
__attribute__((noinline)) inline Grid<double> place_wide_grid(const Integrand<double>& g,
                                                              const Accuracy& accuracy) {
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
    in_turns<2>(2, [&](int end) {
      const auto here = g.at(mode + ends[end].side * ends[end].distance);
      return ends[end].advance(top.value - here.value, here.slope);
    });
    grid.first = std::fmin(grid.first, mode - ends[0].distance);
    grid.last = std::fmax(grid.last, mode + ends[1].distance);
    grid.step =
        std::fmin(grid.step, 2.5 * accuracy.step * spread / std::hypot(width, mode - grid.centre));
  }
  return grid;
}

}  // namespace catchability::capture::detail
