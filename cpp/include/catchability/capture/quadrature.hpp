// Each haul's exact log-likelihood and its derivatives, by quadrature with a haul in each lane.
#pragma once

#include <algorithm>
#include <array>

#include "catchability/capture/grid.hpp"

namespace catchability::capture::detail {

/// exp(asinh(x))
template <class T>
CATCHABILITY_INLINE T exp_asinh(const T& x) {
  const T size = numerics::abs(x) + numerics::sqrt(x * x + 1.0);
  return if_less(x, 0.0, 1.0 / size, size);
}

/// The midpoint rule on a grid. Its first node is centre + up - down, as width sinh t = up - down.
template <class T>
struct Rule {
  T step, growth, decay, up, down;
  int nodes;

  Rule() = default;
  CATCHABILITY_INLINE explicit Rule(const Grid<T>& grid) {
    const T per_width = 1.0 / grid.width;
    const T start = exp_asinh((grid.first - grid.centre) * per_width);
    const T range =
        numerics::log_in_range(exp_asinh((grid.last - grid.centre) * per_width) / start);
    const double wanted = numerics::lane_max(numerics::max(range, 3.0) / grid.step);
    nodes = wanted < 1e5 ? static_cast<int>(wanted) + 1 : (wanted >= 1e5 ? 100000 : 1);
    step = range * (1.0 / nodes);
    const T half_growth = numerics::exp_clamped(0.5 * step);
    growth = half_growth * half_growth;
    decay = 1.0 / growth;
    up = 0.5 * grid.width * start * half_growth;
    down = 0.25 * grid.width * grid.width / up;
  }
};

/// The derivatives are moments, given the count, of z = (v - location) / sigma and of the score
/// in kappa.
template <class T>
CATCHABILITY_INLINE void integrate_pack(const HaulGroup<T>& packs, int k, const Grid<T>& grid,
                                        const Rule<T>& rule) {
  const Integrand<T>& g = packs.g[k];
  auto [step, growth, decay, up, down, nodes] = rule;
  const double inverse = 1 / g.sigma;
  T mass = 0.0, z1 = 0.0, z2 = 0.0, z3 = 0.0, z4 = 0.0, k0 = 0.0, k1 = 0.0, k2 = 0.0, kk = 0.0;
  // In several passes over a block of nodes, because short loops let the processor overlap more
  // nodes.
  constexpr int block = 32;
  std::array<T, block> vs, odds, logs, rates, weights;
  for (int done = 0; done < nodes; done += block) {
    const int size = std::min(block, nodes - done);
    for (int i = 0; i < size; ++i) {
      vs[i] = grid.centre + (up - down);
      odds[i] = Integrand<T>::odds_at(vs[i]);
      weights[i] = up + down;
      up *= growth;
      down *= decay;
    }
    for (int i = 0; i < size; ++i) {
      const auto here = g.at(vs[i], odds[i]);
      logs[i] = here.value - grid.peak;
      rates[i].v = here.rate.v;
    }
    for (int i = 0; i < size; ++i) weights[i] *= numerics::exp_clamped(logs[i]);
    for (int i = 0; i < size; ++i) {
      const T& weight = weights[i];
      const T z = (vs[i] - g.location) * inverse;
      const T mean = rates[i] * g.exposure;
      const T excess = mean - g.count;
      const T square = z * z;
      const T weighted_square = weight * square;
      const T weighted_rate = weight * rates[i];
      const T score = weighted_rate * excess;
      mass += weight;
      z1 += weight * z;
      z2 += weighted_square;
      z3 += weighted_square * z;
      z4 += weighted_square * square;
      k0 += score;
      k1 += score * z;
      k2 += score * square;
      kk += weighted_rate * rates[i] * (excess * (excess - 1.0) - mean);
    }
  }
  const T per_mass = 1.0 / mass;
  for (T* sum : {&z1, &z2, &z3, &z4, &k0, &k1, &k2, &kk}) *sum *= per_mass;
  const auto put = [&](Term term, const T& x) CATCHABILITY_KERNEL { packs.store(k, term, x); };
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

/// Fills the first `hauls` rows of a table from their inputs, for sigma > 0.
inline void integrate(Matrix& terms, Index hauls, double sigma, const Accuracy& accuracy,
                      Watch watch = {}) {
  for_packs(terms, hauls, sigma, watch, [accuracy](const auto& packs) CATCHABILITY_KERNEL {
    using T = decltype(packs.load(0, 0));
    PerPack<Grid<T>> grids;
    place_grids(packs, accuracy, grids);
    for_two_modes(packs, [&](int k, int lane, const Integrand<double>& g) CATCHABILITY_KERNEL {
      const Grid<double> own = place_wide_grid(g, accuracy);
      grids[k].centre.v[lane] = own.centre;
      grids[k].width.v[lane] = own.width;
      grids[k].first.v[lane] = own.first;
      grids[k].last.v[lane] = own.last;
      grids[k].step.v[lane] = own.step;
      grids[k].peak.v[lane] = own.peak;
    });
    PerPack<Rule<T>> rules;
    for (int k = 0; k < packs.size; ++k) rules[k] = Rule<T>(grids[k]);
    for (int k = 0; k < packs.size; ++k) integrate_pack(packs, k, grids[k], rules[k]);
  });
}

}  // namespace catchability::capture::detail
