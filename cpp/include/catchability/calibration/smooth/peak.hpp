// Where a climb ends, and the coordinates in which it is made.
#pragma once

#include <array>
#include <cmath>
#include <cstdint>

#include "catchability/calibration/smooth/model.hpp"
#include "catchability/numerics/newton.hpp"

namespace catchability::calibration::smooth::detail {

/// The likelihood is even in each of these, so zero is an ordinary point.
inline constexpr std::array<Index, 6> kSds{kSpline,     kIntercept,  kSlope,
                                           kPairSpline, kDispersion, kDispersionSpline};

/// The coordinates x in which a climb is made. By default they are psi itself.
struct Chart {
  /// x holds log theta in place of its root. Where theta is a curve, that straightens the ridge
  /// along which its level trades against its slope.
  bool logged = false;
  /// x holds the sd of the pairs' slopes, and the arcsine of the correlation, for profiles.
  bool polar = false;
  Matrix basis;  ///< beta = basis x, if it is not empty.

  [[nodiscard]] Vector to_psi(const Vector& x) const {
    Vector psi = x;
    if (logged) psi[kDispersion] = std::exp(x[kDispersion] / 2);
    if (polar) {
      psi[kCross] = x[kSlope] * std::sin(x[kCross]);
      psi[kSlope] = x[kSlope] * std::cos(x[kCross]);
    }
    if (basis.size() > 0) psi.tail(basis.rows()) = basis.lazyProduct(x.tail(basis.rows()));
    return psi;
  }

  /// Turns the gradient with respect to psi into that with respect to x.
  void pull_back(const Vector& x, const Vector& psi, Vector& gradient) const {
    if (logged) gradient[kDispersion] *= psi[kDispersion] / 2;
    if (polar) {
      const double cross = gradient[kCross];
      gradient[kCross] = cross * psi[kSlope] - gradient[kSlope] * psi[kCross];
      gradient[kSlope] = cross * std::sin(x[kCross]) + gradient[kSlope] * std::cos(x[kCross]);
    }
    if (basis.size() > 0) {
      gradient.tail(basis.rows()) =
          basis.transpose().lazyProduct(gradient.tail(basis.rows())).eval();
    }
  }
};

enum class Outcome : std::int8_t {
  converged,
  merged,      ///< It was about to reach a maximum that is already known.
  unfinished,  ///< It ran out of evaluations.
  /// The beta-binomial is not log-concave, so the effects' mode can flatten and vanish. The
  /// approximation then grows without bound, or jumps, and has no maximum there.
  broke_down,
};

/// The highest point of a climb.
struct Peak {
  Vector x, psi, gradient, mode;
  double value = -numerics::kInfinity;
  Outcome outcome = Outcome::broke_down;
  numerics::Box box;
  bool logged = false;
  Matrix curvature;  ///< The climb's last, positive definite, estimate of minus the Hessian.
  // At the climb's start, which for the last climb of a search is the maximum:
  Matrix hessian;            ///< With respect to x.
  Matrix spline_slopes;      ///< (kWiggles, x) derivatives of the spline's coefficients.
  Matrix spline_covariance;  ///< Their covariance given psi.
};

}  // namespace catchability::calibration::smooth::detail
