// Counter-based random streams: the numbers depend on (seed, stream) and on nothing else.
//
// Written here because the standard library's distributions differ between implementations, and
// its engines cannot jump to a replicate.
#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include "catchability/numerics/elementary.hpp"
#include "catchability/numerics/philox.hpp"

namespace catchability::numerics {

/// Two independent standard normals from two uniforms, by the Box-Muller transform.
template <class T>
CATCHABILITY_INLINE void box_muller(const T& u, const T& v, T& first, T& second) {
  const T radius = numerics::sqrt(-2.0 * log_in_range(u));
  // Taylor series at a quarter of the angle, which is then doubled twice.
  const T x = (v - 0.5) * (kPi / 2);
  const T y = x * x;
  T series = 1.0 / 1307674368000;
  for (const double term :
       {1.0 / 6227020800, 1.0 / 39916800, 1.0 / 362880, 1.0 / 5040, 1.0 / 120, 1.0 / 6, 1.0}) {
    series = term - y * series;
  }
  const T sine = x * series;
  const T sine_squared = sine * sine;
  const T half_cosine = 1.0 - 2.0 * sine_squared;
  T cosine = 1.0 / 87178291200;
  for (const double term :
       {1.0 / 479001600, 1.0 / 3628800, 1.0 / 40320, 1.0 / 720, 1.0 / 24, 1.0 / 2, 1.0}) {
    cosine = term - y * cosine;
  }
  first = radius * (2.0 * half_cosine * half_cosine - 1.0);
  second = radius * (4.0 * sine * cosine * half_cosine);
}

/// One of 2^64 independent streams of a seed. Key it by replicate or fish, never by thread.
class Stream {
 public:
  Stream(std::uint64_t seed, std::uint64_t stream) : seed_(seed), stream_(stream) {}

  double uniform() {
    if (next_uniform_ == kBatch) {
      draw<false>(uniforms_.data());
      next_uniform_ = 0;
    }
    return uniforms_[next_uniform_++];
  }

  double normal() {
    if (next_normal_ == kBatch) {
      draw<true>(normals_.data());
      next_normal_ = 0;
    }
    return normals_[next_normal_++];
  }

  /// A whole number in [0, count).
  std::ptrdiff_t below(std::ptrdiff_t count) {
    return static_cast<std::ptrdiff_t>(uniform() * static_cast<double>(count));
  }

  /// Gamma with unit scale (Marsaglia and Tsang 2000).
  double gamma(double shape) {
    const double boost = shape < 1 ? std::pow(uniform(), 1 / shape) : 1;
    const double d = shape + (shape < 1 ? 1 : 0) - 1.0 / 3;
    const double c = 1 / std::sqrt(9 * d);
    while (true) {
      const double x = normal();
      const double root = 1 + c * x;
      if (root <= 0) continue;
      const double v = root * root * root;
      const double u = uniform();
      if (u < 1 - 0.0331 * x * x * x * x ||
          !(std::log(u) >= x * x / 2 + d * (1 - v + std::log(v)))) {
        return boost * d * v;
      }
    }
  }

  double beta(double a, double b) {
    const double first = gamma(a);
    const double total = first + gamma(b);
    // Tiny shapes can underflow both; the law is then Bernoulli.
    return total > 0 ? first / total : static_cast<double>(uniform() * (a + b) < a);
  }

  /// Many at once. The gammas that their lanes reject, and shapes below 1, are drawn singly.
  template <std::size_t N>
  void beta(const std::array<double, N>& a, const std::array<double, N>& b,
            std::array<double, N>& out) {
    static_assert(N % 8 == 0);
    std::array<double, N> second;
    // Apart from the counters of `draw`, for the first 2^32 of those.
    const RandomKey key{seed_, stream_, ++blocks_};
    vectorised([&, key](auto pack) CATCHABILITY_KERNEL {
      using T = typename decltype(pack)::Type;
      for (std::size_t i = 0; i < N; i += T::lanes) {
        const auto normal = random_words(key, counting_from<T::lanes>(i));
        const auto uniform = random_words(key, counting_from<T::lanes>(N + i));
        T x;
        T y;
        box_muller(to_uniform(normal[0], normal[1]), to_uniform(normal[2], normal[3]), x, y);
        try_gamma(T::load(&a[i]), x, to_uniform(uniform[0], uniform[1])).store(&out[i]);
        try_gamma(T::load(&b[i]), y, to_uniform(uniform[2], uniform[3])).store(&second[i]);
      }
    });
    for (std::size_t i = 0; i < N; ++i) {
      if (a[i] < 1 || b[i] < 1) {
        out[i] = beta(a[i], b[i]);
        continue;
      }
      const double first = out[i] > 0 ? out[i] : gamma(a[i]);
      out[i] = first / (first + (second[i] > 0 ? second[i] : gamma(b[i])));
    }
  }

