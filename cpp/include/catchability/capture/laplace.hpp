// Laplace's approximation for a haul, as in the paper, and the plain Poisson of sigma = 0.
//
// With h the Poisson part of g and t = sigma^2, the mode solves v = location + t h', and the
// approximation is g(v) - log(J) / 2 with J = 1 - t h''. Its derivatives in (kappa, location, t)
// come from differentiating the mode's equation, and need no division by t.
#pragma once

#include <array>

#include "catchability/capture/terms.hpp"

namespace catchability::capture::detail {

/// Derivatives of h at the mode. Element n is differentiated n times in v.
template <class T>
struct PoissonPart {
  std::array<T, 5> h;
  std::array<T, 4> k;   ///< Of dh / dkappa.
  std::array<T, 3> kk;  ///< Of d2h / dkappa2.

  CATCHABILITY_INLINE PoissonPart(const Integrand<T>& g, const T& v) {
    constexpr double far = 230;  // As in Integrand::at, but the rate's cube must stay finite.
    const T odds = numerics::exp_clamped(-v, far);
    T share;
    const T log_excess = numerics::log_and_reciprocal((g.kappa + odds) * g.unit_rate, share);
    const T rate = share * g.unit_rate;
    const T mean = share * g.unit;
    const T q = g.kappa * rate;
    const T e = odds * rate;  // 1 - q
    const T w = e * q;        // q'
    const T d = e - q;        // w' / w
    const T rise = mean * e;  // mean'
    T residual = g.count - mean;
    h[0] = residual - g.count * (log_excess - numerics::min(v + far, 0.0));
    // A large count magnifies the error of v, which one more Newton step takes out.
    const double t = g.sigma * g.sigma;
    residual -=
        rise * (t * e * residual - (v - g.location)) / (1.0 + t * (w * residual + rise * e));
    h[1] = e * residual;
    h[2] = -(w * residual + rise * e);
    h[3] = d * h[2] + 2.0 * rise * w;
    h[4] = d * h[3] + w * (4.0 * rise * d - 2.0 * h[2]);
    k[0] = -rate * residual;
    k[1] = rate * e * (mean - residual);
    k[2] = d * k[1] + 2.0 * rate * e * rise;
    k[3] = d * (k[2] + 4.0 * rate * e * rise) - 2.0 * w * k[1];
    kk[0] = rate * rate * (residual - mean);
    kk[1] = 2.0 * (e * kk[0] - rate * rate * rise);
    kk[2] = 2.0 * (e * kk[1] - w * kk[0] - rate * rate * rise * (2.0 * e + d));
  }
};

template <class T>
CATCHABILITY_INLINE void approximate_pack(const HaulGroup<T>& packs, int pack, const T& mode) {
  const Integrand<T>& g = packs.g[pack];
  const PoissonPart<T> part(g, mode);
  const auto& [h, k, kk] = part;
  const double t = g.sigma * g.sigma;
  const T stretch = 1.0 - t * h[2];
  const T inverse = 1.0 / stretch;
  const T gap = mode - g.location;
  packs.store(pack, kValue,
              h[0] - 0.5 * (gap * gap * (t > 0 ? g.precision : 0) + numerics::log(stretch)));

  // Total derivatives in (kappa, location, t): of the mode, of h', of h'' and of log J.
  const std::array<T, 3> dv{t * k[1] * inverse, inverse, h[1] * inverse};
  const std::array<T, 3> dh1{k[1] * inverse, h[2] * dv[1], h[2] * dv[2]};
  const std::array<T, 3> dh2{h[3] * dv[0] + k[2], h[3] * dv[1], h[3] * dv[2]};
  const std::array<T, 3> dlog{-t * dh2[0] * inverse, -t * dh2[1] * inverse,
                              -(t * dh2[2] + h[2]) * inverse};
  const std::array<T, 3> first{k[0] - 0.5 * dlog[0], h[1] - 0.5 * dlog[1],
                               0.5 * (h[1] * h[1] - dlog[2])};
  const std::array<double, 3> chain{1, 1, 2 * g.sigma};
  int term = kKK;
#pragma GCC unroll 3
  for (int a = 0; a < 3; ++a) {
    packs.store(pack, kK + a, chain[a] * first[a]);
#pragma GCC unroll 3
    for (int b = a; b < 3; ++b) {
      // The second derivative of h^(n) along straight paths of v, and what a factor t adds to one.
      const auto bend = [&](const T& vv, const T& vk, const T& twice_k) CATCHABILITY_KERNEL {
        T sum = vv * dv[a] * dv[b];
        if (a == 0) sum += vk * dv[b];
        if (b == 0) sum += vk * dv[a] + twice_k;
        return sum;
      };
      const auto from_t = [&](const std::array<T, 3>& d) CATCHABILITY_KERNEL {
        return b < 2 ? T(0.0) : d[a] * (a == 2 ? 2.0 : 1.0);
      };
      const T ddv = (t * bend(h[3], k[2], kk[1]) + from_t(dh1)) * inverse;
      const T ddh2 = bend(h[4], k[3], kk[2]) + h[3] * ddv;
      const T of_peak = b == 0 ? kk[0] + k[1] * dv[0] : (b == 1 ? dh1[a] : h[1] * dh1[a]);
      T second = (of_peak + 0.5 * ((t * ddh2 + from_t(dh2)) * inverse + dlog[a] * dlog[b])) *
                 (chain[a] * chain[b]);
      if (a == 2 && t > 0) second += 2.0 * first[2];
      packs.store(pack, term++, second);
    }
  }
}

/// As `integrate`. At sigma = 0 the derivatives in sigma are left at zero.
inline void approximate(Matrix& terms, Index hauls, double sigma, Watch watch = {}) {
  for_packs(terms, hauls, sigma, watch, [sigma](const auto& packs) CATCHABILITY_KERNEL {
    using T = decltype(packs.load(0, 0));
    constexpr double tolerance = 1e-6;
    PerPack<Ascent<T>> tops;
    if (sigma > 0) {
      find_modes(packs, tolerance, tops);
      for_two_modes(packs, [&](int k, int lane, const Integrand<double>& g) CATCHABILITY_KERNEL {
        tops[k].v.v[lane] = highest_mode(g, tolerance);
      });
    }
    for (int k = 0; k < packs.size; ++k) {
      approximate_pack(packs, k, sigma > 0 ? tops[k].v : packs.g[k].location);
    }
  });
}

}  // namespace catchability::capture::detail
