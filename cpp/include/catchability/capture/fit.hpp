// One whole capture fit: checks, search, limits and status.
#pragma once

#include <cmath>
#include <string>
#include <utility>
#include <vector>

#include "catchability/capture/limits.hpp"
#include "catchability/numerics/symmetric.hpp"

namespace catchability::capture {
namespace detail {

/// Why these hauls cannot be fitted at all; empty if they can. The first `given_slopes` slopes
/// are known from other data.
inline std::string obstacle(const Design& design, Index given_slopes = 0) {
  if (design.count.sum() == 0) {
    return "No haul caught any fish, so either there were none or the gear keeps none. Leave "
           "this group out.";
  }
  if (const Index needed = design.parameters() - given_slopes; design.rows() <= needed) {
    return "There are too few hauls for the model's " + std::to_string(needed) +
           " parameters. Add hauls: it takes some dozens to tell abundance from efficiency.";
  }
  for (const auto& [first, last] : {std::pair(given_slopes, design.efficiency_slopes),
                                    std::pair(design.efficiency_slopes, design.slopes())}) {
    if (first >= last) continue;
    const auto x = design.x.middleCols(first, last - first);
    Matrix factor = x.transpose().lazyProduct(x);
    if (!numerics::cholesky_in_place(factor) || factor.diagonal().minCoeff() < 1e-5) {
      return "A mean length, mean age or covariate is the same in every haul, or follows from "
             "the others. Leave it out, or use model 1.";
    }
  }
  return "";
}

/// Turns the maxima of a search into a finished Fit.
class Judge {
 public:
  Judge(Search& search, const Maxima& found, const Options& options, Fit& fit)
      : search_(search),
        design_(search.design()),
        found_(found),
        theta_(found.best.x),
        options_(options),
        z_(numerics::normal_quantile((1 + options.level) / 2)),
        fit_(fit) {}

  void run() {
    const bool all_or_nothing = theta_[kSpread] >= search_.box().upper[kSpread];
    if (!found_.best.converged && !all_or_nothing && !runs_away()) {
      return fit_.conclude(Status::failed, "The optimiser did not converge. Try a simpler model.");
    }
    record_estimates();
    const bool regular = record_covariance(all_or_nothing);
    if (all_or_nothing && !separated_ && !runs_away()) {
      fit_.estimate[1] = fit_.location = kNaN;
      fit_.estimate[2] = fit_.upper[2] = kInfinity;
      fit_.conclude(Status::not_identified,
                    "Hauls seem to catch either all the fish or none, so sigma is infinite and "
                    "abundance is merely the catch of a haul that finds fish. The species is too "
                    "rare or too patchy for this model; more hauls may help.");
    } else if (separated_ || runs_away() || (!regular && theta_[kScarcity] > 0)) {
      refuse_estimates();
    } else {
      conclude();
    }
    profile();
  }

 private:
  [[nodiscard]] bool runs_away() const {
    return design_.slopes() > 0 && theta_.tail(design_.slopes()).cwiseAbs().maxCoeff() > 50;
  }

  void record_estimates() {
    const Truth truth = design_.truth(theta_);
    fit_.estimate.head<3>() << truth.abundance, truth.location - std::log(truth.abundance),
        std::log(truth.sigma);
    fit_.estimate.tail(design_.slopes()) = truth.slopes;
    fit_.location = truth.location;
    fit_.loglik = found_.best.at.value + search_.constant();
    fit_.lognormal_mean = found_.collapsed.x[kLevel] + std::log(design_.scale);
    fit_.lognormal_sd = std::sinh(found_.collapsed.x[kSpread]);
    fit_.likelihood_ratio = std::fmax(0, 2 * (found_.best.at.value - found_.collapsed.at.value));
    fit_.p_value =
        theta_[kScarcity] > 0 ? numerics::normal_cdf(-std::sqrt(fit_.likelihood_ratio)) : 1;
  }

