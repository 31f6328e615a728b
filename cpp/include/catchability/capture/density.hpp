// The likelihood of one haul.
#pragma once

#include <cmath>

#include "catchability/capture/laplace.hpp"
#include "catchability/capture/model.hpp"
#include "catchability/capture/quadrature.hpp"
#include "catchability/domains.hpp"

namespace catchability::capture {

/// The log density of a count and its haul's logit efficiency together, for a host that
/// integrates or samples the latter itself. Exposure is fraction * distance / nominal distance.
template <class Scalar>
Scalar log_joint_density(double count, double exposure, const Scalar& logit_efficiency,
                         const Scalar& abundance, const Scalar& mu, const Scalar& sigma) {
  using std::exp;
  using std::log;
  const Scalar log_mean =
      log(abundance) + std::log(exposure) - numerics::softplus(Scalar(-logit_efficiency));
  const Scalar z = (logit_efficiency - mu) / sigma;
  return Scalar(count * log_mean - exp(log_mean) - 0.5 * z * z - log(sigma) -
                (numerics::log_factorial(count) + numerics::kLogTwoPi / 2));
}

/// The log probability of a count, with the haul's efficiency integrated out.
inline double loglik(double count, double exposure, double abundance, double mu, double sigma,
                     Method method = Method::quadrature) {
  using catchability::detail::Domain;
  using catchability::detail::require;
  const double fish = exposure * abundance;
  require("count", {&count, 1}, 1, Domain::count);
  require("exposure", {&exposure, 1}, 1, Domain::positive);
  require("abundance", {&abundance, 1}, 1, Domain::positive);
  require("mu", {&mu, 1}, 1, Domain::finite);
  require("sigma", {&sigma, 1}, 1, Domain::non_negative);
  if (!(fish > 1e-50 && fish < 1e50 && std::abs(mu) <= 1e4 && sigma <= 1e3)) {
    throw InputError(
        "The fish in the path must number between 1e-50 and 1e50, mu must lie within 10,000 of "
        "zero, and sigma must be at most 1,000.");
  }
  Matrix terms = detail::make_terms(1);
  terms.row(0).head<4>() << count, fish, 1, mu;
  // Laplace's error is of order sigma^2, and a narrower peak would be lost in rounding.
  if (method == Method::laplace || sigma < 1e-6) {
    detail::approximate(terms, 1, sigma < 1e-12 ? 0 : sigma);
  } else {
    detail::integrate(terms, 1, sigma, detail::kFinest);
  }
  return terms(0, detail::kValue) + detail::saturated_loglik(count);
}

}  // namespace catchability::capture
