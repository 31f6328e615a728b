// Each haul's exact log-likelihood and its derivatives, by quadrature with a haul in each lane.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "catchability/capture/grid.hpp"
#include "catchability/numerics/arrays.hpp"

namespace catchability::capture::detail {

/// The columns of a table of hauls: four inputs, then the log-likelihood less its saturated
/// value, and its derivatives in kappa (K), location (A) and sigma (S). The last four are
/// what `place_grid` remembers.
// clang-format off
enum Term : std::int8_t {
  kCount, kExposure, kKappa, kLocation, kValue, kK, kA, kS, kKK, kKA, kKS, kAA, kAS, kSS,
  kReach, kTerms = kReach + 4
};
// clang-format on

/// A table with room for whole packs.
inline Matrix make_terms(Index hauls) { return Matrix::Zero((hauls + 7) / 8 * 8, kTerms); }

/// exp(asinh(x))
template <class T>
CATCHABILITY_INLINE T exp_asinh(const T& x) {
  const T size = numerics::abs(x) + numerics::sqrt(x * x + 1.0);
  return if_less(x, 0.0, 1.0 / size, size);
}

/// The derivatives are moments, given the count, of z = (v - location) / sigma and of the score
/// in kappa. `out` points at the pack's first row, in a table whose columns are `stride` apart.
template <class T>
CATCHABILITY_INLINE void integrate_pack(const Integrand<T>& g, const Grid<T>& grid, double* out,
                                        Index stride) {
  const T per_width = 1.0 / grid.width;
  const T start = exp_asinh((grid.first - grid.centre) * per_width);
  const T range = numerics::log_in_range(exp_asinh((grid.last - grid.centre) * per_width) / start);
  const double wanted = numerics::lane_max(numerics::max(range, 3.0) / grid.step);
  const int nodes = wanted < 1e5 ? static_cast<int>(wanted) + 1 : (wanted >= 1e5 ? 100000 : 1);
  const T step = range * (1.0 / nodes);
  const T half_growth = numerics::exp_clamped(0.5 * step);
  const T growth = half_growth * half_growth;
  const T decay = 1.0 / growth;
  T up = 0.5 * grid.width * start * half_growth;  // width sinh t = up - down
  T down = 0.25 * grid.width * grid.width / up;

  const double inverse = 1 / g.sigma;
  T mass = 0.0, z1 = 0.0, z2 = 0.0, z3 = 0.0, z4 = 0.0, k0 = 0.0, k1 = 0.0, k2 = 0.0, kk = 0.0;
  // In two passes over a block of nodes, because short loops let the processor overlap more nodes.
  constexpr int block = 32;
  std::array<T, block> logs, zs, rates, jacobians;
  for (int done = 0; done < nodes; done += block) {
    const int size = std::min(block, nodes - done);
    for (int i = 0; i < size; ++i) {
      const T v = grid.centre + (up - down);
      const auto here = g.at(v);
      logs[i] = here.value - grid.peak;
      zs[i] = (v - g.location) * inverse;
      rates[i] = here.rate;
      jacobians[i] = up + down;
      up *= growth;
      down *= decay;
    }
    for (int i = 0; i < size; ++i) {
      const T weight = numerics::exp_clamped(logs[i]) * jacobians[i];
      const T mean = rates[i] * g.exposure;
      const T excess = mean - g.count;
      const T square = zs[i] * zs[i];
      const T weighted_square = weight * square;
      const T weighted_rate = weight * rates[i];
      const T score = weighted_rate * excess;
      mass += weight;
      z1 += weight * zs[i];
      z2 += weighted_square;
      z3 += weighted_square * zs[i];
      z4 += weighted_square * square;
      k0 += score;
      k1 += score * zs[i];
      k2 += score * square;
      kk += weighted_rate * rates[i] * (excess * (excess - 1.0) - mean);
    }
  }
  const T per_mass = 1.0 / mass;
  for (T* sum : {&z1, &z2, &z3, &z4, &k0, &k1, &k2, &kk}) *sum *= per_mass;
  const auto put = [=](Term term, const T& x) CATCHABILITY_KERNEL { x.store(out + term * stride); };
  put(kValue, grid.peak + numerics::log(mass * step * inverse) - numerics::kLogTwoPi / 2);
  put(kK, k0);
  put(kA, z1 * inverse);
  put(kS, (z2 - 1.0) * inverse);
  put(kKK, kk - k0 * k0);
  put(kKA, (k1 - k0 * z1) * inverse);
  put(kKS, (k2 - k0 * z2) * inverse);
  put(kAA, (z2 - z1 * z1 - 1.0) * g.precision);
  put(kAS, (z3 - z1 * z2 - 2.0 * z1) * g.precision);
  put(kSS, (z4 - z2 * z2 + 1.0 - 3.0 * z2) * g.precision);
}

/// Kept out of line: it is rare, and must not be compiled into each kernel.
__attribute__((noinline)) inline Grid<double> wide_grid_of(const double* row, Index stride,
                                                           double sigma, const Accuracy& accuracy) {
  return place_wide_grid({row[kCount * stride], row[kExposure * stride], row[kKappa * stride],
                          row[kLocation * stride], sigma},
                         accuracy);
}

/// Fills the first `hauls` rows of a table from their inputs, for sigma > 0.
inline void integrate(Matrix& terms, Index hauls, double sigma, const Accuracy& accuracy,
                      Watch watch = {}) {
  const Index stride = terms.rows();
  for (Index i = hauls; i < stride; ++i) terms.row(i).head<4>() = terms.row(hauls - 1).head<4>();
  numerics::vectorised([=, table = terms.data()](auto pack) CATCHABILITY_KERNEL {
    using T = typename decltype(pack)::Type;
    for (double* row = table; row < table + hauls; row += T::lanes) {
      watch.poll_at(row - table + T::lanes - 1);
      const Integrand<T> g(T::load(row + kCount * stride), T::load(row + kExposure * stride),
                           T::load(row + kKappa * stride), T::load(row + kLocation * stride),
                           sigma);
      std::array<T, 4> reach;
      for (int i = 0; i < 4; ++i) reach[i] = T::load(row + (kReach + i) * stride);
      Grid<T> grid = place_grid(g, accuracy, reach);
      for (int i = 0; i < 4; ++i) reach[i].store(row + (kReach + i) * stride);
      const T wide = needs_wide_grid(g);
      for (int lane = numerics::lane_max(wide) > 0 ? 0 : T::lanes; lane < T::lanes; ++lane) {
        if (!(wide[lane] > 0)) continue;
        const Grid<double> own = wide_grid_of(row + lane, stride, sigma, accuracy);
        grid.centre.v[lane] = own.centre;
        grid.width.v[lane] = own.width;
        grid.first.v[lane] = own.first;
        grid.last.v[lane] = own.last;
        grid.step.v[lane] = own.step;
        grid.peak.v[lane] = own.peak;
      }
      integrate_pack(g, grid, row, stride);
    }
  });
}

}  // namespace catchability::capture::detail
