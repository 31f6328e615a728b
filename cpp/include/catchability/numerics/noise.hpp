// Normal noise in bulk, for integrators that spend most of their time drawing it.
//
// The transform is in single precision, which doubles the lanes. Its errors are near 1e-6 and its
// tails end at 6.6 standard deviations, both far beyond what a simulation can see.
#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <cstring>

#include "catchability/numerics/philox.hpp"

namespace catchability::numerics {

/// `fill_normals` works through this many counters at a time.
inline constexpr int kNoiseBatch = 32;

namespace detail {

/// Box and Muller's transform of two random words.
CATCHABILITY_INLINE void normal_pair(std::uint32_t radial, std::uint32_t angular, double* out) {
  const float uniform = static_cast<float>(static_cast<std::int32_t>(radial >> 1)) + 0.5F;
  constexpr std::int32_t root_half = 0x3f3504f3;
  std::int32_t bits = 0;
  std::memcpy(&bits, &uniform, sizeof bits);
  bits += 0x3f800000 - root_half;
  const auto halvings = static_cast<float>(127 + 31 - (bits >> 23));
  bits = (bits & 0x007fffff) + root_half;
  float mantissa = 0;
  std::memcpy(&mantissa, &bits, sizeof bits);
  const float s = (1 - mantissa) / (1 + mantissa);
  const float z = s * s;
  const float atanh = s * (1 + z * (1.0F / 3 + z * (1.0F / 5 + z * (1.0F / 7))));
  const float radius = std::sqrt(1.38629436F * halvings + 4 * atanh);

  // Taylor series at half the angle.
  const float x = static_cast<float>(static_cast<std::int32_t>(angular)) * (3.14159265F / 0x1p32F);
  const float y = x * x;
  const float sine_tail = 1.0F / 5040 - y * (1.0F / 362880 - y * (1.0F / 39916800));
  const float sine = x * (1 - y * (1.0F / 6 - y * (1.0F / 120 - y * sine_tail)));
  const float cosine_tail = 1.0F / 720 - y * (1.0F / 40320 - y * (1.0F / 3628800));
  const float cosine = 1 - y * (0.5F - y * (1.0F / 24 - y * cosine_tail));
  const float twice = 2 * radius * sine;
  out[0] = radius - twice * sine;
  out[1] = twice * cosine;
}

}  // namespace detail

/// Four standard normals for each of `count` counters from `first`, rounded up to whole batches.
/// Call it inside `vectorised`; the numbers do not depend on W.
template <int W>
CATCHABILITY_INLINE void fill_normals(const RandomKey& key, std::uint64_t first, int count,
                                      double* out) {
  for (int done = 0; done < count; done += kNoiseBatch) {
    std::array<std::uint32_t, 2 * kNoiseBatch> radial;
    std::array<std::uint32_t, 2 * kNoiseBatch> angular;
    for (int i = 0; i < kNoiseBatch; i += W) {
      const auto word = random_words(key, counting_from<W>(first + done + i));
      const BitPack<W> radii = word[0] | (word[1] << 32);
      const BitPack<W> angles = word[2] | (word[3] << 32);
      std::memcpy(&radial[2 * i], &radii.v, sizeof radii.v);
      std::memcpy(&angular[2 * i], &angles.v, sizeof angles.v);
    }
    double* batch = out + 4 * done;
    for (int i = 0; i < 2 * kNoiseBatch; ++i) {
      detail::normal_pair(radial[i], angular[i], batch + 2 * i);
    }
  }
}

/// Four uniforms strictly between 0 and 1, of 32 bits each.
inline std::array<double, 4> four_uniforms(const RandomKey& key, std::uint64_t counter) {
  const auto word = random_words(key, counter);
  std::array<double, 4> uniforms{};
  for (int i = 0; i < 4; ++i) uniforms[i] = (static_cast<double>(word[i]) + 0.5) * 0x1p-32;
  return uniforms;
}

}  // namespace catchability::numerics
