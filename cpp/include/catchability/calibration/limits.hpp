// Confidence limits of a fit's parameters.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "catchability/calibration/marginal.hpp"
#include "catchability/numerics/profile.hpp"
#include "catchability/numerics/special.hpp"

namespace catchability::calibration::detail {

/// t limits. A variance's are made on the scale of its sd and squared, so they cannot be negative.
inline void set_wald_limits(Fit& fit, Index columns, int effects, double level) {
  const double t = numerics::student_critical(level, fit.degrees_of_freedom);
  fit.lower = fit.estimate - t * fit.se;
  fit.upper = fit.estimate + t * fit.se;
  for (Index a = columns; a < columns + effects; ++a) {
    const double sd = std::sqrt(fit.estimate[a]);
    if (sd == 0) {
      fit.lower[a] = 0;
      continue;
    }
    // Near zero the sd's error grows without bound, and the variance's own is the better guide.
    const double half_width = t * fit.se[a] / (2 * sd);
    fit.lower[a] = std::pow(std::max(0.0, sd - half_width), 2);
    fit.upper[a] = sd * sd + t * fit.se[a] + std::min(half_width * half_width, t * fit.se[a]);
  }
}

/// Profile limits about one maximum, which is in terms of scaled covariates and sds.
class Profiler {
 public:
  /// The limits lie where the log-likelihood has fallen by dispersion * chi-squared / 2.
  Profiler(PairLikelihood& likelihood, Integral integral, const numerics::Maximum& best,
           double level, double dispersion)
      : likelihood_(likelihood),
        integral_(integral),
        best_(best),
        z_(numerics::normal_quantile((1 + level) / 2)),
        drop_(dispersion * z_ * z_ / 2) {}

  /// Limits of the coefficient weights' beta, whose standard error is `se`.
  void coefficient(const Vector& weights, double se, double& lower, double& upper) {
    // The coefficient, rescaled, takes the place of the parameter that it depends on most.
    Index pivot = 0;
    weights.cwiseAbs().maxCoeff(&pivot);
    const double scale = weights[pivot];
    Matrix forward = Matrix::Identity(best_.x.size(), best_.x.size());
    forward.row(pivot).head(weights.size()) = weights / scale;
    // The inverse of a unit matrix with one row changed off its diagonal.
    Matrix basis = -forward + 2 * Matrix::Identity(best_.x.size(), best_.x.size());
    Climber climb(likelihood_, integral_);
    if (!forward.isIdentity(0)) climb.set_basis(std::move(basis));
    numerics::Maximum centre = best_;
    centre.x = forward.lazyProduct(best_.x);

    auto box = limits();
    box.lower[pivot] = centre.x[pivot] - kFarthest;
    box.upper[pivot] = centre.x[pivot] + kFarthest;
    const auto limit = [&](double side) {
      const double found = numerics::profile_limit(std::ref(climb), centre, box, pivot,
                                                   side * z_ * se / scale, drop_);
      const bool open = found == box.lower[pivot] || found == box.upper[pivot];
      return open ? side * numerics::kInfinity : scale * found;
    };
    lower = limit(-1);
    upper = limit(1);
  }

  /// One limit of the variance whose sd is parameter a.
  double variance(Index a, double side) {
    auto box = limits();
    box.lower[a] = 0;
    if (side < 0 && best_.x[a] == 0) return 0;
    const double guess = std::min(1.0, z_ / std::sqrt(std::abs(best_.at.hessian(a, a))));
    Climber climb(likelihood_, integral_);
    const double sd = numerics::profile_limit(std::ref(climb), best_, box, a, side * guess, drop_);
    return sd == kLargestSd ? numerics::kInfinity : sd * sd;
  }

 private:
  /// A limit farther than this from the estimate, on the logit scale, is reported as open.
  static constexpr double kFarthest = 40;

  [[nodiscard]] numerics::Box limits() const {
    return parameter_box(likelihood_.columns(), likelihood_.effects(),
                         integral_ == Integral::maximised ? 0 : kLargestSd);
  }

  PairLikelihood& likelihood_;
  Integral integral_;
  const numerics::Maximum& best_;
  double z_, drop_;
};

}  // namespace catchability::calibration::detail
