// The Bayesian multinomial exponential model.
//
// With w the target's part of the total rate, the posterior is a density of the total rate, times
// Beta laws for w and the escapes, times a factor near 1 from the priors on the rates. So the draws
// are independent and exact. Only the variation between sets needs a chain.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cmath>
#include <cstdint>
#include <string>
#include <vector>

#include "catchability/longline/fit.hpp"
#include "catchability/longline/samplers.hpp"
#include "catchability/numerics/parallel.hpp"

namespace catchability::longline {

namespace detail {

inline int parameter_count(const PosteriorOptions& options) {
  return options.model == Model::mem ? 4 : 3;
}

inline constexpr Index kDrawsAJob = 1024;
inline constexpr Index kWarmUp = 1024;
inline constexpr const char* kRateNearOne =
    "The rates come too near 1, where their Beta prior ends, or conflict with that prior. Give "
    "soak times in minutes, or change the prior.";

inline std::uint64_t job_key(const PosteriorOptions& options, Index job) {
  return (std::uint64_t{options.group} << 32) + static_cast<std::uint64_t>(job);
}

inline double log_kernel(const BetaPrior& prior, double x) {
  if (!(x > 0 && x < 1)) return -kInfinity;
  return (prior.a - 1) * std::log(x) + (prior.b - 1) * std::log1p(-x);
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
        key_(job_key(options, job)),
        stream_(options.seed, key_) {}

  Point next() {
    if (used_ == BetaBlock::kSize) refill();
    const int i = used_++;
    const double w = share_.value[i];
    const BetaBlock& third = options_.model == Model::mem ? own_escape_ : escape_;
    return {rate_[i] * w, rate_[i] * (1 - w), third.value[i], escape_.value[i]};
  }
  double uniform() { return stream_.uniform(); }

 private:
  void refill() {
    const bool full = options_.model == Model::mem;
    const bool alike = options_.model == Model::mem2;
    for (int i = 0; i < BetaBlock::kSize; ++i) {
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
    share_.draw(options_.seed, key_, ++serial_, stream_);
    escape_.draw(options_.seed, key_, ++serial_, stream_);
    if (full) own_escape_.draw(options_.seed, key_, ++serial_, stream_);
    used_ = 0;
  }

  Hooks n_;
  const PosteriorOptions& options_;
  const RateSampler& rates_;
  const DiscreteSampler& escaped_;
  Watch watch_;
  std::uint64_t key_, serial_ = 0;
  numerics::Stream stream_;
  BetaBlock::Values rate_{};
  BetaBlock share_, escape_, own_escape_;
  int used_ = BetaBlock::kSize;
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

struct Proposal {
  Point x;
  double log_weight, log_uniform;
};

/// One Bayesian bootstrap draw: sets get exponential weights, and each class of taken bait one
/// hook more. It stands for the posterior under priors flat in log(rate) and in the regular form's
/// shares, so its weight is the real prior's density in those terms.
inline Proposal propose(const Sample& sample, const PosteriorOptions& options, Sample& weighted,
                        numerics::Stream& stream, Watch watch) {
  watch.poll();
  const auto exponential = [&stream] { return -std::log(stream.uniform()); };
  for (std::size_t i = 0; i < sample.size(); ++i) {
    const double g = exponential();
    const Set& set = sample[i];
    weighted[i] = {{g * set.baited, g * set.empty, g * set.target, g * set.other}, set.soak};
  }
  const double rate = BaitLoss(weighted).best_rate(watch);
  Hooks n = totals(weighted);
  n.empty += exponential();
  n.target += exponential();
  n.other += exponential();

  const bool full = options.model == Model::mem;
  const double own = full ? stream.beta(options.target_escape.a, options.target_escape.b) : 0;
  double w = n.target / (n.taken() * (1 - own));
  double escape = 1 - n.other / (n.taken() * (1 - w));
  double jacobian = (1 - own) * (1 - w);
  if (options.model == Model::mem2) {
    w = n.target / (n.target + n.other);
    escape = n.empty / n.taken();
    jacobian = 1 - escape;
  }
  const Point x{rate * w, rate * (1 - w), full ? own : escape, escape};
  const double log_weight = log_kernel(options.rate, x[0]) + log_kernel(options.rate, x[1]) +
                            log_kernel(options.escape, escape) + std::log(rate * rate / jacobian);
  return {x, std::isnan(log_weight) ? -kInfinity : log_weight, -exponential()};
}

/// Metropolis-Hastings with independent proposals, which can therefore be made in parallel.
inline void draw_between_sets(const Sample& sample, const PosteriorOptions& options,
                              const Execution& execution, Posterior& posterior) {
  const Index count = kWarmUp + options.draws;
  const Index size = sample.size() > 2000 ? 16 : kDrawsAJob;
  std::vector<Proposal> proposals(count);
  numerics::parallel_for((count + size - 1) / size, execution, [&](Index job, Watch watch) {
    numerics::Stream stream(options.seed, job_key(options, job));
    Sample weighted = sample;
    for (Index i = job * size; i < std::min((job + 1) * size, count); ++i) {
      proposals[i] = propose(sample, options, weighted, stream, watch);
    }
  });
  Index current = 0;
  Index cut_off = 0;
  for (Index i = 0; i < count; ++i) {
    const Proposal& next = proposals[i];
    cut_off += std::max(next.x[0], next.x[1]) >= 1;
    if (next.log_uniform < next.log_weight - proposals[current].log_weight) current = i;
    if (i < kWarmUp) continue;
    if (proposals[current].log_weight == -kInfinity) {
      posterior.status = Status::not_identified;
      posterior.message =
          "The priors rule out what the sets show. Check them, and that soaks are in minutes.";
      return;
    }
    for (Index j = 0; j < posterior.draws.rows(); ++j) {
      posterior.draws(j, i - kWarmUp) = proposals[current].x[j];
    }
  }
  if (cut_off > count / 100) posterior.message = kRateNearOne;
}

inline void check(const PosteriorOptions& options) {
  if (options.model != Model::mem1 && options.model != Model::mem2 && options.model != Model::mem) {
    throw InputError("a posterior needs the model MEM1, MEM2 or MEM");
  }
  if (options.draws < 1) throw InputError("draws must be 1 or more");
  for (const BetaPrior& prior : {options.rate, options.escape, options.target_escape}) {
    if (!(prior.a >= 1e-3 && prior.a <= 1e9 && prior.b >= 1e-3 && prior.b <= 1e9)) {
      throw InputError("the shapes of a Beta prior must lie between 0.001 and 1e9");
    }
  }
}

/// Why these data leave the posterior to the prior, if they do.
inline std::string posterior_obstacle(const Sample& sample, const PosteriorOptions& options,
                                      Watch watch) {
  const Hooks n = totals(sample);
  if (n.baited == 0) {
    return "No bait was left on any hook, so only the prior would bound the rates. Pool these "
           "sets with others.";
  }
  if (!std::isfinite(BaitLoss(sample).best_rate(watch))) return "The soak times are too extreme.";
  if (options.model == Model::mem2 && n.empty > 0 && n.target + n.other == 0) {
    return "Every bait taken left an empty hook, so nothing tells the species apart. Use MEM1.";
  }
  if (options.between_sets && (sample.size() < 2 || n.taken() == 0)) {
    return "The variation between sets cannot be estimated from one set, or with no bait taken. "
           "Add sets, or leave that variation out.";
  }
  return "";
}

}  // namespace detail

/// Draws from the posterior. Throws InputError for invalid input; hard data get a status.
inline Posterior posterior(const Sets& sets, const PosteriorOptions& options = {},
                           const Execution& execution = {}) {
  detail::check(options);
  const detail::Sample sample = detail::prepare(sets, false, execution);
  Posterior result;
  result.draws.resize(detail::parameter_count(options), options.draws);
  result.message = detail::posterior_obstacle(sample, options, execution);
  if (!result.message.empty()) {
    result.status = Status::not_identified;
  } else if (options.between_sets) {
    detail::draw_between_sets(sample, options, execution, result);
  } else {
    detail::draw_exactly(sample, options, execution, result);
  }
  if (result.status != Status::converged) {
    result.draws.setConstant(numerics::kNaN);
  } else if (detail::totals(sample).target == 0) {
    result.status = Status::boundary;
    detail::add_note(result.message,
                     "No target fish was caught, so only the upper limit of its rate comes from "
                     "the data.");
  }
  return result;
}

}  // namespace catchability::longline
