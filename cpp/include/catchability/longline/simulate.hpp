// Sets drawn from the full multinomial exponential model.
#pragma once

#include <cmath>

#include "catchability/longline/likelihood.hpp"
#include "catchability/numerics/random.hpp"

namespace catchability::longline::detail {

struct Truth {
  double target_rate = 0, other_rate = 0;
  double target_escape = 0, other_escape = 0;
  /// The sd of each log rate between sets. The two vary independently, and keep their means.
  double set_sd = 0;
};

inline void check(const Truth& truth) {
  for (const double value : {truth.target_rate, truth.other_rate}) {
    if (!(value >= 0 && value < 1e100)) throw InputError("rates must be finite, and 0 or more");
  }
  for (const double value : {truth.target_escape, truth.other_escape}) {
    if (!(value >= 0 && value <= 1)) throw InputError("escapes must lie between 0 and 1");
  }
  if (!(truth.set_sd >= 0 && truth.set_sd <= 10)) {
    throw InputError("set_sd must lie between 0 and 10");
  }
}

inline Hooks draw_hooks(const Truth& truth, double hooks, double soak, numerics::Stream& stream) {
  const auto in_this_set = [&](double rate) {
    if (truth.set_sd == 0) return rate;
    return rate * std::exp(truth.set_sd * (stream.normal() - truth.set_sd / 2));
  };
  const double target_rate = in_this_set(truth.target_rate);
  const double other_rate = in_this_set(truth.other_rate);
  const double rate = target_rate + other_rate;
  const double taken = stream.binomial(hooks, share_taken(rate * soak));
  Hooks drawn{hooks - taken};
  if (taken == 0) return drawn;
  const double kept = target_rate * (1 - truth.target_escape);
  const double lost = target_rate * truth.target_escape + other_rate * truth.other_escape;
  const double not_target = lost + other_rate * (1 - truth.other_escape);
  drawn.target = stream.binomial(taken, kept / rate);
  if (lost > 0) drawn.empty = stream.binomial(taken - drawn.target, lost / not_target);
  drawn.other = taken - drawn.target - drawn.empty;
  return drawn;
}

/// (sets, 4): the baited, empty, target and other hooks of one simulated survey.
inline RowMatrix simulate(const Truth& truth, const Span<double>& hooks, const Span<double>& soak,
                          std::uint64_t seed, std::uint64_t replicate = 0, Watch watch = {}) {
  using catchability::detail::Domain;
  check(truth);
  catchability::detail::require("hooks", hooks, hooks.size(), Domain::count);
  catchability::detail::require("soak", soak, hooks.size(), Domain::positive);
  numerics::Stream stream(seed, replicate);
  RowMatrix counts(hooks.size(), 4);
  for (Index i = 0; i < hooks.size(); ++i) {
    watch.poll_at(i);
    const Hooks drawn = draw_hooks(truth, hooks[i], soak[i], stream);
    counts.row(i) << drawn.baited, drawn.empty, drawn.target, drawn.other;
  }
  return counts;
}

}  // namespace catchability::longline::detail
