// The integrand of one haul's likelihood, and its modes.
//
// With kappa = 1 / abundance and v = logit q + log abundance ~ N(location, sigma^2), the Poisson
// mean is m = exposure / (kappa + exp(-v)). So kappa = 0 is exactly the Poisson-lognormal.
#pragma once

#include <array>
#include <cmath>

#include "catchability/execution.hpp"
#include "catchability/numerics/roots.hpp"
#include "catchability/numerics/special.hpp"

namespace catchability::capture::detail {

using numerics::if_less;
using numerics::kInfinity;
using numerics::kNaN;
using numerics::Watch;

/// log Poisson(count; count), which the integrand leaves out so that nothing large cancels.
inline double saturated_loglik(double count) {
  if (count == 0) return 0;
  if (count < 100) return count * (std::log(count) - 1) - numerics::log_factorial(count);
  const double r = 1 / (count * count);
  return -(numerics::kLogTwoPi + std::log(count)) / 2 -
         (1.0 / 12 - r * (1.0 / 360 - r / 1260)) / count;
}

/// g(v) = C log(m / C) + C - m - (v - location)^2 / 2 sigma^2, for a double or a pack of hauls.
template <class T>
struct Integrand {
  struct Point {
    T value, slope, curvature;  ///< g, g' and -g''
    T rate, mean;               ///< m / exposure, and m
  };

  T count, exposure, kappa, location;
  double sigma, precision;
  T unit, unit_rate;

  CATCHABILITY_INLINE Integrand(const T& count, const T& exposure, const T& kappa,
                                const T& location, double sigma)
      : count(count),
        exposure(exposure),
        kappa(kappa),
        location(location),
        sigma(sigma),
        precision(1 / (sigma * sigma)),
        unit(numerics::max(count, 1.0)),
        unit_rate(unit / exposure) {}

  [[nodiscard]] CATCHABILITY_INLINE Point at(const T& v) const {
    constexpr double far = 300;  // Below -far, log m is linear in v and m is nothing.
    const T odds = numerics::exp_clamped(-v, far);
    T share;
    const T log_excess = numerics::log_and_reciprocal((kappa + odds) * unit_rate, share);
    const T rate = share * unit_rate;
    const T mean = share * unit;
    const T escape = odds * rate;  // 1 - q
    const T residual = count - mean;
    const T pull = (v - location) * precision;
    return {
        residual - count * (log_excess - numerics::min(v + far, 0.0)) - 0.5 * pull * (v - location),
        escape * residual - pull, escape * (kappa * rate * residual + mean * escape) + precision,
        rate, mean};
  }

  /// A weighted mean of the location and of the v that the count suggests.
  [[nodiscard]] CATCHABILITY_INLINE T guess_mode() const {
    const T fish = count + 0.5;
    const T inverse = 1.0 / fish;
    const T spare = exposure * inverse - kappa;
    // A count near or above the fish in the path would put v at infinity, but for this pull.
    const double pull = 1 / (1 + sigma);
    const T root = numerics::sqrt(spare * spare + (4 * pull) * kappa * kappa * inverse);
    const T odds = numerics::max(0.5 * (spare + root), 1e-12 * kappa + 1e-200);
    const T escape = odds / (kappa + odds);
    const T weight = fish * escape * escape + pull * (1.0 - escape);
    return (location * precision - weight * numerics::log_in_range(odds)) / (weight + precision);
  }

  /// Newton's method within a bracket, until a step is below `tolerance` widths of the peak.
  [[nodiscard]] CATCHABILITY_INLINE T find_mode(const T& start, double tolerance,
                                                double lowest = -1e300,
                                                double highest = 1e300) const {
    T v = start;
    T low = lowest;
    T high = highest;
    double stride = 1.5;
    for (int iteration = 0; iteration < 200; ++iteration) {
      const Point here = at(v);
      low = if_less(here.slope, 0.0, low, v);
      high = if_less(here.slope, 0.0, v, high);
      const T curvature = numerics::max(here.curvature, 0.01 * precision);
      const T longest = numerics::min(0.75 * (high - low), stride);
      const T step = numerics::clamp(here.slope / curvature, -longest, longest);
      v += step;
      if (!(numerics::lane_max(step * step * (curvature + 0.2)) > tolerance * tolerance)) break;
      stride *= 1.5;
    }
    return v;
  }
};

struct Modes {
  std::array<double, 2> at{};  ///< In rising order.
  int size = 0;
};

/// g is convex on at most one stretch, which has at most one mode on either side.
inline Modes all_modes(const Integrand<double>& g, double tolerance) {
  const double fish = g.exposure / g.kappa;
  if (!(g.location + std::log(g.kappa) > 3 && fish > g.count)) {
    return {{g.find_mode(g.guess_mode(), tolerance)}, 1};
  }
  // g'' + precision = q (1 - q) (fish (2 q - 1) - count) is a cubic in q, and peaks here.
  const double share = g.count / fish;
  const double q = (3 + share + std::sqrt(3 + share * share)) / 6;
  const double middle = std::log(q / (std::fmax(1 - q, 1e-16) * g.kappa));
  const auto curvature = [&](double v) { return g.at(v).curvature; };
  if (curvature(middle) >= 0) return {{g.find_mode(g.guess_mode(), tolerance)}, 1};

  const auto inflection = [&](double v) {
    return numerics::find_root(curvature, middle, curvature(middle), v, curvature(v), 1e-4);
  };
  const double left = inflection(-std::log(g.kappa));
  const double right = inflection(std::log(fish / (g.precision * g.kappa)) + 1);
  Modes modes;
  const bool has_right = g.at(right).slope > 0;
  if (g.at(left).slope < 0 || !has_right) {
    modes.at[modes.size++] = g.find_mode(left - 1, tolerance, -1e300, left);
  }
  if (has_right) modes.at[modes.size++] = g.find_mode(g.location, tolerance, right);
  return modes;
}

inline double highest_mode(const Integrand<double>& g, double tolerance) {
  const Modes modes = all_modes(g, tolerance);
  return modes.at[modes.size == 2 && g.at(modes.at[1]).value > g.at(modes.at[0]).value];
}

}  // namespace catchability::capture::detail
