// One step of the integrated Ornstein-Uhlenbeck process, for any scalar type.
#pragma once

#include <cmath>

namespace catchability::availability::detail {

/// Over one step, X' = X + m h + reach U and U' = decay U, plus noise of covariance q.
template <class T>
struct Transition {
  T reach, decay, qxx, qxu, quu;
};

/// The exact transition over h seconds, for beta >= 0.
template <class T>
Transition<T> transition(const T& beta, const T& sigma, double h) {
  using std::exp;
  const T x = beta * h;
  T reach(0.0);   // (1 - exp(-x)) / x
  T spread(0.0);  // qxx / (sigma^2 h^3)
  T decay(0.0);
  if (x < 0.125) {
    // The closed forms cancel here. Term k is (-x)^k / (k + 1)! and (-x)^k (2^(k+2) - 2) / (k +
    // 3)!.
    double inverse_factorial = 1.0 / 39916800;
    for (int k = 10; k >= 0; --k) {
      reach = inverse_factorial - x * reach;
      spread = inverse_factorial * (((4 << k) - 2.0) / ((k + 2) * (k + 3))) - x * spread;
      inverse_factorial *= k + 1;
    }
    decay = 1.0 - x * reach;
  } else {
    decay = exp(-x);
    reach = (1.0 - decay) / x;
    spread = (1.0 - reach * (3.0 - decay) * 0.5) / (x * x);
  }
  const T scale = sigma * sigma * h;
  return {T(reach * h), decay, T(scale * spread * (h * h)), T(scale * reach * reach * (h / 2)),
          T(scale * reach * (1.0 + decay) * 0.5)};
}

/// Equation 5: the variance of a displacement over `lag`, from a stationary velocity.
template <class T>
T displacement_variance(const T& beta, const T& sigma, double lag) {
  const Transition<T> step = transition(beta, sigma, lag);
  return step.qxx + step.reach * step.reach * sigma * sigma / (2.0 * beta);
}

}  // namespace catchability::availability::detail
