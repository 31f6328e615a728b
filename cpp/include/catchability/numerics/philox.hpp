// Random bits as a function of a counter: Philox4x32-10 (Salmon et al. 2011).
#pragma once

#include <array>
#include <cstdint>
#include <cstring>

#include "catchability/numerics/pack.hpp"

namespace catchability::numerics {

/// The product of the low 32 bits of `word` and a 32-bit factor.
template <class Word>
CATCHABILITY_INLINE Word widening_product(const Word& word, std::uint64_t factor) {
  return (word & 0xffffffffULL) * factor;
}

#if defined(__x86_64__) && !defined(__clang__)
// GCC overlooks the instruction for this, and multiplies all 64 bits at three times the cost.
template <int W>
CATCHABILITY_INLINE BitPack<W> widening_product(const BitPack<W>& word, std::uint64_t factor) {
  const BitPack<W> factors = factor;
  auto product = word.v;
  if constexpr (W == 2) {
    asm("pmuludq {%1, %0|%0, %1}" : "+x"(product) : "x"(factors.v));
  } else {
    asm("vpmuludq {%2, %1, %0|%0, %1, %2}" : "=v"(product) : "v"(word.v), "v"(factors.v));
  }
  BitPack<W> result;
  result.v = product;
  return result;
}
#endif

/// Turns a counter into random bits. Each word holds 32 bits in a uint64 or a lane of a BitPack.
template <class Word>
CATCHABILITY_INLINE void philox(std::array<Word, 4>& word, std::uint64_t key) {
  constexpr std::uint64_t low_half = 0xffffffffULL;
  std::uint64_t key0 = key & low_half;
  std::uint64_t key1 = key >> 32;
  // The high halves never reach a low half, so they are cleared once, at the end.
  for (int round = 0; round < 10; ++round) {
    const Word first = widening_product(word[0], 0xD2511F53ULL);
    const Word second = widening_product(word[2], 0xCD9E8D57ULL);
    word[0] = (second >> 32) ^ word[1] ^ key0;
    word[1] = second;
    word[2] = (first >> 32) ^ word[3] ^ key1;
    word[3] = first;
    key0 += 0x9E3779B9ULL;
    key1 += 0xBB67AE85ULL;
  }
  for (Word& part : word) part = part & low_half;
}

/// 52 of the bits in two words, as a number strictly between 0 and 1.
template <class Word>
CATCHABILITY_INLINE auto to_uniform(const Word& high, const Word& low) {
  return from_bits((high << 20) | (low >> 12) | 0x3ff0000000000000ULL) - (1 - 0x1p-53);
}

/// With a counter of 32 bits, this names four random words.
struct RandomKey {
  std::uint64_t seed = 0;
  std::uint64_t stream = 0;
  std::uint32_t draw = 0;
};

/// The words of one counter, or of a counter in each lane.
template <class Word>
CATCHABILITY_INLINE std::array<Word, 4> random_words(const RandomKey& key, const Word& counter) {
  std::array<Word, 4> word{counter, key.draw, key.stream & 0xffffffffULL, key.stream >> 32};
  philox(word, key.seed);
  return word;
}

/// first, first + 1, ... across the lanes.
template <int W>
CATCHABILITY_INLINE BitPack<W> counting_from(std::uint64_t first) {
  static constexpr std::array<std::uint64_t, 8> kLanes{0, 1, 2, 3, 4, 5, 6, 7};
  BitPack<W> lanes;
  std::memcpy(&lanes.v, kLanes.data(), sizeof lanes.v);
  return lanes + first;
}

}  // namespace catchability::numerics
