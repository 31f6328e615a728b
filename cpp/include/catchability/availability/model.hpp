// The movement model of Handegard and Tjostheim (2009), and the gear that samples the fish.
//
// Along each axis dX/dt = U + m(z, t) and dU = -beta(z, t) U dt + sigma(z, t) dW.
#pragma once

#include <array>
#include <cmath>

#include "catchability/availability/grid.hpp"

namespace catchability::availability {

inline constexpr int kAthwart = 0;
inline constexpr int kVertical = 1;

struct Motion {
  Field drift, beta, sigma;  ///< m/s, 1/s and m/s^1.5
};

/// Bilinear between nodes, and constant beyond the first and last depth. A single time node stands
/// for all times. The athwartship drift is positive away from the vessel's path.
struct Behaviour {
  Grid grid;
  std::array<Motion, 2> axes;  ///< kAthwart, kVertical

  void check() const {
    using detail::Domain;
    grid.check();
    const auto check_field = [&](const char* name, const Field& field, Domain domain) {
      if (field.rows() != grid.z.size() || field.cols() != grid.time.size()) {
        throw InputError(std::string(name) + " needs a row a depth and a column a time");
      }
      detail::require(name, {field.data(), field.size()}, field.size(), domain);
    };
    for (const Motion& motion : axes) {
      check_field("drift", motion.drift, Domain::finite);
      check_field("beta", motion.beta, Domain::positive);
      check_field("sigma", motion.sigma, Domain::non_negative);
    }
  }
};

/// Metres, degrees and seconds. The echo beam passes at time 0.
struct Gear {
  double bottom = -300;
  double door_spread = 50;
  double headline = 5;
  double beam_angle = 8;  ///< The full opening.
  double trawl_time = 600;
  double dead_zone = 0;  ///< The height at which the acoustic profile begins.

  [[nodiscard]] double beam_slope() const { return std::tan(beam_angle * numerics::kPi / 360); }
  void check() const {
    if (!(bottom < 0 && door_spread > 0 && headline > 0 && trawl_time > 0 && beam_angle > 0 &&
          beam_angle < 180 && dead_zone >= 0 && dead_zone < -bottom &&
          std::isfinite(bottom + door_spread + headline + trawl_time))) {
      throw InputError("the gear needs a negative bottom, positive sizes and a beam below 180");
    }
  }
};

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

}  // namespace catchability::availability
