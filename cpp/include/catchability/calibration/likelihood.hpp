// The model's densities, written plainly for any scalar type. The fits use kernels.hpp.
#pragma once

#include "catchability/calibration/design.hpp"
#include "catchability/numerics/special.hpp"

namespace catchability::calibration {

/// log Pr(control | control + test), where `logit` is the offset plus log relative efficiency.
template <class Scalar>
Scalar binomial_loglik(double control, double test, const Scalar& logit) {
  return Scalar(numerics::log_choose(control + test, control) + control * logit -
                (control + test) * numerics::softplus(logit));
}

namespace detail {

/// The sum of log binomial coefficients, which the kernels leave out.
inline double loglik_constant(const Design& design) {
  double total = 0;
  for (Index row = 0; row < design.rows(); ++row) {
    total += numerics::log_choose(design.control[row] + design.test[row], design.control[row]);
  }
  return total;
}

/// The log-likelihood, without that constant, of a model that fits every row exactly.
inline double saturated_loglik(const Design& design) {
  const Vector total = design.control + design.test;
  const auto part = [&](const Vector& count) {
    Vector share = count.cwiseMax(1).cwiseQuotient(total);
    numerics::log_array(share.data(), share.size(), share.data());
    return count.dot(share);
  };
  return part(design.control) + part(design.test);
}

}  // namespace detail
}  // namespace catchability::calibration
