// One whole longline fit: checks, estimates, errors, limits and status.
#pragma once

#include <cmath>
#include <string>

#include "catchability/longline/limits.hpp"

namespace catchability::longline {
namespace detail {

inline Solution solve(const Sample& sample, double total_rate, const Options& options,
                      Watch watch) {
  if (is_ratio(options.model)) return solve_ratio(sample, options.model);
  if (options.model == Model::censored) return solve_censored(sample, options, watch);
  if (is_least_squares(options.model))
    return solve_least_squares(sample, total_rate, options, watch);
  return solve_multinomial(sample, total_rate, options, watch);
}

inline void set_errors(const Solution& solution, Model model, StandardError se, Fit& fit) {
  const Matrix by_parameter = solution.influence.transpose();
  Matrix sandwich = times_transpose(by_parameter, by_parameter);
  if (fit.rows < 2) sandwich.setConstant(kNaN);
  fit.covariance = se == StandardError::sandwich ? sandwich : solution.fisher;
  for (Index j = 0; j < fit.estimate.size(); ++j) {
    if (std::isnan(fit.estimate[j]) || on_bound(fit.estimate[j], kind_of(model, j))) {
      fit.covariance.row(j).setConstant(kNaN);
      fit.covariance.col(j).setConstant(kNaN);
    } else {
      const double ratio = std::sqrt(sandwich(j, j) / solution.fisher(j, j));
      fit.error_ratio = std::fmax(fit.error_ratio, ratio);
    }
  }
  fit.se = fit.covariance.diagonal().cwiseSqrt();
}

/// Turns rates held at their least into infinite ones that keep their lower limits.
inline void open_rates(Model model, Fit& fit) {
  fit.status = Status::not_identified;
  for (Index j = 0; j < fit.estimate.size(); ++j) {
    if (kind_of(model, j) != Kind::rate) continue;
    fit.estimate[j] = fit.estimate[j] > 0 ? kInfinity : kNaN;
    fit.upper[j] = kInfinity;
    fit.se[j] = kNaN;
    fit.covariance.row(j).setConstant(kNaN);
    fit.covariance.col(j).setConstant(kNaN);
  }
}

inline std::string boundary_note(const Hooks& n, Model model, Index j, double value) {
  const Kind kind = kind_of(model, j);
  if (n.taken() == 0 && j == 0) {
    return "No bait was taken, so the rates are zero; see their upper limits.";
  }
  if (n.taken() == 0) return "";
  if (kind == Kind::variance) {
    return "variance is zero: sets differ no more than chance explains.";
  }
  if (j == (model == Model::regular ? 1 : 0) && value == 0) {
    if (n.target > 0) return "The target's rate is zero although some were caught.";
    return "No target fish was caught, so its rate is zero. The upper limit takes hooks to be "
           "independent, and is too low if the fish are patchy.";
  }
  if (model == Model::regular) return j == 2 && value == 0 ? "No other fish was caught." : "";
  if (kind == Kind::rate) return j == 1 ? "other_rate is zero." : "empty_rate is zero.";
  if (value == 1) return "escape is 1: no other fish was caught.";
  return n.empty == 0 ? "escape is zero: no hook came back empty. The rates hold."
                      : "escape is zero: target_escape alone explains the empty hooks.";
}

inline void judge(const Sample& sample, const Options& options, Fit& fit) {
  const Hooks n = totals(sample);
  for (Index j = 0; j < fit.estimate.size(); ++j) {
    if (!on_bound(fit.estimate[j], kind_of(options.model, j))) continue;
    if (fit.status == Status::converged) fit.status = Status::boundary;
    const std::string note = boundary_note(n, options.model, j, fit.estimate[j]);
    if (!note.empty()) add_note(fit.message, note);
  }
  const bool sandwich = options.se == StandardError::sandwich;
  if (fit.rows == 1) {
    if (sandwich || options.model == Model::censored) fit.status = Status::not_identified;
    add_note(fit.message,
             sandwich ? "One set gives the rates, but not the variation between sets, so they "
                        "have no standard errors. Add sets."
                      : "One set cannot show the variation between sets, so these errors leave "
                        "it out.");
  } else if (sandwich && fit.se[0] < 1e-9 * fit.estimate[0]) {
    add_note(fit.message,
             "The sets agree exactly, so the sandwich error is zero and means nothing. Check for "
             "repeated rows.");
  }
}

inline Fit fit_sample(const Sample& sample, const Options& options, Watch watch) {
  Fit fit(parameter_count(options));
  fit.rows = size_of(sample);
  if (sample.empty()) {
    fit.conclude(Status::not_identified, "No set has a hook of known state. Leave this group out.");
    return fit;
  }
  const double total_rate = BaitLoss(sample).best_rate(watch);
  const Solution solution = solve(sample, total_rate, options, watch);
  fit.conclude(solution.status, solution.message);
  watch.poll();
  fit.dispersion = pearson_dispersion(sample, total_rate);
  if (std::isnan(solution.estimate[0])) return fit;

  fit.estimate = solution.estimate;
  fit.loglik = solution.loglik;
  const auto se = solution.unbounded && fit.rows == 1 ? StandardError::fisher : options.se;
  const double critical = critical_value(se, options.level, fit.rows);
  set_errors(solution, options.model, se, fit);
  set_limits(solution.exposure, options.model, options.level, critical, fit);
  if (solution.unbounded) {
    open_rates(options.model, fit);
    return fit;
  }
  if (options.model == Model::censored && fit.estimate[1] == 0) {
    fit.upper[1] = zero_variance_limit(sample, options, watch);
  }
  judge(sample, options, fit);
  const bool maximises = !(is_least_squares(options.model) && options.mean_soak);
  if (options.profile && maximises && std::isfinite(fit.loglik)) {
    for (Index j = 0; j < fit.estimate.size(); ++j) {
      if (fit.se[j] > 1e-9 * fit.estimate[j])
        profile_parameter(sample, options, critical, j, fit, watch);
    }
  }
  return fit;
}

}  // namespace detail

/// Estimates an abundance index. Throws InputError for invalid input; hard data get a status.
inline Fit fit(const Sets& sets, const Options& options = {}, const Execution& execution = {}) {
  detail::check(options);
  return detail::fit_sample(detail::prepare(sets, options.mean_soak, execution), options,
                            execution);
}

}  // namespace catchability::longline
