// Special functions and quantiles that the standard library lacks.
#pragma once

#include <array>
#include <cmath>

#include "catchability/numerics/elementary.hpp"

namespace catchability::numerics {

/// log Gamma(x) for x > 0, by Stirling's series. std::lgamma writes a global, so threads race.
inline double log_gamma(double x) {
  double product = 1;
  while (x < 15) product *= x++;
  const double r = 1 / (x * x);
  const double series =
      (1.0 / 12 - r * (1.0 / 360 - r * (1.0 / 1260 - r * (1.0 / 1680 - r / 1188)))) / x;
  return (x - 0.5) * std::log(x) - x + kLogTwoPi / 2 + series - std::log(product);
}

/// log n! for each n below 512.
inline const std::array<double, 512>& small_log_factorials() {
  static const auto table = [] {
    std::array<double, 512> values{};
    for (int i = 2; i < 512; ++i) values[i] = log_gamma(i + 1.0);
    return values;
  }();
  return table;
}

/// log n! for a whole number n >= 0.
inline double log_factorial(double n) {
  return n < 512 ? small_log_factorials()[static_cast<int>(n)] : log_gamma(n + 1);
}

inline double log_choose(double n, double k) {
  if (n >= 512) return log_factorial(n) - log_factorial(k) - log_factorial(n - k);
  const auto& table = small_log_factorials();
  const auto all = static_cast<int>(n);
  const auto some = static_cast<int>(k);
  return table[all] - table[some] - table[all - some];
}

/// log(1 + exp(x)), for any scalar type with exp and log.
template <class Scalar>
Scalar softplus(const Scalar& x) {
  using std::exp;
  using std::log;
  if (x > 0.0) return Scalar(x + log(1.0 + exp(-x)));
  return Scalar(log(1.0 + exp(x)));
}

inline double logistic(double x) { return 1 / (1 + std::exp(-x)); }

inline double normal_cdf(double x) { return std::erfc(-x / std::sqrt(2.0)) / 2; }

/// The standard normal quantile, by Newton's method on the log of the tail, which is concave.
inline double normal_quantile(double p) {
  const double tail = std::fmin(p, 1 - p);
  if (!(tail > 0)) return tail == 0 ? std::copysign(kInfinity, p - 0.5) : kNaN;
  double x = -std::sqrt(-2 * std::log(2 * tail));
  for (int iteration = 0; iteration < 50; ++iteration) {
    const double cdf = normal_cdf(x);
    const double step = std::log(tail / cdf) * cdf * std::exp((x * x + kLogTwoPi) / 2);
    x += step;
    if (std::abs(step) < 1e-9) break;
  }
  return p < 0.5 ? x : -x;
}

/// The t for which Pr(|T| < t) = level, on a whole number of degrees of freedom.
inline double student_critical(double level, double df) {
  const double z = normal_quantile((1 + level) / 2);
  const double z2 = z * z;
  // Fisher's expansion in 1 / df: the answer for large df, and otherwise the start.
  const double g1 = (z2 + 1) / 4;
  const double g2 = ((5 * z2 + 16) * z2 + 3) / 96;
  const double g3 = (((3 * z2 + 19) * z2 + 17) * z2 - 15) / 384;
  const double expansion = z * (1 + (g1 + (g2 + g3 / df) / df) / df);
  if (df > 2000) return expansion;

  // With t = sqrt(df) tan(a), the probability is I_(df-1)(a) / I_(df-1)(pi / 2), where
  // I_m(a) = integral of cos^m = (sin cos^(m-1) + (m - 1) I_(m-2)) / m. It is concave in a.
  const int power = static_cast<int>(df) - 1;
  double angle = std::atan(expansion / std::sqrt(df));
  for (int iteration = 0; iteration < 200; ++iteration) {
    const double sine = std::sin(angle);
    const double cosine = std::cos(angle);
    const bool odd = power % 2 == 1;
    double part = odd ? sine : angle;
    double whole = odd ? 1 : kPi / 2;
    double density = odd ? cosine : 1;
    for (int m = odd ? 3 : 2; m <= power; m += 2) {
      const double inverse = 1.0 / m;
      part = (sine * density * cosine + (m - 1) * part) * inverse;
      whole *= (m - 1) * inverse;
      density *= cosine * cosine;
    }
    const double step = (level * whole - part) / density;
    angle += step;
    if (std::abs(step) < 1e-10) break;
  }
  return std::sqrt(df) * std::tan(angle);
}

}  // namespace catchability::numerics
