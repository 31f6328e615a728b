// The bootstrap over sets.
//
// Most models need only sums over the sets drawn, once each set's term in the equation for the
// total rate is written as a power series about the full sample's rate. A resample then costs one
// row addition a set and no exponential. Where the series falls short, the resample is refitted.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <utility>
#include <vector>

#include "catchability/longline/censored.hpp"
#include "catchability/longline/least_squares.hpp"
#include "catchability/numerics/parallel.hpp"
#include "catchability/numerics/philox.hpp"

namespace catchability::longline::detail {

/// The estimates alone, of any model but a ratio.
inline Point refit(const Sample& sample, const Options& options, Watch watch) {
  watch.poll();
  if (sample.empty()) return {kNaN, kNaN, kNaN, kNaN};
  if (options.model == Model::censored)
    return CensoredModel(sample, options.censor_at, watch).point();
  const double rate = BaitLoss(sample).best_rate(watch);
  if (is_least_squares(options.model)) return least_squares_point(sample, rate, options, watch);
  return multinomial_point(rate, totals(sample), options);
}

/// The leading base-`count` digit of a binary fraction, which is left holding the rest.
CATCHABILITY_INLINE std::uint64_t next_digit(std::uint64_t& fraction, std::uint64_t count) {
  __extension__ using Wide = unsigned __int128;
  const Wide product = static_cast<Wide>(fraction) * count;
  fraction = static_cast<std::uint64_t>(product);
  return static_cast<std::uint64_t>(product >> 64);
}

class Resampler {
 public:
  static constexpr int kBatch = 8;  ///< Replicates that go through the lanes together.

  /// Samples with different `group` numbers are resampled independently under one seed.
  Resampler(Sample sample, const Options& options, std::uint64_t seed, std::uint32_t group,
            Watch watch)
      : sample_(std::move(sample)), options_(options), seed_(seed), group_(group) {
    // Using 40 of a word's 64 bits keeps every choice of sets within 1e-7 of equally likely.
    const double bits = std::log2(static_cast<double>(sample_.size()) + 1);
    digits_ = static_cast<Index>(std::clamp(40 / std::max(bits, 1.0), 1.0, 40.0));
    words_ = 2 * ((size_of(sample_) + 2 * digits_ - 1) / (2 * digits_));
    if (is_least_squares(options.model) || options.model == Model::censored) return;
    rate_ = BaitLoss(sample_).best_rate(watch);
    if (!is_ratio(options.model) && !(rate_ > 0 && rate_ < kInfinity)) return;
    for (const Set& set : sample_) {
      watch.poll_at(rows_.size());
      rows_.push_back(row_of(set));
    }
  }

  /// Replicates that make a job of a few milliseconds.
  [[nodiscard]] Index job_size() const {
    return rows_.empty() || sample_.size() > 10000 ? kBatch : 128 * kBatch;
  }

  /// Calls keep(replicate, estimates) for each replicate in [first, last).
  template <class Keep>
  void run(Index first, Index last, Watch watch, Keep keep) const {
    std::vector<double> words(words_ * kBatch);
    for (Index base = first; base < last; base += kBatch) {
      Sums sums;
      draw(base, words.data(), sums);
      for (int lane = 0; lane < std::min<Index>(kBatch, last - base); ++lane) {
        keep(base + lane, estimates(sums, words.data(), lane, watch));
      }
    }
  }

  /// The sets of one replicate.
  [[nodiscard]] Sample resample(Index replicate) const {
    std::vector<double> words(words_ * kBatch);
    Sums sums;
    draw(replicate, words.data(), sums);
    return chosen_sets(words.data(), 0);
  }

 private:
  static constexpr int kTerms = 13;
  static constexpr int kWidth = kTerms + 3;

  /// The series' coefficients (or a ratio's two terms), then the target, other and empty counts.
  struct alignas(64) Row {
    std::array<double, kWidth> value;
  };
  struct Sums {
    std::array<Row, kBatch> row;
    std::array<double, kBatch> shift, error;  ///< The series' root, and a bound on its error.
  };

