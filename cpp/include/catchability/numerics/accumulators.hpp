// Sums and quantiles in bounded memory, whose values do not depend on the order of the data or on
// how partial results were merged. The usual ones (Welford, t-digest, KLL) depend on both.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <vector>

#include "catchability/numerics/elementary.hpp"

namespace catchability::numerics {

/// The exact sum of fewer than 2^31 finite doubles, as a fixed-point number in base 2^32.
class ExactSum {
 public:
  void add(double x) {
    const std::uint64_t bits = to_bits(x);
    const std::uint64_t exponent = (bits >> 52) & 0x7ff;
    const std::uint64_t mantissa = (bits & ((1ULL << 52) - 1)) | (exponent > 0 ? 1ULL << 52 : 0);
    const std::uint64_t place = exponent > 0 ? exponent - 1 : 0;  // |x| = mantissa 2^(place - 1074)
    const std::uint64_t digit = place / 32;
    const std::uint64_t high = mantissa >> (32 - place % 32);
    const std::int64_t sign = x < 0 ? -1 : 1;
    digits_[digit] += sign * static_cast<std::int64_t>((mantissa << (place % 32)) & 0xffffffff);
    digits_[digit + 1] += sign * static_cast<std::int64_t>(high & 0xffffffff);
    digits_[digit + 2] += sign * static_cast<std::int64_t>(high >> 32);
  }

  void merge(const ExactSum& other) {
    for (int i = 0; i < kDigits; ++i) digits_[i] += other.digits_[i];
  }

  [[nodiscard]] double value() const {
    constexpr std::int64_t base = std::int64_t{1} << 32;
    double sum = 0;
    std::int64_t carry = 0;
    for (int i = 0; i < kDigits; ++i) {
      // Digits within half the base of zero cannot cancel one another.
      const std::int64_t total = digits_[i] + carry;
      carry = total / base + total % base / (base / 2);
      sum += std::ldexp(static_cast<double>(total - carry * base), 32 * i - 1074);
    }
    return sum;
  }

  template <class Archive>
  void transfer(Archive& archive) {
    for (auto& digit : digits_) archive(digit);
  }

 private:
  static constexpr int kDigits = 68;
  std::array<std::int64_t, kDigits> digits_{};
};

/// Order statistics: exact up to kBins distinct values. Beyond that, values share a bin if they
/// agree in their leading bits, as many as keep the bins within kBins. NaN is not allowed.
class OrderStatistics {
 public:
  static constexpr std::size_t kBins = 2048;

  void add(double x) {
    x = x == 0 ? 0 : x;  // One zero, not two.
    bins_.push_back({x, x, 1});
    if (bins_.size() >= 2 * kBins) compact();
  }

  void merge(const OrderStatistics& other) {
    bins_.insert(bins_.end(), other.bins_.begin(), other.bins_.end());
    dropped_bits_ = std::max(dropped_bits_, other.dropped_bits_);
    compact();
  }

  [[nodiscard]] std::int64_t count() const {
    std::int64_t total = 0;
    for (const Bin& bin : bins_) total += bin.count;
    return total;
  }

  /// Interpolates between order statistics, as NumPy does by default. NaN if there are none.
  double quantile(double share) {
    compact();
    if (bins_.empty()) return kNaN;
    const double rank = std::clamp(share, 0.0, 1.0) * static_cast<double>(count() - 1);
    const auto below = static_cast<std::int64_t>(rank);
    const double weight = rank - static_cast<double>(below);
    return weight == 0 ? at(below) : between(at(below), at(below + 1), weight);
  }

  template <class Archive>
  void transfer(Archive& archive) {
    compact();
    archive(dropped_bits_);
    bins_.resize(archive.size(bins_.size()));
    for (Bin& bin : bins_) {
      archive(bin.low);
      archive(bin.high);
      archive(bin.count);
    }
  }

 private:
  struct Bin {
    double low, high;
    std::int64_t count;
  };

  static double between(double low, double high, double weight) {
    return low == high ? low : (1 - weight) * low + weight * high;
  }

  [[nodiscard]] double at(std::int64_t rank) const {
    for (const Bin& bin : bins_) {
      if (rank < bin.count) {
        const auto steps = static_cast<double>(std::max<std::int64_t>(bin.count - 1, 1));
        return between(bin.low, bin.high, static_cast<double>(rank) / steps);
      }
      rank -= bin.count;
    }
    return kNaN;
  }

  void compact() {
    std::sort(bins_.begin(), bins_.end(), [](const Bin& a, const Bin& b) { return a.low < b.low; });
    join_neighbours();
    while (bins_.size() > kBins) {
      ++dropped_bits_;
      join_neighbours();
    }
  }

  void join_neighbours() {
    const auto key = [&](const Bin& bin) { return to_bits(bin.low) >> (dropped_bits_ & 63); };
    std::size_t kept = 0;
    for (const Bin& bin : bins_) {
      if (kept > 0 && key(bins_[kept - 1]) == key(bin)) {
        bins_[kept - 1].high = std::max(bins_[kept - 1].high, bin.high);
        bins_[kept - 1].count += bin.count;
      } else {
        bins_[kept++] = bin;
      }
    }
    bins_.resize(kept);
  }

  std::vector<Bin> bins_;
  std::int64_t dropped_bits_ = 0;
};

}  // namespace catchability::numerics
