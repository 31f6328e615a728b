#include <doctest/doctest.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <vector>

#include "catchability/numerics/random.hpp"
#include "catchability/numerics/special.hpp"

namespace numerics = catchability::numerics;
using numerics::Stream;

namespace {

constexpr int kDraws = 100000;
/// Kolmogorov's statistic exceeds this once in a thousand.
constexpr double kKolmogorov = 1.95;

template <class Draw, class Cdf>
double kolmogorov(Draw draw, Cdf cdf) {
  std::vector<double> values(kDraws);
  std::generate(values.begin(), values.end(), draw);
  std::sort(values.begin(), values.end());
  double distance = 0;
  for (int i = 0; i < kDraws; ++i) {
    if (i + 1 < kDraws && values[i + 1] == values[i]) continue;
    distance = std::max(distance, std::abs(cdf(values[i]) - (i + 1.0) / kDraws));
  }
  return distance * std::sqrt(kDraws);
}

template <class LogMass>
auto discrete_cdf(LogMass log_mass) {
  return [log_mass](double x) {
    double total = 0;
    for (int k = 0; k <= x; ++k) total += std::exp(log_mass(k));
    return total;
  };
}

}  // namespace

TEST_CASE("Philox gives the known answers of Random123") {
  std::array<std::uint64_t, 4> word{};
  numerics::philox(word, 0);
  CHECK(word == std::array<std::uint64_t, 4>{0x6627e8d5, 0xe169c58d, 0xbc57ac4c, 0x9b00dbd8});
  word = {0x243f6a88, 0x85a308d3, 0x13198a2e, 0x03707344};
  numerics::philox(word, 0x299f31d0a4093822ULL);
  CHECK(word == std::array<std::uint64_t, 4>{0xd16cfe09, 0x94fdcceb, 0x5001e420, 0x24126ea1});
}

TEST_CASE("a stream is the scalar generator, whatever the width of a pack") {
  Stream stream(7, 9);
  for (std::uint64_t counter = 0; counter < 16; ++counter) {
    std::array<std::uint64_t, 4> word{counter, 0, 9, 0};
    numerics::philox(word, 7);
    CHECK(stream.uniform() == numerics::to_uniform(word[0], word[1]));
  }
}

TEST_CASE("Box-Muller agrees with libm") {
  for (int i = 1; i < 1000; ++i) {
    const double v = i / 1000.0;
    double first = 0;
    double second = 0;
    numerics::box_muller(std::exp(-0.5), v, first, second);
    CHECK(std::abs(first - std::cos(2 * numerics::kPi * (v - 0.5))) < 1e-13);
    CHECK(std::abs(second - std::sin(2 * numerics::kPi * (v - 0.5))) < 1e-13);
  }
}

TEST_CASE("continuous draws follow their laws") {
  Stream stream(1, 2);
  CHECK(kolmogorov([&] { return stream.uniform(); }, [](double x) { return x; }) < kKolmogorov);
  CHECK(kolmogorov([&] { return stream.normal(); }, numerics::normal_cdf) < kKolmogorov);
  CHECK(kolmogorov([&] { return stream.gamma(0.5); },
                   [](double x) { return std::erf(std::sqrt(x)); }) < kKolmogorov);
  CHECK(kolmogorov([&] { return stream.gamma(2); },
                   [](double x) { return 1 - std::exp(-x) * (1 + x); }) < kKolmogorov);
  CHECK(kolmogorov([&] { return stream.beta(3, 1); }, [](double x) { return x * x * x; }) <
        kKolmogorov);
}

TEST_CASE("counts follow their laws") {
  Stream stream(3, 4);
  for (const double trials : {1.0, 12.0, 2000.0}) {
    for (const double p : {0.02, 0.5, 0.85}) {
      const auto cdf = discrete_cdf([&](double k) {
        return numerics::log_choose(trials, k) + k * std::log(p) + (trials - k) * std::log1p(-p);
      });
      CHECK(kolmogorov([&] { return stream.binomial(trials, p); }, cdf) < kKolmogorov);
    }
  }
  for (const double mean : {0.3, 29.0, 31.0, 900.0}) {
    const auto cdf = discrete_cdf(
        [&](double k) { return k * std::log(mean) - mean - numerics::log_factorial(k); });
    CHECK(kolmogorov([&] { return stream.poisson(mean); }, cdf) < kKolmogorov);
  }
  CHECK(stream.binomial(50, 0) == 0);
  CHECK(stream.binomial(50, 1) == 50);
}

TEST_CASE("draws in bulk follow the Beta law") {
  // Beta(a, 1) has the distribution function x^a, and Beta(1, b) mirrors it.
  for (const double shape : {0.3, 1.0, 2.5, 4000.0}) {
    std::array<double, 128> a{}, b{}, value{};
    for (int i = 0; i < 128; ++i) {
      a[i] = i % 2 == 0 ? shape : 1;
      b[i] = i % 2 == 0 ? 1 : shape;
    }
    Stream stream(1, 5);
    std::vector<double> uniform;
    for (int block = 0; block < 2000; ++block) {
      stream.beta(a, b, value);
      for (int i = 0; i < 128; ++i) {
        uniform.push_back(std::pow(i % 2 == 0 ? value[i] : 1 - value[i], shape));
      }
    }
    std::sort(uniform.begin(), uniform.end());
    const auto count = static_cast<double>(uniform.size());
    double gap = 0;
    double rank = 0;
    for (const double u : uniform) gap = std::max(gap, std::abs(u - ++rank / count));
    CHECK(gap * std::sqrt(count) < 1.95);  // Kolmogorov's 0.1% point
  }
}