  /// R h(x (1 + shift)) - B x (1 + shift) in powers of shift, for x = rate S and h as in BaitLoss.
  [[nodiscard]] Row row_of(const Set& set) const {
    Row row{};
    auto& c = row.value;
    if (is_ratio(options_.model)) {
      const Ratio terms = ratio_terms(set, options_.model);
      c[0] = terms.above;
      c[1] = terms.below;
      return row;
    }
    // Long division of R x exp(-x) (1 + shift) by exp(x shift) - exp(-x).
    const double x = rate_ * set.soak;
    std::array<double, kTerms> divisor{1};
    for (int k = 1; k < kTerms; ++k) divisor[k] = divisor[k - 1] * x / k;
    c[0] = c[1] = set.taken() * x * std::exp(-x);
    const double inverse = 1 / share_taken(x);
    for (int k = 0; k < kTerms; ++k) {
      for (int j = 1; j <= k; ++j) c[k] -= divisor[j] * c[k - j];
      c[k] *= inverse;
    }
    c[0] -= set.baited * x;
    c[1] -= set.baited * x;
    c[kTerms] = set.target;
    c[kTerms + 1] = set.other;
    c[kTerms + 2] = set.empty;
    return row;
  }

  void draw(Index base, double* words, Sums& sums) const {
    numerics::vectorised([this, base, words, &sums](auto pack) CATCHABILITY_KERNEL {
      using T = typename decltype(pack)::Type;
      fill_words<T>(base, words);
      if (rows_.empty()) return;
      for (int lane = 0; lane < kBatch; lane += T::lanes / 2) add_rows<T>(words, lane, sums);
      if (is_ratio(options_.model)) return;
      for (int lane = 0; lane < kBatch; lane += T::lanes) solve_series<T>(lane, sums);
    });
  }

  /// (words_, kBatch) random bit patterns, keyed by seed, group and replicate.
  template <class T>
  CATCHABILITY_INLINE void fill_words(Index base, double* words) const {
    using Bits = numerics::BitPack<T::lanes>;
    for (Index w = 0; w < words_; w += 2) {
      for (int lane = 0; lane < kBatch; lane += T::lanes) {
        const Bits replicate = numerics::counting_from<T::lanes>(base + lane);
        std::array<Bits, 4> word{Bits(static_cast<std::uint64_t>(w)), Bits(std::uint64_t{group_}),
                                 replicate & 0xffffffffULL, replicate >> 32};
        numerics::philox(word, seed_);
        numerics::from_bits((word[0] << 32) | word[1]).store(words + w * kBatch + lane);
        numerics::from_bits((word[2] << 32) | word[3]).store(words + (w + 1) * kBatch + lane);
      }
    }
  }

  /// Sums several replicates at once, which hides the latency of an addition.
  template <class T>
  CATCHABILITY_INLINE void add_rows(const double* words, int lane, Sums& sums) const {
    constexpr int together = T::lanes / 2;
    constexpr int packs = kWidth / T::lanes;
    const std::uint64_t count = sample_.size();
    const Row* rows = rows_.data();
    std::array<T, std::size_t{together} * packs> total;
#pragma GCC unroll 8
    for (int k = 0; k < together * packs; ++k) total[k] = 0.0;
    for (Index left = size_of(sample_); left > 0; left -= digits_, words += kBatch) {
      std::array<std::uint64_t, together> fraction;
#pragma GCC unroll 4
      for (int r = 0; r < together; ++r) fraction[r] = numerics::to_bits(words[lane + r]);
      for (Index digit = std::min(left, digits_); digit > 0; --digit) {
#pragma GCC unroll 4
        for (int r = 0; r < together; ++r) {
          const double* row = rows[next_digit(fraction[r], count)].value.data();
#pragma GCC unroll 8
          for (int p = 0; p < packs; ++p) total[r * packs + p] += T::load(row + p * T::lanes);
        }
      }
    }
#pragma GCC unroll 8
    for (int k = 0; k < together * packs; ++k) {
      T(total[k].v).store(&sums.row[lane + k / packs].value[k % packs * T::lanes]);
    }
  }

