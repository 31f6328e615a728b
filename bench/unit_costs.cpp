// Prints the nanoseconds of CPU that one vector exp, log and normal deviate cost, and then
// a normal of the single precision that simulated fish use.
#include <algorithm>
#include <array>
#include <cstdio>
#include <ctime>

#include "catchability/numerics/noise.hpp"
#include "catchability/numerics/random.hpp"

namespace numerics = catchability::numerics;

namespace {

constexpr int kSize = 1024;

/// Times work(x, y), which fills y, on arrays that stay in the cache.
template <class Work>
double cost_of_filling(Work work) {
  constexpr int rounds = 500;
  std::array<double, kSize> x{};
  std::array<double, kSize> y{};
  for (int i = 0; i < kSize; ++i) x[i] = 0.5 + 0.01 * i;
  double best = numerics::kInfinity;
  for (int trial = 0; trial < 1000; ++trial) {
    const std::clock_t start = std::clock();
    for (int round = 0; round < rounds; ++round) work(x.data(), y.data());
    best = std::min(best, static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC);
  }
  const volatile double used = y[0];
  static_cast<void>(used);
  return 1e9 * best / rounds / kSize;
}

template <class Function>
double cost(Function function) {
  return cost_of_filling(
      [&](const double* x, double* y) { numerics::transform(x, kSize, y, function); });
}

}  // namespace

int main() {
  const double two_normals = cost([](const auto& x) CATCHABILITY_KERNEL {
    const auto bits = to_bits(x);
    std::array word{bits >> 32, bits & 0xffffffffULL, bits >> 40, bits >> 48};
    numerics::philox(word, 1);
    auto first = x;
    auto second = x;
    numerics::box_muller(numerics::to_uniform(word[0], word[1]),
                         numerics::to_uniform(word[2], word[3]), first, second);
    return first + second;
  });
  const double noise = cost_of_filling([](const double* x, double* y) {
    numerics::vectorised([=](auto pack) CATCHABILITY_KERNEL {
      constexpr int lanes = decltype(pack)::Type::lanes;
      numerics::fill_normals<lanes>({1, 0, 0}, numerics::to_bits(x[0]), kSize / 4, y);
    });
  });
  std::printf("%g %g %g %g\n",
              cost([](const auto& x) CATCHABILITY_KERNEL { return numerics::exp_in_range(x); }),
              cost([](const auto& x) CATCHABILITY_KERNEL { return numerics::log_in_range(x); }),
              two_normals / 2, noise);
}