  /// Parameters on a bound are held there. Returns whether the others are well determined.
  bool record_covariance(bool all_or_nothing) {
    const Index size = theta_.size();
    std::vector<Index> held;
    if (theta_[kScarcity] == 0) held.push_back(kScarcity);
    if (theta_[kSpread] == 0 || all_or_nothing) held.push_back(kSpread);
    Matrix hessian = found_.best.at.hessian;
    for (const Index a : held) {
      hessian.row(a).setZero();
      hessian.col(a).setZero();
      hessian(a, a) = -1;
    }
    const Matrix covariance = numerics::covariance_from(hessian);
    if (!covariance.allFinite()) return false;

    // d log(abundance) / d scarcity
    const double rate = theta_[kScarcity] > 0 ? 1 / std::expm1(-theta_[kScarcity]) : 0;
    Matrix jacobian = Matrix::Identity(size, size);
    jacobian(0, 0) = rate == 0 ? 0 : rate * fit_.estimate[0];
    jacobian(1, 0) = -rate;
    jacobian(2, 2) = theta_[kSpread] > 0 ? 1 / std::tanh(theta_[kSpread]) : 0;
    jacobian.diagonal().tail(design_.slopes()) = design_.x_scale.cwiseInverse();
    fit_.covariance = numerics::congruent(jacobian, covariance);
    if (theta_[kScarcity] == 0 || all_or_nothing) held.push_back(kLevel);
    for (const Index a : held) {
      fit_.covariance.row(a).setConstant(kNaN);
      fit_.covariance.col(a).setConstant(kNaN);
    }
    fit_.se = fit_.covariance.diagonal().cwiseSqrt();
    fit_.lower = fit_.estimate - z_ * fit_.se;
    fit_.upper = fit_.estimate + z_ * fit_.se;
    const double factor = std::exp(z_ * fit_.se[0] / fit_.estimate[0]);
    fit_.lower[0] = fit_.estimate[0] / factor;
    fit_.upper[0] = fit_.estimate[0] * factor;
    separated_ =
        design_.slopes() > 0 && covariance.diagonal().tail(design_.slopes()).maxCoeff() > 1e4;
    return !separated_;
  }

  void refuse_estimates() {
    for (Vector* values : {&fit_.estimate, &fit_.se, &fit_.lower, &fit_.upper}) {
      values->setConstant(kNaN);
    }
    fit_.covariance.setConstant(kNaN);
    fit_.location = kNaN;
    // The exact likelihood levels off, but the approximation depends on where the search stopped.
    if (options_.method == Method::laplace)
      fit_.loglik = fit_.likelihood_ratio = fit_.p_value = kNaN;
    fit_.conclude(Status::not_identified,
                  design_.slopes() > 0
                      ? "A slope has no finite estimate, as when a covariate sets the empty hauls "
                        "apart from the rest. Leave it out, or use model 1."
                      : "Many pairs of abundance and efficiency fit these counts equally well. "
                        "Only the limits of abundance hold; more hauls may help.");
  }

  void conclude() {
    const bool collapsed = theta_[kScarcity] == 0;
    const bool constant = theta_[kSpread] == 0;
    if (constant) fit_.lower[2] = -kInfinity;
    if (collapsed) {
      fit_.upper[0] = kInfinity;
      fit_.lower[1] = -kInfinity;
    }
    if (collapsed && constant) {
      fit_.conclude(
          Status::not_identified,
          "The counts vary no more than Poisson counts, so they fix only abundance "
          "times efficiency. Use the mean catch as an index, or abundance's lower limit.");
    } else if (collapsed) {
      fit_.conclude(Status::not_identified,
                    "The catches show no ceiling: a Poisson-lognormal, with infinite abundance and "
                    "vanishing efficiency, fits best. Use abundance's lower limit, or add hauls.");
    } else if (constant) {
      fit_.conclude(Status::boundary,
                    "sigma is zero: the covariates explain all the variation in efficiency, and "
                    "abundance rests on the logistic shape of their effect.");
    } else {
      fit_.conclude(Status::converged, "");
    }
  }

  void profile() {
    if (options_.profile == Profile::none || runs_away() || separated_) return;
    if (options_.profile == Profile::unidentified && fit_.usable()) return;
    Profiler profiler(search_, found_, z_ * z_);
    for (const double side : {-1.0, 1.0}) {
      Vector& limit = side < 0 ? fit_.lower : fit_.upper;
      limit[0] = profiler.abundance(side);
      if (options_.profile != Profile::all) continue;
      limit[1] = profiler.mu(side);
      limit[2] = profiler.log_sigma(side);
      for (Index j = 0; j < design_.slopes(); ++j) limit[kSlopes + j] = profiler.slope(j, side);
    }
  }

  Search& search_;
  const Design& design_;
  const Maxima& found_;
  const Vector& theta_;
  const Options& options_;
  double z_;
  Fit& fit_;
  bool separated_ = false;
};

inline Fit unfitted(const Design& design, std::string reason) {
  Fit fit(design.parameters());
  fit.rows = design.rows();
  fit.conclude(Status::not_identified, std::move(reason));
  return fit;
}

inline Fit judged(Search& search, const Maxima& found, const Options& options) {
  Fit fit(search.design().parameters());
  fit.rows = search.design().rows();
  Judge(search, found, options, fit).run();
  return fit;
}

inline Fit fit_design(const Design& design, const Options& options, Watch watch) {
  catchability::detail::require_level(options.level);
  if (std::string reason = obstacle(design); !reason.empty()) {
    return unfitted(design, std::move(reason));
  }
  Search search(design, options.method, watch);
  return judged(search, search.run(), options);
}

}  // namespace detail

/// Estimates the fish in the path of a nominal haul, and the distribution of the share caught.
/// Throws InputError for invalid input; hard data get a status.
inline Fit fit(const Hauls& hauls, const Options& options = {}, const Execution& execution = {}) {
  return detail::fit_design(detail::prepare(hauls), options, execution);
}

}  // namespace catchability::capture
