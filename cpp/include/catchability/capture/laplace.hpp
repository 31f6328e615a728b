// Laplace's approximation for a haul, as in the paper, and the plain Poisson of sigma = 0.
#pragma once

#include <cmath>

#include "catchability/capture/terms.hpp"

namespace catchability::capture::detail {

/// A value with its first and second derivatives in (kappa, location, sigma). Eigen's
/// AutoDiffScalar gives second derivatives only by nesting, which is far slower to compile.
struct Jet {
  double value;
  Eigen::Vector3d first = Eigen::Vector3d::Zero();
  Eigen::Matrix3d second = Eigen::Matrix3d::Zero();

  static Jet variable(double value, int index) { return {value, Eigen::Vector3d::Unit(index)}; }
  /// A function of this, given its value and two derivatives.
  [[nodiscard]] Jet through(double f, double f1, double f2) const {
    return {f, f1 * first, f1 * second + f2 * first * first.transpose()};
  }
  [[nodiscard]] Jet inverse() const {
    const double r = 1 / value;
    return through(r, -r * r, 2 * r * r * r);
  }
  [[nodiscard]] Jet log() const { return through(std::log(value), 1 / value, -1 / value / value); }

  friend Jet operator+(const Jet& a, const Jet& b) {
    return {a.value + b.value, a.first + b.first, a.second + b.second};
  }
  friend Jet operator-(const Jet& a, const Jet& b) {
    return {a.value - b.value, a.first - b.first, a.second - b.second};
  }
  friend Jet operator*(double a, const Jet& b) { return {a * b.value, a * b.first, a * b.second}; }
  friend Jet operator*(const Jet& a, const Jet& b) {
    const Eigen::Matrix3d cross = a.first * b.first.transpose();
    return {a.value * b.value, a.value * b.first + b.value * a.first,
            a.value * b.second + b.value * a.second + cross + cross.transpose()};
  }
};

/// The Poisson part of g at v, and its first two derivatives in v.
struct PoissonJets {
  Jet value, slope, curvature;
};

inline PoissonJets poisson_jets(double count, double exposure, const Jet& kappa, const Jet& v) {
  const double held = std::fmin(std::fmax(v.value, -230), 230);
  const double t = std::exp(-held);
  const Jet odds = v.through(t, -t, t);
  const Jet rate = (kappa + odds).inverse();
  const Jet mean = exposure * rate;
  const Jet escape = odds * rate;
  const Jet residual = Jet{count} - mean;
  Jet value = count > 0 ? residual + count * ((1 / count) * mean).log() : residual;
  value.value += count * std::fmin(v.value - held, 0);
  return {value, escape * residual, escape * (kappa * rate * residual + mean * escape)};
}

inline Jet laplace_haul(double count, double exposure, double kappa_value, double location_value,
                        double sigma_value) {
  const Jet kappa = Jet::variable(kappa_value, 0);
  const Jet location = Jet::variable(location_value, 1);
  if (sigma_value == 0) return poisson_jets(count, exposure, kappa, location).value;

  const Jet sigma = Jet::variable(sigma_value, 2);
  const Jet precision = (sigma * sigma).inverse();
  Jet v{highest_mode({count, exposure, kappa_value, location_value, sigma_value}, 1e-4)};
  PoissonJets at = poisson_jets(count, exposure, kappa, v);
  // From the mode, one Newton step makes its first derivatives right, and another its second.
  for (int step = 0; step < 2; ++step) {
    v = v + (at.slope - (v - location) * precision) * (at.curvature + precision).inverse();
    at = poisson_jets(count, exposure, kappa, v);
  }
  const Jet gap = v - location;
  return at.value - 0.5 * (gap * gap * precision + (Jet{1} + at.curvature * sigma * sigma).log());
}

/// As `integrate`, and sigma may be 0.
inline void approximate(Matrix& terms, Index hauls, double sigma, Watch watch = {}) {
  for (Index i = 0; i < hauls; ++i) {
    watch.poll_at(i);
    auto row = terms.row(i);
    const Jet jet = laplace_haul(row[kCount], row[kExposure], row[kKappa], row[kLocation], sigma);
    row[kValue] = jet.value;
    for (int a = 0, term = kKK; a < 3; ++a) {
      row[kK + a] = jet.first[a];
      for (int b = a; b < 3; ++b) row[term++] = jet.second(a, b);
    }
  }
}

}  // namespace catchability::capture::detail
