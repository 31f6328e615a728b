// One whole calibration fit: checks, starts, search, limits and status.
#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>

#include "catchability/calibration/identify.hpp"
#include "catchability/calibration/likelihood.hpp"
#include "catchability/calibration/limits.hpp"
#include "catchability/calibration/pseudo.hpp"

namespace catchability::calibration {
namespace detail {

/// Takes a design that has passed the checks of identify.hpp to a finished Fit.
class Fitter {
 public:
  Fitter(const Design& design, Matrix to_original, const Options& options, Fit& fit,
         numerics::Watch watch)
      : design_(design),
        to_original_(std::move(to_original)),
        options_(options),
        model_(traits(options.model)),
        columns_(design.columns()),
        likelihood_(design, model_.scale_parameters(),
                    model_.estimator == Estimator::marginal && options.method == Method::quadrature,
                    watch),
        fit_(fit) {}

  void run() {
    const numerics::Maximum glm = fit_glm();
    const Matrix covariance = beta_covariance(glm);
    // Where the vessels' catches can be separated, Newton's method stops only once the
    // likelihood is flat, and no model with these columns has a maximum.
    if (!(covariance.diagonal().maxCoeff() < 1e3)) return refuse_coefficients();
    if (model_.estimator == Estimator::quasi) return finish_quasi(glm, covariance);
    fit_.degrees_of_freedom = static_cast<double>(design_.pairs() - model_.effects);
    if (model_.estimator == Estimator::pseudo) return finish_pseudo(glm.x.head(columns_));
    finish_marginal(glm.x.head(columns_));
  }

 private:
  numerics::Maximum fit_glm() {
    const double control = design_.control.sum();
    const double test = design_.test.sum();
    Vector start = Vector::Zero(likelihood_.parameters());
    start[0] = std::log(control / test) -
               design_.offset.dot(design_.control + design_.test) / (control + test);
    const double tolerance = model_.estimator == Estimator::quasi ? 1e-12 : 1e-4;
    return numerics::maximise(likelihood_.objective(Integral::maximised), start,
                              parameter_box(likelihood_.columns(), likelihood_.effects(), 0),
                              {tolerance, 0, 5});
  }

  [[nodiscard]] Matrix beta_covariance(const numerics::Maximum& best) const {
    return numerics::covariance_from(best.at.hessian.topLeftCorner(columns_, columns_));
  }

  void finish_quasi(const numerics::Maximum& glm, const Matrix& covariance) {
    if (!glm.converged) return give_up();
    fit_.degrees_of_freedom = static_cast<double>(design_.rows() - columns_);
    const double deviance = 2 * (saturated_loglik(design_) - glm.at.value);
    const double dispersion = deviance / fit_.degrees_of_freedom;
    // Binomial noise alone gives about 1.
    if (dispersion < 1e-2) {
      return fit_.conclude(Status::not_identified,
                           std::string("The few catches fit almost exactly, so their dispersion "
                                       "cannot be estimated. VM may give an answer. ") +
                               kPoolAdvice);
    }
    if (!record(glm.x.head(columns_), dispersion * covariance)) return;
    fit_.estimate[columns_] = dispersion;
    if (!options_.refine_limits && !options_.profile) return;
    Profiler profiler(likelihood_, Integral::maximised, glm, options_.level, dispersion);
    profile_coefficients(profiler);
  }

  void finish_pseudo(const Vector& beta) {
    PseudoLikelihood pseudo(likelihood_, beta);
    const bool solved = pseudo.solve();
    const Vector& theta = pseudo.theta();
    // The information of the sds, block-diagonal as REML makes it.
    const auto stretch = (2 * theta.tail(model_.effects)).asDiagonal();
    Matrix hessian = Matrix::Zero(theta.size(), theta.size());
    hessian.topLeftCorner(columns_, columns_) =
        -numerics::covariance_from(-pseudo.beta_covariance());
    hessian.bottomRightCorner(model_.effects, model_.effects) =
        -(stretch * pseudo.variance_information() * stretch);
    if (!record_mixed(theta, hessian, solved)) return;
    const double t = numerics::student_critical(options_.level, fit_.degrees_of_freedom);
    for (int d = 0; d < model_.effects; ++d) {
      if (theta[columns_ + d] > 0) continue;
      fit_.upper[columns_ + d] = t / std::sqrt(pseudo.variance_information()(d, d));
    }
  }

  void finish_marginal(const Vector& beta) {
    const Evidence evidence{mixed_pairs(design_), static_cast<double>(design_.rows()) /
                                                      static_cast<double>(design_.pairs())};
    const MarginalMaximum best = maximise_marginal(likelihood_, options_.method, beta, evidence);
    if (!record_mixed(best.x, best.at.hessian, best.converged)) return;
    fit_.loglik = best.at.value + loglik_constant(design_);
    fit_.quadrature_error = best.quadrature_error;
    if (best.quadrature_error > kQuadratureTolerance) {
      add_note("The finest quadrature rule leaves an error of about " +
               std::to_string(best.quadrature_error) + " in the log-likelihood.");
    }
    const bool exact = options_.method == Method::quadrature;
    Profiler profiler(likelihood_, exact ? Integral::quadrature : Integral::laplace, best,
                      options_.level, 1);
    if (options_.profile) profile_coefficients(profiler);
    for (Index a = columns_; a < best.x.size(); ++a) {
      if (!options_.profile && !(options_.refine_limits && best.x[a] == 0)) continue;
      fit_.lower[a] = profiler.variance(a, -1);
      fit_.upper[a] = profiler.variance(a, 1);
    }
  }

