// The posterior with independent sets, which needs a Markov chain.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "catchability/longline/exact_draws.hpp"

namespace catchability::longline::detail {

inline constexpr Index kWarmUp = 1024;

inline double log_kernel(const BetaPrior& prior, double x) {
  if (!(x > 0 && x < 1)) return -kInfinity;
  return (prior.a - 1) * std::log(x) + (prior.b - 1) * std::log1p(-x);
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

}  // namespace catchability::longline::detail