  /// Exact for any size: a beta order statistic halves the trials until inversion is cheap.
  double binomial(double trials, double p) {
    double successes = 0;
    while (trials * std::fmin(p, 1 - p) > kInversionMean) {
      const double rank = std::floor((trials + 1) / 2);
      const double middle = beta(rank, trials + 1 - rank);
      if (middle < p) {
        successes += rank;
        trials -= rank;
        p = (p - middle) / (1 - middle);
      } else {
        trials = rank - 1;
        p /= middle;
      }
    }
    const double rare = std::fmin(p, 1 - p);
    const double odds = rare / (1 - rare);
    const double count = invert(std::exp(trials * std::log1p(-rare)),
                                [&](double k) { return odds * (trials - k) / (k + 1); });
    return successes + (p <= 0.5 ? count : trials - count);
  }

  /// Exact for any finite mean: a gamma waiting time accounts for most of the events at once.
  double poisson(double mean) {
    double events = 0;
    while (mean > kInversionMean && mean < kInfinity) {
      const double rank = std::floor(0.875 * mean);
      const double wait = gamma(rank);
      if (wait >= mean) return events + binomial(rank - 1, mean / wait);
      events += rank;
      mean -= wait;
    }
    if (!(mean < kInfinity)) return mean;
    return events + invert(std::exp(-mean), [&](double k) { return mean / (k + 1); });
  }

 private:
  static constexpr int kBatch = 32;
  static constexpr double kInversionMean = 30;

  /// One try of `gamma`'s method in each lane; not positive if rejected.
  template <class T>
  CATCHABILITY_INLINE static T try_gamma(const T& shape, const T& normal, const T& uniform) {
    const T d = numerics::max(shape, 1.0) - 1.0 / 3;
    const T root = 1.0 + normal / numerics::sqrt(9.0 * d);
    const T v = root * root * root;
    const T log_v = log_in_range(numerics::max(v, 1e-300));
    return if_less(log_in_range(uniform), 0.5 * normal * normal + d * (1.0 - v + log_v), d * v,
                   0.0);
  }

  /// Inversion from Pr(0) and ratio(k) = Pr(k + 1) / Pr(k).
  template <class Ratio>
  double invert(double mass, Ratio ratio) {
    double left = uniform() - mass;
    double k = 0;
    while (left > 0) {
      mass *= ratio(k);
      if (!(mass > 0)) break;
      left -= mass;
      ++k;
    }
    return k;
  }

  /// kBatch numbers, in an order that does not depend on the width of a pack.
  template <bool Normal>
  void draw(double* out) {
    constexpr int half = kBatch / 2;
    const RandomKey key{seed_, stream_, static_cast<std::uint32_t>(counter_ >> 32)};
    const std::uint64_t counter = counter_ & 0xffffffffULL;
    counter_ += half;
    vectorised([key, counter, out](auto pack) CATCHABILITY_KERNEL {
      using T = typename decltype(pack)::Type;
      for (int i = 0; i < half; i += T::lanes) {
        const auto word = random_words(key, counting_from<T::lanes>(counter + i));
        T first = to_uniform(word[0], word[1]);
        T second = to_uniform(word[2], word[3]);
        if constexpr (Normal) box_muller(T(first), T(second), first, second);
        first.store(out + i);
        second.store(out + half + i);
      }
    });
  }

  std::uint64_t seed_, stream_, counter_ = 0;
  std::uint32_t blocks_ = 0;
  std::array<double, kBatch> uniforms_{}, normals_{};
  int next_uniform_ = kBatch, next_normal_ = kBatch;
};

}  // namespace catchability::numerics
