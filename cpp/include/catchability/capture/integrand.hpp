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

  Integrand() = default;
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

  static constexpr double kFar = 300;  ///< Below -kFar, log m is linear in v and m is nothing.

  CATCHABILITY_INLINE static T odds_at(const T& v) { return numerics::exp_clamped(-v, kFar); }
  [[nodiscard]] CATCHABILITY_INLINE Point at(const T& v) const { return at(v, odds_at(v)); }
  [[nodiscard]] CATCHABILITY_INLINE Point at(const T& v, const T& odds) const {
    T share;
    const T log_excess = numerics::log_and_reciprocal((kappa + odds) * unit_rate, share);
    const T rate = share * unit_rate;
    const T mean = share * unit;
    const T escape = odds * rate;  // 1 - q
    const T residual = count - mean;
    const T pull = (v - location) * precision;
    return {residual - count * (log_excess - numerics::min(v + kFar, 0.0)) -
                0.5 * pull * (v - location),
            escape * residual - pull,
            escape * (kappa * rate * residual + mean * escape) + precision, rate, mean};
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
};

/// Newton's method for a mode, within a bracket.
template <class T>
struct Ascent {
  T v, low, high;
  T peak, curvature;  ///< g at v, by extrapolation, and -g'' before the last step.
  double stride;

  Ascent() = default;
  CATCHABILITY_INLINE explicit Ascent(const T& start, double lowest = -1e300,
                                      double highest = 1e300)
      : v(start), low(lowest), high(highest), peak(0.0), curvature(0.0), stride(1.5) {}

  /// Takes a step, and returns whether it exceeded `tolerance` widths of the peak.
  CATCHABILITY_INLINE bool advance(const Integrand<T>& g, double tolerance) {
    const auto here = g.at(v);
    low = if_less(here.slope, 0.0, low, v);
    high = if_less(here.slope, 0.0, v, high);
    curvature = numerics::max(here.curvature, 0.01 * g.precision);
    const T longest = numerics::min(0.75 * (high - low), stride);
    const T step = numerics::clamp(here.slope / curvature, -longest, longest);
    v += step;
    peak = here.value + 0.5 * step * here.slope;
    stride *= 1.5;
    return numerics::lane_max(step * step * (curvature + 0.2)) > tolerance * tolerance;
  }
};

/// Calls advance(i) for each i below `count` <= N, until it returns false. One search is a chain of
/// exps and logs that wait for each other, so taking turns lets the processor overlap them.
template <int N, class Advance, class... Stages>
CATCHABILITY_INLINE void in_turns(int count, const Advance& advance, const Stages&... stages) {
  std::array<int, N> pending;
  for (int i = 0; i < N; ++i) pending[i] = i;
  for (int round = 0; round < 200 && count > 0; ++round) {
    [[maybe_unused]] const auto sweep = [&](const auto& stage) CATCHABILITY_KERNEL {
      for (int k = 0; k < count; ++k) stage(pending[k]);
    };
    (sweep(stages), ...);
    int left = 0;
    for (int k = 0; k < count; ++k) {
      const int i = pending[left] = pending[k];
      left += advance(i);
    }
    count = left;
  }
}

inline double find_mode(const Integrand<double>& g, Ascent<double> search, double tolerance) {
  in_turns<1>(1, [&](int) { return search.advance(g, tolerance); });
  return search.v;
}

/// Positive for a haul that may have a second mode or a shoulder, which needs mu > 3 and a convex
/// stretch.
template <class T>
CATCHABILITY_INLINE T may_have_two_modes(const Integrand<T>& g) {
  const T odds = g.kappa * numerics::exp_clamped(g.location, 300);
  const T convexity = g.exposure - g.kappa * (g.count + 4 * g.precision);
  return numerics::min(odds - 20.0, convexity);
}

struct Modes {
  std::array<double, 2> at{};  ///< In rising order.
  int size = 0;
};

/// g is convex on at most one stretch, which has at most one mode on either side.
inline Modes all_modes(const Integrand<double>& g, double tolerance) {
  const double fish = g.exposure / g.kappa;
  if (!(g.location + std::log(g.kappa) > 3 && fish > g.count)) {
    return {{find_mode(g, Ascent(g.guess_mode()), tolerance)}, 1};
  }
  // g'' + precision = q (1 - q) (fish (2 q - 1) - count) is a cubic in q, and peaks here.
  const double share = g.count / fish;
  const double q = (3 + share + std::sqrt(3 + share * share)) / 6;
  const double middle = std::log(q / (std::fmax(1 - q, 1e-16) * g.kappa));
  const auto curvature = [&](double v) { return g.at(v).curvature; };
  if (curvature(middle) >= 0) return {{find_mode(g, Ascent(g.guess_mode()), tolerance)}, 1};

  const auto inflection = [&](double v) {
    return numerics::find_root(curvature, middle, curvature(middle), v, curvature(v), 1e-4);
  };
  const double left = inflection(-std::log(g.kappa));
  const double right = inflection(std::log(fish / (g.precision * g.kappa)) + 1);
  Modes modes;
  const bool has_right = g.at(right).slope > 0;
  if (g.at(left).slope < 0 || !has_right) {
    modes.at[modes.size++] = find_mode(g, Ascent(left - 1, -1e300, left), tolerance);
  }
  if (has_right) modes.at[modes.size++] = find_mode(g, Ascent(g.location, right), tolerance);
  return modes;
}

/// It is rarely needed, and so kept out of the kernels.
__attribute__((noinline)) inline double highest_mode(const Integrand<double>& g, double tolerance) {
  const Modes modes = all_modes(g, tolerance);
  return modes.at[modes.size == 2 && g.at(modes.at[1]).value > g.at(modes.at[0]).value];
}

}  // namespace catchability::capture::detail
