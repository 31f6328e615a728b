// The densities of one set, for any scalar type with exp and log.
#pragma once

#include <cmath>

#include "catchability/longline/sample.hpp"
#include "catchability/numerics/special.hpp"

namespace catchability::longline {
namespace detail {

/// 1 - exp(-x), accurate near 0.
template <class Scalar>
Scalar share_taken(const Scalar& x) {
  using std::exp;
  if (x < 1e-3) return Scalar(x * (1.0 - x * (0.5 - x * (1.0 / 6 - x * (1.0 / 24 - x / 120.0)))));
  return Scalar(1.0 - exp(-x));
}
inline double share_taken(double x) { return -std::expm1(-x); }

}  // namespace detail

/// Log probability of the number of baits left: binomial, with chance exp(-total_rate * soak).
template <class Scalar>
Scalar bait_loglik(const Hooks& hooks, double soak, const Scalar& total_rate) {
  using std::log;
  const Scalar pressure = total_rate * soak;
  Scalar value = numerics::log_choose(hooks.fished(), hooks.baited) - hooks.baited * pressure;
  if (hooks.taken() > 0) value += hooks.taken() * log(detail::share_taken(pressure));
  return value;
}

/// Log probability of a set's four counts under the multinomial exponential model (eq 3).
template <class Scalar>
Scalar multinomial_loglik(const Hooks& hooks, double soak, const Scalar& target_rate,
                          const Scalar& other_rate, const Scalar& target_escape,
                          const Scalar& other_escape) {
  using std::log;
  const Scalar rate = target_rate + other_rate;
  Scalar value = bait_loglik(hooks, soak, rate);
  value += numerics::log_choose(hooks.taken(), hooks.empty) +
           numerics::log_choose(hooks.target + hooks.other, hooks.target);
  if (hooks.target > 0) value += hooks.target * log(target_rate * (1.0 - target_escape) / rate);
  if (hooks.other > 0) value += hooks.other * log(other_rate * (1.0 - other_escape) / rate);
  if (hooks.empty > 0) {
    value += hooks.empty * log((target_rate * target_escape + other_rate * other_escape) / rate);
  }
  return value;
}

/// Log density of one class's catch under the simple exponential model (eq 1).
template <class Scalar>
Scalar normal_loglik(double caught, double hooks, double soak, const Scalar& rate,
                     const Scalar& total_rate, const Scalar& variance) {
  using std::log;
  const Scalar pressure = total_rate * soak;
  const Scalar residual = caught - hooks * rate / total_rate * detail::share_taken(pressure);
  return Scalar(-0.5 * (numerics::kLogTwoPi + log(variance) + residual * residual / variance));
}

}  // namespace catchability::longline
