// The posterior with independent hooks.
//
// With w the target's part of the total rate, the posterior is a density of the total rate, times
// Beta laws for w and the escapes, times a factor near 1 from the priors on the rates. So the draws
// are independent and exact.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cmath>
#include <cstdint>
#include <vector>

#include "catchability/longline/samplers.hpp"
#include "catchability/numerics/parallel.hpp"

namespace catchability::longline::detail {

inline constexpr Index kDrawsAJob = 1024;
inline constexpr const char* kRateNearOne =
    "The rates come too near 1, where their Beta prior ends, or conflict with that prior. Give "
    "soak times in minutes, or change the prior.";

inline std::uint64_t job_key(const PosteriorOptions& options, Index job) {
  return (std::uint64_t{options.group} << 32) + static_cast<std::uint64_t>(job);
}

/// The posterior of how many empty hooks the target left, with w and the escapes integrated out.
inline DiscreteSampler escaped_targets(const Hooks& n, const PosteriorOptions& options,
                                       Watch watch) {
  if (n.empty > 5e7) throw InputError("The full model takes at most 50 million empty hooks.");
  const BetaPrior& own = options.target_escape;
  const BetaPrior& others = options.escape;
  std::vector<double> log_weight{0};
  for (Index i = 0; i < static_cast<Index>(n.empty); ++i) {
    watch.poll_at(i);
    const auto k = static_cast<double>(i);
    const double rest = n.empty - k - 1;
    const double ratio = (rest + 1) / (k + 1) * (n.target + k + options.rate.a) /
                         (n.other + rest + options.rate.a) * (k + own.a) /
                         (k + own.a + n.target + own.b) * (rest + others.a + n.other + others.b) /
                         (rest + others.a);
    log_weight.push_back(log_weight.back() + std::log(ratio));
  }
  return DiscreteSampler(std::move(log_weight));
}

/// Draws from the product of the total rate's law and the Beta laws, made a block at a time.
class Candidates {
 public:
  Candidates(const Hooks& n, const PosteriorOptions& options, const RateSampler& rates,
             const DiscreteSampler& escaped, Index job, Watch watch)
      : n_(n),
        options_(options),
        rates_(rates),
        escaped_(escaped),
        watch_(watch),
        stream_(options.seed, job_key(options, job)) {}

  Point next() {
    if (used_ == kSize) refill();
    const int i = used_++;
    const double w = share_.value[i];
    const Betas& third = options_.model == Model::mem ? own_escape_ : escape_;
    return {rate_[i] * w, rate_[i] * (1 - w), third.value[i], escape_.value[i]};
  }
  double uniform() { return stream_.uniform(); }

 private:
  static constexpr int kSize = 128;
  using Block = std::array<double, kSize>;
  struct Betas {
    Block a{}, b{}, value{};
  };

  void refill() {
    const bool full = options_.model == Model::mem;
    const bool alike = options_.model == Model::mem2;
    for (int i = 0; i < kSize; ++i) {
      rate_[i] = rates_.draw_log(stream_, watch_);
      const double k = full ? static_cast<double>(escaped_.draw(stream_)) : 0;
      share_.a[i] = options_.rate.a + n_.target + k;
      share_.b[i] = options_.rate.a + n_.other + (alike ? 0 : n_.empty - k);
      escape_.a[i] = options_.escape.a + (n_.empty - k);
      escape_.b[i] = options_.escape.b + n_.other + (alike ? n_.target : 0);
      own_escape_.a[i] = options_.target_escape.a + k;
      own_escape_.b[i] = options_.target_escape.b + n_.target;
    }
    numerics::exp_array(rate_.data(), rate_.size(), rate_.data());
    stream_.beta(share_.a, share_.b, share_.value);
    stream_.beta(escape_.a, escape_.b, escape_.value);
    if (full) stream_.beta(own_escape_.a, own_escape_.b, own_escape_.value);
    used_ = 0;
  }

  Hooks n_;
  const PosteriorOptions& options_;
  const RateSampler& rates_;
  const DiscreteSampler& escaped_;
  Watch watch_;
  numerics::Stream stream_;
  Block rate_{};
  Betas share_, escape_, own_escape_;
  int used_ = kSize;
};

inline void draw_exactly(const Sample& sample, const PosteriorOptions& options,
                         const Execution& execution, Posterior& posterior) {
  const Hooks n = totals(sample);
  // (1 - rate)^(b - 1) is nearly exp(-(b - 1) rate); rejection makes up the difference.
  const double power = options.rate.b - 1;
  const double tilt = std::max(power, 0.0);
  BaitLoss density(sample);
  density.tilt(2 * options.rate.a, tilt);
  const RateSampler rates(density, execution);
  const double bound = power < 0 ? power * std::log1p(-rates.largest()) : 0;
  const auto escaped =
      options.model == Model::mem ? escaped_targets(n, options, execution) : DiscreteSampler();

  std::atomic<bool> stuck{!std::isfinite(bound)};
  std::atomic<Index> cut_off{0};
  const Index jobs = (options.draws + kDrawsAJob - 1) / kDrawsAJob;
  numerics::parallel_for(jobs, execution, [&](Index job, Watch watch) {
    Candidates candidates(n, options, rates, escaped, job, watch);
    const Index last = std::min((job + 1) * kDrawsAJob, options.draws);
    for (Index i = job * kDrawsAJob, tries = 0; i < last && !stuck; ++tries) {
      if (tries > 200 * kDrawsAJob) stuck = true;
      const Point x = candidates.next();
      if (std::max(x[0], x[1]) >= 1) {
        ++cut_off;
        continue;
      }
      if (power != 0) {
        const double log_chance =
            power * std::log((1 - x[0]) * (1 - x[1])) + tilt * (x[0] + x[1]) - bound;
        const double u = candidates.uniform();
        if (u > 1 + log_chance && std::log(u) > log_chance) continue;
      }
      for (Index j = 0; j < posterior.draws.rows(); ++j) posterior.draws(j, i) = x[j];
      ++i;
    }
  });
  if (stuck) posterior.status = Status::not_identified;
  if (stuck || cut_off > options.draws / 100) posterior.message = kRateNearOne;
}

}  // namespace catchability::longline::detail