  void profile_coefficients(Profiler& profiler) {
    for (Index j = 0; j < columns_; ++j) {
      profiler.coefficient(to_original_.row(j), fit_.se[j], fit_.lower[j], fit_.upper[j]);
    }
  }

  /// Judges a mixed model's theta = (beta, sd) and records it. A zero sd is held fixed.
  bool record_mixed(const Vector& theta, Matrix hessian, bool converged) {
    for (Index a = columns_; a < theta.size(); ++a) {
      if (theta[a] > 0) continue;
      hessian.row(a).setZero();
      hessian.col(a).setZero();
      hessian(a, a) = -1;
    }
    const Matrix covariance = numerics::covariance_from(hessian);
    for (Index a = theta.size() - 1; a >= columns_; --a) {
      const bool vague = theta[a] > 4 && !(covariance(a, a) < 4);
      if (!vague && theta[a] < 0.999 * kLargestSd) continue;
      fit_.conclude(Status::not_identified,
                    unbounded_variance_message(static_cast<int>(a - columns_)));
      return false;
    }
    if (!converged) {
      give_up();
      return false;
    }
    if (!record(theta, covariance)) return false;
    for (Index a = columns_; a < theta.size(); ++a) {
      if (theta[a] > 0) continue;
      fit_.status = Status::boundary;
      add_note(a == columns_ ? "var_intercept is zero: pairs differ no more than chance explains."
                             : "var_length is zero: the slope differs between pairs no more than "
                               "chance explains.");
    }
    if (fit_.status == Status::boundary) add_note("The other estimates hold.");
    return true;
  }

  /// Turns scaled coefficients and sds into the user's coefficients and variances.
  bool record(const Vector& theta, const Matrix& covariance) {
    for (Index j = 0; j < columns_; ++j) {
      if (!is_unbounded(theta[j], std::sqrt(covariance(j, j)))) continue;
      refuse_coefficients();
      return false;
    }
    const Index size = theta.size();
    const Index effects = size - columns_;
    Matrix jacobian = (2 * theta).asDiagonal();
    jacobian.topLeftCorner(columns_, columns_) = to_original_;
    fit_.estimate.head(columns_) = to_original_.lazyProduct(theta.head(columns_));
    fit_.estimate.segment(columns_, effects) = theta.tail(effects).cwiseAbs2();
    fit_.covariance.topLeftCorner(size, size) = numerics::congruent(jacobian, covariance);
    for (Index a = columns_; a < size; ++a) {
      if (theta[a] > 0) continue;
      fit_.covariance.row(a).setConstant(numerics::kNaN);
      fit_.covariance.col(a).setConstant(numerics::kNaN);
    }
    fit_.se = fit_.covariance.diagonal().cwiseSqrt();
    set_wald_limits(fit_, columns_, model_.effects, options_.level);
    fit_.conclude(Status::converged, "");
    if (design_.scaled_by_range) {
      add_note(
          "Half the fish share one length, so the slope is per range of lengths, not per "
          "interquartile range.");
    }
    return true;
  }

  void add_note(const std::string& note) {
    fit_.message += (fit_.message.empty() ? "" : " ") + note;
  }
  void refuse_coefficients() {
    fit_.conclude(Status::not_identified, unbounded_coefficient_message(design_));
  }
  void give_up() {
    fit_.conclude(Status::failed, "The optimiser did not converge. Try a simpler model.");
  }

  const Design& design_;
  Matrix to_original_;
  const Options& options_;
  const Traits& model_;
  Index columns_;
  PairLikelihood likelihood_;
  Fit& fit_;
};

inline Fit fit_design(Design design, const Options& options, numerics::Watch watch) {
  catchability::detail::require_level(options.level);
  const Traits& model = traits(options.model);
  Fit fit(design.columns() + model.scale_parameters());
  fit.rows = design.rows();
  fit.pairs = design.pairs();
  fit.length_centre = design.length_centre;
  fit.length_scale = design.length_scale;
  if (design.rows() == 0) {
    fit.conclude(Status::not_identified, "Neither vessel caught any fish. Leave this group out.");
    return fit;
  }
  if (design.control.sum() == 0 || design.test.sum() == 0) {
    report_one_vessel(design, options.level, fit);
    return fit;
  }
  Matrix to_original = scale_covariates(design);
  std::string reason = obstacle(design, model);
  if (reason.empty()) {
    Fitter(design, std::move(to_original), options, fit, watch).run();
  } else {
    fit.conclude(Status::not_identified, std::move(reason));
  }
  return fit;
}

}  // namespace detail

/// Estimates log relative efficiency, where test catch * efficiency = control catch.
/// Throws InputError for invalid input; hard data get a status.
inline Fit fit(const Tows& tows, const Options& options = {}, const Execution& execution = {}) {
  return detail::fit_design(detail::prepare(tows, detail::traits(options.model).by_length), options,
                            execution);
}

}  // namespace catchability::calibration
