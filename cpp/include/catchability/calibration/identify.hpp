// When the data cannot answer, and what to tell the user.
#pragma once

#include <algorithm>
#include <cmath>
#include <string>

#include "catchability/calibration/design.hpp"
#include "catchability/calibration/model.hpp"
#include "catchability/numerics/roots.hpp"
#include "catchability/numerics/special.hpp"
#include "catchability/numerics/symmetric.hpp"

namespace catchability::calibration::detail {

inline constexpr const char* kPoolAdvice = "Pool it with similar species, or add pairs.";

/// Pairs in which both tows caught fish. Only these bound the variance between pairs.
inline Index mixed_pairs(const Design& design) {
  Index count = 0;
  for (Index pair = 0; pair < design.pairs(); ++pair) {
    count += design.pair_sum(design.control, pair) > 0 && design.pair_sum(design.test, pair) > 0;
  }
  return count;
}

/// Columns, the intercept included, that are constant within every pair.
inline Index pair_level_columns(const Design& design) {
  Index count = 1;
  for (Index j = design.first_covariate(); j < design.columns(); ++j) {
    bool constant = true;
    for (Index pair = 0; constant && pair < design.pairs(); ++pair) {
      const auto x = design.x.col(j).segment(design.pair_start[pair], design.rows_of(pair));
      constant = x.minCoeff() == x.maxCoeff();
    }
    count += constant;
  }
  return count;
}

/// With every fish in one vessel the estimate is infinite. The other limit is the exact binomial
/// one, at which such a catch has probability (1 - level) / 2.
inline void report_one_vessel(const Design& design, double level, Fit& fit) {
  const bool in_control = design.test.sum() == 0;
  const double side = in_control ? 1 : -1;
  std::string message = std::string("All fish were caught by the ") +
                        (in_control ? "control" : "test") +
                        " vessel, so relative efficiency has no finite estimate. ";
  if (design.columns() == design.first_covariate()) {
    const Vector& fish = in_control ? design.control : design.test;
    const auto excess = [&](double intercept) {
      double log_probability = 0;
      for (Index row = 0; row < design.rows(); ++row) {
        log_probability -= fish[row] * numerics::softplus(-side * (intercept + design.offset[row]));
      }
      return log_probability - std::log((1 - level) / 2);
    };
    const double limit = numerics::find_root(excess, -150, excess(-150), 150, excess(150), 1e-10);
    fit.estimate[0] = side * numerics::kInfinity;
    fit.lower[0] = std::min(limit, fit.estimate[0]);
    fit.upper[0] = std::max(limit, fit.estimate[0]);
    message += "The one-sided limit assumes that pairs and lengths do not differ. ";
  }
  fit.conclude(Status::not_identified, message + kPoolAdvice);
}

/// Why no model with these columns can be fitted, or nothing. Covariates must have been scaled.
inline std::string fixed_effects_obstacle(const Design& design) {
  if (design.by_length && design.length_scale == 0) {
    return "All fish are in one length class, so there is no slope to estimate. Use a model "
           "without length, such as VM.";
  }
  if (design.columns() == design.first_covariate()) return {};
  Matrix factor = design.x.transpose().lazyProduct(design.x);
  const double least_pivot = std::sqrt(1e-11 * static_cast<double>(design.rows()));
  if (!numerics::cholesky_in_place(factor) || factor.diagonal().minCoeff() < least_pivot) {
    return "Among the rows with fish, a covariate is constant or repeats the others (a level may "
           "be absent). Drop it, or merge levels.";
  }
  if (design.pairs() <= pair_level_columns(design)) {
    return "There are no more pairs with fish than coefficients that describe a pair. Drop "
           "covariates, or add pairs.";
  }
  return {};
}

/// Why this model cannot be fitted, as far as shows before trying, or nothing.
inline std::string obstacle(const Design& design, const Traits& model) {
  if (design.pairs() == 1) {
    return std::string(
               "Only one pair caught fish, so a vessel effect cannot be told from the "
               "chance difference between two tows. ") +
           kPoolAdvice;
  }
  std::string reason = fixed_effects_obstacle(design);
  if (!reason.empty()) return reason;
  if (design.pairs() <= model.effects) {
    return "Two pairs caught fish, too few for two random effects. Use a model with a random "
           "intercept only, or add pairs.";
  }
  if (design.rows() <= design.columns()) {
    return "There are no more rows with fish than coefficients. Use a model without length or "
           "covariates, or add pairs.";
  }
  if (model.effects > 0 && mixed_pairs(design) == 0) {
    return std::string(
               "In no pair did both vessels catch fish, so the variance between pairs "
               "cannot be estimated. VO may give a rough answer. ") +
           kPoolAdvice;
  }
  return {};
}

/// Whether a coefficient of order one on the logit scale is, in effect, infinite or unknown.
inline bool is_unbounded(double estimate, double se) {
  return !(se <= 5) || (std::abs(estimate) > 7 && se > 2);
}

inline std::string unbounded_coefficient_message(const Design& design) {
  if (design.columns() > design.first_covariate()) {
    return "The data do not bound a coefficient: at some lengths or covariate values nearly all "
           "fish came from one vessel. Drop a covariate, merge levels, or add pairs.";
  }
  if (design.by_length) {
    return "The data do not bound the length effect: the vessels' catches barely overlap in "
           "length. Use a model without length, such as VM, or add pairs.";
  }
  return std::string(
             "The data do not bound relative efficiency: too few fish, or nearly all from "
             "one vessel. ") +
         kPoolAdvice;
}

inline std::string unbounded_variance_message(int effect) {
  if (effect == 1) {
    return "The data do not bound the variance of the length slope between pairs. Use a model "
           "with a random intercept only, such as VLMi, or add pairs.";
  }
  return std::string(
             "The data do not bound the variance between pairs: in most, one vessel caught "
             "nearly everything. Check that the tows are paired correctly. ") +
         kPoolAdvice;
}

}  // namespace catchability::calibration::detail
