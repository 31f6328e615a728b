// The Kalman filter of an integrated Ornstein-Uhlenbeck process seen with position error.
#pragma once

#include <cmath>

#include "catchability/availability/model.hpp"
#include "catchability/availability/transition.hpp"

namespace catchability::availability {
namespace detail {

/// Position and velocity given the pings so far. T may be a Pack.
template <class T>
struct Filter {
  T x, u, pxx, pxu, puu;
  T innovation, variance, precision;  ///< Of the latest ping.

  /// After the first ping, with a flat prior on the position.
  CATCHABILITY_INLINE Filter(const T& ping, const T& error_variance, const T& velocity_variance)
      : x(ping),
        u(0.0),
        pxx(error_variance),
        pxu(0.0),
        puu(velocity_variance),
        innovation(0.0),
        variance(0.0),
        precision(0.0) {}

  CATCHABILITY_INLINE void update(const Transition<T>& step, const T& ping,
                                  const T& error_variance) {
    const T carried = pxu + step.reach * puu;
    const T xx = pxx + step.reach * (pxu + carried) + step.qxx;
    const T xu = step.decay * carried + step.qxu;
    innovation = ping - (x + step.reach * u);
    variance = xx + error_variance;
    precision = 1.0 / variance;
    const T kept = error_variance * precision;
    x = ping - kept * innovation;
    u = step.decay * u + xu * precision * innovation;
    pxx = xx * kept;
    pxu = xu * kept;
    puu = step.decay * step.decay * puu + step.quu - xu * xu * precision;
  }
};

}  // namespace detail

/// The log-density of one axis of a track given its first ping, with a stationary start velocity.
template <class T>
T track_loglik(const Span<double>& time, const Span<double>& position, const T& drift,
               const T& beta, const T& sigma, const T& position_error) {
  using std::log;
  const T error_variance = position_error * position_error;
  detail::Filter<T> filter(T(position[0]), error_variance, T(sigma * sigma / (2.0 * beta)));
  T total(0.0);
  for (Index k = 1; k < time.size(); ++k) {
    filter.update(detail::transition(beta, sigma, time[k] - time[k - 1]),
                  T(position[k] - drift * (time[k] - time[0])), error_variance);
    total -= 0.5 * (numerics::kLogTwoPi + log(filter.variance) +
                    filter.innovation * filter.innovation * filter.precision);
  }
  return total;
}

}  // namespace catchability::availability
