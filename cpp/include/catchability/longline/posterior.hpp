// The Bayesian multinomial exponential model.
#pragma once

#include <cmath>
#include <string>

#include "catchability/longline/between_sets.hpp"
#include "catchability/longline/exact_draws.hpp"

namespace catchability::longline {

namespace detail {

inline int parameter_count(const PosteriorOptions& options) {
  return options.model == Model::mem ? 4 : 3;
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
