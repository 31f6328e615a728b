// The beta-binomial density in terms of theta = 1 / phi, so that the binomial is theta = 0.
//
// Differences of log Gamma lose every digit as phi grows. Instead, with q = 1 - p,
//   log f = log binomial + g(control, theta / p) + g(test, theta / q) - g(control + test, theta),
// where g(y, e) is the sum of log(1 + j e) over j < y.
#pragma once

#include <cmath>

#include "catchability/calibration/likelihood.hpp"
#include "catchability/numerics/elementary.hpp"

namespace catchability::calibration::smooth {

/// log Pr(control | control + test) with shapes p phi and (1 - p) phi, written plainly for any
/// scalar type. It takes one term a fish; the fits use detail::row_terms, which does not.
template <class Scalar>
Scalar beta_binomial_loglik(double control, double test, const Scalar& logit,
                            const Scalar& inverse_phi) {
  using std::exp;
  using std::log;
  const auto g = [](double count, const Scalar& e) {
    Scalar total(0.0);
    for (Index j = 1; j < static_cast<Index>(count); ++j) {
      total += log(1.0 + static_cast<double>(j) * e);
    }
    return total;
  };
  return Scalar(binomial_loglik(control, test, logit) +
                g(control, Scalar(inverse_phi * (1.0 + exp(-logit)))) +
                g(test, Scalar(inverse_phi * (1.0 + exp(logit)))) - g(control + test, inverse_phi));
}

namespace detail {

/// Terms of g that are multiplied out. Beyond them Stirling's series is good to 2e-13.
inline constexpr int kDirectTerms = 8;
/// Limits on the logit and on log theta that keep those products finite.
inline constexpr double kLargestLogit = 50;
inline constexpr double kLargestLogTheta = 30;

/// A function, and its first three derivatives with respect to the log of its argument.
template <class T>
struct Jet {
  T value, d1, d2, d3;
};

/// The remainder of Stirling's formula for log Gamma(1 / e).
template <class T>
CATCHABILITY_INLINE Jet<T> stirling_remainder(const T& e) {
  const T s = e * e;
  const auto series = [&](double k3, double k5, double k7, double k9) CATCHABILITY_KERNEL {
    return e * (1.0 / 12 - s * (k3 / 360 - s * (k5 / 1260 - s * (k7 / 1680 - s * (k9 / 1188)))));
  };
  return {series(1, 1, 1, 1), series(3, 5, 7, 9), series(9, 25, 49, 81), series(27, 125, 343, 729)};
}

/// g(y, e) for e <= 1 / kDirectTerms, arranged so that nothing cancels as e goes to 0.
template <class T>
CATCHABILITY_INLINE Jet<T> stirling_sum(const T& y, const T& e) {
  const T z = y * e;
  const T sum = 1.0 + z;
  T r;
  T lambda = numerics::log_and_reciprocal(sum, r);
  lambda += (z - (sum - 1.0)) * r;
  const T u = z * r;
  const T u1 = u * r;
  const T u2 = u1 * (r - u);
  // d = 1 - log(1 + z) / z
  const T series = z * (0.5 - z * (1.0 / 3 - z * (0.25 - z * (0.2 - z * (1.0 / 6)))));
  const T d = numerics::if_less(z, 2e-3, series, 1.0 - lambda / numerics::max(z, 1e-3));
  const Jet<T> top = stirling_remainder(e * r);
  const Jet<T> bottom = stirling_remainder(e);
  const T shared = 0.5 + top.d1;
  return {y * (lambda - d) - 0.5 * lambda + (top.value - bottom.value),
          y * d - 0.5 * u + (top.d1 * r - bottom.d1),
          y * (u - d) - shared * u1 + (top.d2 * r * r - bottom.d2),
          y * (u1 - u + d) - shared * u2 + (r * (top.d3 * r * r - 3.0 * top.d2 * u1) - bottom.d3)};
}

/// g(y, e) = value + log(product). The caller takes one log of several products.
template <class T>
struct Rising : Jet<T> {
  T product, reciprocal;
};

/// `most` is the largest y of any lane.
template <class T>
CATCHABILITY_INLINE Rising<T> rising_sum(const T& y, double most, const T& e) {
  if (most < 2) return {{0.0, 0.0, 0.0, 0.0}, 1.0, 1.0};
  Jet<T> p{1.0, 0.0, 0.0, 0.0};
  const int terms = most < kDirectTerms ? static_cast<int>(most) : kDirectTerms;
  for (int j = 1; j < terms; ++j) {
    const T h = numerics::if_less(T(j), y, e * j, 0.0);
    const T first = p.value + p.d1;
    const T second = first + (p.d1 + p.d2);
    p.d3 += h * (second + (p.d1 + p.d2) + (p.d2 + p.d3));
    p.d2 += h * second;
    p.d1 += h * first;
    p.value += h * p.value;
  }
  const T reciprocal = 1.0 / p.value;
  const T d1 = p.d1 * reciprocal;
  const T d2 = p.d2 * reciprocal - d1 * d1;
  Rising<T> g{{0.0, d1, d2, p.d3 * reciprocal - d1 * (3.0 * d2 + d1 * d1)}, p.value, reciprocal};
  if (most <= kDirectTerms) return g;

  // With m = kDirectTerms, the rest is (y - m) log(1 + m e) + g(y - m, e / (1 + m e)).
  const T rest = numerics::max(y - kDirectTerms, 0.0);
  const T shift = e * kDirectTerms;
  const T sum = 1.0 + shift;
  T s;
  const T log_sum = numerics::log_and_reciprocal(sum, s);
  const T t = shift * s;
  const Jet<T> h = stirling_sum(rest, e * s);
  const T outer = (rest - h.d1) * (t * s);
  g.value = rest * (log_sum + (shift - (sum - 1.0)) * s) + h.value;
  g.d1 += rest * t + h.d1 * s;
  g.d2 += outer + h.d2 * (s * s);
  g.d3 += outer * (s - t) + (s * s) * (h.d3 * s - 3.0 * h.d2 * t);
  return g;
}

/// A row's log-likelihood without its binomial coefficient, and the derivatives with respect to
/// the logit (e) and log theta (w).
template <class T>
struct RowTerms {
  T value, e, w, ee, ew, ww, eee, eew, eww, www;
};

/// The largest counts among the lanes of a pack.
struct Most {
  double control = 0, test = 0, total = 0;
};

/// Binomial if `most` is all zero.
template <class T>
CATCHABILITY_INLINE RowTerms<T> row_terms(const T& control, const T& test, const Most& most,
                                          const T& logit, const T& theta) {
  const T total = control + test;
  const T odds = numerics::exp_in_range(-numerics::min(numerics::abs(logit), kLargestLogit));
  const T sum = 1.0 + odds;
  T larger;
  const T log_sum = numerics::log_and_reciprocal(sum, larger);
  const T p = numerics::if_less(logit, 0.0, odds * larger, larger);
  const T q = numerics::if_less(logit, 0.0, larger, odds * larger);
  const T pq = p * q;
  const T value = numerics::if_less(logit, 0.0, control, -test) * logit - total * log_sum;
  if (most.total < 2) {
    const T ee = -total * pq;
    return {value, control * q - test * p, 0.0, ee, 0.0, 0.0, ee * (q - p), 0.0, 0.0, 0.0};
  }

  const T ratio = theta / pq;
  const Rising<T> a = rising_sum(control, most.control, ratio * q);
  const Rising<T> b = rising_sum(test, most.test, ratio * p);
  const Rising<T> n = rising_sum(total, most.total, theta);
  const T spread = (total - a.d1 - b.d1) * pq;
  const T ew = p * b.d2 - q * a.d2;
  return {value + (a.value + b.value - n.value) +
              numerics::log_in_range(a.product * n.reciprocal * b.product),
          (control - a.d1) * q - (test - b.d1) * p,
          a.d1 + b.d1 - n.d1,
          a.d2 * q * q + b.d2 * p * p - spread,
          ew,
          a.d2 + b.d2 - n.d2,
          3.0 * pq * ew - spread * (q - p) + (b.d3 * p * p * p - a.d3 * q * q * q),
          (a.d2 + b.d2) * pq + a.d3 * q * q + b.d3 * p * p,
          p * b.d3 - q * a.d3,
          a.d3 + b.d3 - n.d3};
}

}  // namespace detail
}  // namespace catchability::calibration::smooth