  template <class T>
  CATCHABILITY_INLINE static void solve_series(int first_lane, Sums& sums) {
    std::array<T, kTerms> c;
    for (int k = 0; k < kTerms; ++k) {
      typename T::Real term{};
      for (int lane = 0; lane < T::lanes; ++lane) term[lane] = sums.row[first_lane + lane].value[k];
      c[k].v = term;
    }
    T shift = -c[0] / c[1];
    T slope = 0.0;
    T step = 0.0;
    for (int iteration = 0; iteration < 4; ++iteration) {
      T value = c[kTerms - 1];
      slope = 0.0;
      for (int k = kTerms - 2; k >= 0; --k) {
        slope = slope * shift + value;
        value = value * shift + c[k];
      }
      step = value / slope;
      shift -= step;
    }
    T tail = numerics::abs(c[kTerms - 2]) + numerics::abs(c[kTerms - 1] * shift);
    for (int k = 0; k < kTerms - 2; ++k) tail *= shift;
    shift.store(&sums.shift[first_lane]);
    (numerics::abs(step) + numerics::abs(tail / slope)).store(&sums.error[first_lane]);
  }

  [[nodiscard]] Point estimates(const Sums& sums, const double* words, int lane,
                                Watch watch) const {
    if (!rows_.empty()) {
      const auto& sum = sums.row[lane].value;
      if (is_ratio(options_.model)) return {sum[0] / sum[1], kNaN, kNaN, kNaN};
      // The series converges at least as far as |shift| = 1.
      if (sums.error[lane] < 1e-9 && std::abs(sums.shift[lane]) < 0.7) {
        const Hooks n{0, sum[kTerms + 2], sum[kTerms], sum[kTerms + 1]};
        return multinomial_point(rate_ * (1 + sums.shift[lane]), n, options_);
      }
    }
    return refit(chosen_sets(words, lane), options_, watch);
  }

  [[nodiscard]] Sample chosen_sets(const double* words, int lane) const {
    std::vector<Index> copies(sample_.size());
    std::uint64_t fraction = 0;
    for (Index i = 0; i < size_of(sample_); ++i) {
      if (i % digits_ == 0) fraction = numerics::to_bits(words[i / digits_ * kBatch + lane]);
      ++copies[next_digit(fraction, sample_.size())];
    }
    Sample chosen;
    chosen.reserve(sample_.size());
    for (Index i = 0; i < size_of(sample_); ++i) chosen.insert(chosen.end(), copies[i], sample_[i]);
    return chosen;
  }

  Sample sample_;
  Options options_;
  std::uint64_t seed_;
  std::uint32_t group_;
  Index digits_ = 1, words_ = 0;
  double rate_ = kNaN;
  std::vector<Row> rows_;  ///< Empty if every resample is refitted.
};

/// (parameters, last - first): the estimates from resamples [first, last) of the sets. A resample
/// with no bait left has infinite rates. Strata that share a seed need different `group` numbers.
inline RowMatrix bootstrap(const Sets& sets, const Options& options, std::uint64_t seed,
                           Index first, Index last, std::uint32_t group = 0,
                           const Execution& execution = {}) {
  check(options);
  if (first < 0 || last < first) throw InputError("the range of replicates is not valid");
  const Resampler resampler(prepare(sets, options.mean_soak, execution), options, seed, group,
                            execution);
  RowMatrix estimates(parameter_count(options), last - first);
  const Index size = resampler.job_size();
  numerics::parallel_for((last - first + size - 1) / size, execution, [&](Index job, Watch watch) {
    const Index begin = first + job * size;
    resampler.run(begin, std::min(begin + size, last), watch, [&](Index i, const Point& x) {
      for (Index j = 0; j < estimates.rows(); ++j) estimates(j, i - first) = x[j];
    });
  });
  return estimates;
}

}  // namespace catchability::longline::detail
