// Branch-free exp and log for a double or a Pack, good to about two units in the last place.
//
// Written here because Eigen 3.4 fixes its instruction set at compile time, and libmvec is tied
// to a recent glibc.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>

#include "catchability/numerics/pack.hpp"

namespace catchability::numerics {

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();
inline constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();
inline constexpr double kPi = 3.14159265358979323846;
inline constexpr double kLogTwo = 0.69314718055994530942;
inline constexpr double kLogTwoPi = 1.83787706640934548356;

namespace detail {
// log 2 in two parts; the first has trailing zeros, so its product with an exponent is exact.
inline constexpr double kLog2High = 0x1.62e42fefa3800p-1;
inline constexpr double kLog2Low = 0x1.ef35793c76730p-45;
// Adding this rounds to an integer and leaves it, plus the exponent bias, in the low bits.
inline constexpr double kRoundWithBias = 0x1.8p52 + 1023;

/// 2 atanh(s) = log((1 + s) / (1 - s)) for |s| <= 3 - 2 sqrt(2); Chebyshev fit in s^2.
template <class T>
CATCHABILITY_INLINE T twice_atanh(const T& s) {
  const T z = s * s;
  const T z2 = z * z;
  const T low = (0.666666666666667 + z * 0.39999999999899444) +
                z2 * (0.2857142862600327 + z * 0.22222211130259878);
  const T high = (0.18182889455674947 + z * 0.15331710618210773) + z2 * 0.14616585424888623;
  return s * (2.0 + z * (low + (z2 * z2) * high));
}
}  // namespace detail

/// x = 2^exponent * mantissa with the mantissa in [sqrt(1/2), sqrt(2)), for normal x > 0.
template <class T>
CATCHABILITY_INLINE void split_exponent(const T& x, T& exponent, T& mantissa) {
  constexpr std::uint64_t root_half = 0x3fe6a09e667f3bcdULL;
  constexpr std::uint64_t shift = 0x3ff0000000000000ULL - root_half;
  const auto bits = to_bits(x) + shift;
  exponent = from_bits((bits >> 52) | 0x4330000000000000ULL) - (0x1p52 + 1023);
  mantissa = from_bits((bits & 0x000fffffffffffffULL) + root_half);
}

/// x if this bit of a whole number below 2^52 is set, and otherwise 0.
template <class T>
CATCHABILITY_INLINE T if_bit_set(const T& whole, int bit, const T& x) {
  const auto clear = (to_bits((0x1p53 - 1) - whole) >> bit) & std::uint64_t{1};
  return from_bits(to_bits(x) & (clear + ~std::uint64_t{0}));
}

/// exp(x) for |x| <= 708, which the caller ensures.
template <class T>
CATCHABILITY_INLINE T exp_in_range(const T& x) {
  const T shifted = x * 1.4426950408889634 + detail::kRoundWithBias;
  const T k = shifted - detail::kRoundWithBias;
  const T r = (x - k * detail::kLog2High) - k * detail::kLog2Low;
  // Chebyshev fit of (exp(r) - 1 - r) / r^2 for |r| <= log(2) / 2.
  const T r2 = r * r;
  const T r4 = r2 * r2;
  const T low = (0.5000000000000001 + r * 0.16666666666666669) +
                r2 * (0.04166666666662413 + r * 0.008333333333330062);
  const T middle = (0.0013888888917213717 + r * 0.00019841269863053618) +
                   r2 * (2.4801521295954376e-05 + r * 2.7557268459997064e-06);
  const T high = 2.7620088445409746e-07 + r * 2.510038549551032e-08;
  const T reduced = 1.0 + (r + r2 * (low + r4 * (middle + r4 * high)));
  return reduced * from_bits(to_bits(shifted) << 52);
}

/// exp(x) with x held to [-limit, limit], limit <= 708.
template <class T>
CATCHABILITY_INLINE T exp_clamped(const T& x, double limit = 700) {
  return exp_in_range(numerics::clamp(x, -limit, limit));
}

/// exp(x) for any x, with overflow, gradual underflow and NaN as in libm.
template <class T>
CATCHABILITY_INLINE T exp(const T& x) {
  const T bounded = numerics::clamp(x, -750.0, 750.0);
  const T inner = numerics::clamp(bounded, -700.0, 700.0);
  const T excess = if_less(numerics::abs(bounded), 700.0, 0.0, inner * (1.0 / 7));
  const T scale = if_less(excess, 0.0, 3.720075976020836e-44, 1.0) *    // exp(-100)
                  if_less(T(0.0), excess, 2.6881171418161356e43, 1.0);  // exp(100)
  return exp_in_range(bounded - excess) * scale;
}

/// log(x) for normal, finite x > 0, which the caller ensures.
template <class T>
CATCHABILITY_INLINE T log_in_range(const T& x) {
  T exponent;
  T mantissa;
  split_exponent(x, exponent, mantissa);
  const T reduced = detail::twice_atanh((mantissa - 1.0) / (mantissa + 1.0));
  return exponent * detail::kLog2High + (reduced + exponent * detail::kLog2Low);
}

/// log(x) and 1 / x from one division, for 1e-300 < x < 1e300.
template <class T>
CATCHABILITY_INLINE T log_and_reciprocal(const T& x, T& reciprocal) {
  T exponent;
  T mantissa;
  split_exponent(x, exponent, mantissa);
  const T above = mantissa + 1.0;
  const T shared = 1.0 / (x * above);
  reciprocal = shared * above;
  return exponent * kLogTwo + detail::twice_atanh(((mantissa - 1.0) * x) * shared);
}

/// log(x) for any x, with zero, subnormals, infinity and NaN as in libm.
template <class T>
CATCHABILITY_INLINE T log(const T& x) {
  const T scaled = x * if_less(x, 0x1p-1000, 0x1p100, 1.0);
  const T value = log_in_range(scaled) - if_less(x, 0x1p-1000, 69.31471805599453, 0.0);
  const T unless_large = if_less(x, kInfinity, value, x);
  return if_less(x, 0x1p-1074, if_less(x, 0.0, kNaN, -kInfinity), unless_large);
}

/// out[i] = function(x[i]) through packs; `out` may be `x`. The last pack is padded with ones.
template <class Function>
void transform(const double* x, std::size_t size, double* out, Function function) {
  vectorised([=](auto pack) CATCHABILITY_KERNEL {
    using T = typename decltype(pack)::Type;
    std::size_t i = 0;
    for (; i + T::lanes <= size; i += T::lanes) function(T::load(x + i)).store(out + i);
    if (i == size) return;
    std::array<double, T::lanes> rest;
    rest.fill(1.0);
    std::copy(x + i, x + size, rest.begin());
    function(T::load(rest.data())).store(rest.data());
    std::copy_n(rest.begin(), size - i, out + i);
  });
}

inline void exp_array(const double* x, std::size_t size, double* out) {
  transform(x, size, out, [](const auto& v) CATCHABILITY_KERNEL { return numerics::exp(v); });
}

inline void log_array(const double* x, std::size_t size, double* out) {
  transform(x, size, out, [](const auto& v) CATCHABILITY_KERNEL { return numerics::log(v); });
}

}  // namespace catchability::numerics
