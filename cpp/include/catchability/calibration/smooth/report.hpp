// From a maximum to the user's parameters, the curve with its covariance, and a status.
#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>
#include <vector>

#include "catchability/calibration/identify.hpp"
#include "catchability/calibration/limits.hpp"
#include "catchability/calibration/smooth/search.hpp"

namespace catchability::calibration::smooth::detail {

/// A design with its covariates scaled, and the basis of its lengths.
struct Problem {
  explicit Problem(Design rows)
      : design(std::move(rows)), to_original(scale_covariates(design)), basis(design.x.col(1)) {}

  /// What turns element j of psi into an sd in the user's terms.
  [[nodiscard]] double sd_unit(Index j) const { return is_spline(j) ? 1 / basis.size() : 1; }

  Design design;
  Matrix to_original;
  Basis basis;
};

class Report {
 public:
  Report(const Problem& problem, const Shape& shape, const Summit& summit, Fit& fit)
      : problem_(problem),
        shape_(shape),
        summit_(summit),
        psi_(summit.psi),
        columns_(problem.design.columns()),
        order_(shape.reported(columns_)),
        fit_(fit) {}

  void write(double level) {
    if (summit_.outcome == Outcome::broke_down) return give_up();
    invert_hessian();
    const Matrix curve_covariance = scaled_curve_covariance();
    const std::string reason = unbounded(curve_covariance);
    if (!reason.empty()) return fit_.conclude(Status::not_identified, reason);
    if (summit_.outcome != Outcome::converged) return give_up();
    fit_.loglik = summit_.value;
    fit_.state << psi_, summit_.mode.head(kBorder);
    record_curve(curve_covariance);
    record_parameters();
    set_limits(level);
    fit_.conclude(Status::converged, "");
    note_boundaries();
    note_lengths();
  }

 private:
  void give_up() {
    fit_.conclude(Status::failed, "The optimiser did not converge. Try a simpler model.");
  }

  [[nodiscard]] bool at_bound(Index j) const {
    const numerics::Box& box = summit_.box;
    return box.lower[j] < box.upper[j] &&
           (summit_.x[j] < 0.999 * box.lower[j] || summit_.x[j] > 0.999 * box.upper[j]);
  }

  /// The covariance of x. A parameter is held if it is fixed, at a bound, or adds no curvature
  /// to that of the coefficients and the parameters before it.
  void invert_hessian() {
    const Index size = psi_.size();
    Matrix rest = -summit_.hessian;
    Matrix hessian = summit_.hessian;
    free_.setZero(size);
    for (Index turn = 0; turn < size; ++turn) {
      const Index j = (turn + kBeta) % size;
      const bool fixed = summit_.box.lower[j] == summit_.box.upper[j];
      if (!fixed && !at_bound(j) && rest(j, j) > (j < kBeta ? 1e-4 : 1e-9)) {
        free_[j] = 1;
        const Vector column = rest.col(j);
        rest -= column * (column / column[j]).transpose();
      } else {
        hessian.row(j).setZero();
        hessian.col(j).setZero();
        hessian(j, j) = -1;
      }
    }
    covariance_ = free_.asDiagonal() * numerics::covariance_from(hessian) * free_.asDiagonal();
  }

  /// Of (beta, spline coefficients): that given psi, plus psi's own carried through the mode.
  [[nodiscard]] Matrix scaled_curve_covariance() const {
    Matrix slopes = Matrix::Zero(columns_ + kWiggles, psi_.size());
    slopes.topRightCorner(columns_, columns_).setIdentity();
    slopes.bottomRows(kWiggles) = summit_.spline_slopes;
    Matrix covariance = numerics::congruent(slopes, covariance_);
    covariance.bottomRightCorner(kWiggles, kWiggles) += summit_.spline_covariance;
    return covariance;
  }

  [[nodiscard]] Vector scaled_curve() const {
    Vector curve(columns_ + kWiggles);
    curve << psi_.tail(columns_), psi_[kSpline] * summit_.mode.head(kWiggles);
    return curve;
  }

  /// Why the estimates are in effect infinite, or nothing.
  [[nodiscard]] std::string unbounded(const Matrix& curve_covariance) const {
    for (const Index j : {kSlope, kCross, kPairSpline, kIntercept}) {
      const bool vague = std::abs(psi_[j]) > 4 && (free_[j] == 0 || !(covariance_(j, j) < 4));
      if (!vague && !at_bound(j)) continue;
      if (shape_.pair == Form::constant) return unbounded_variance_message(0);
      return "The data do not bound how the curve varies between pairs. Use a model with a random "
             "intercept only, such as BI3 or BB4, or add pairs.";
    }
    // A spline can offset the line, so the intercept is judged with it, at the median length.
    bool open = at_bound(kSpline);
    for (Index j = 0; j < columns_; ++j) {
      if (!shape_.has(kBeta + j)) continue;
      open = open || free_[kBeta + j] == 0;
      if (j == 1 && psi_[kSpline] != 0) continue;
      Vector weights = Vector::Unit(columns_ + kWiggles, j);
      if (j == 0) weights.tail(kWiggles) = problem_.basis.at(0);
      const double variance = weights.dot(curve_covariance.lazyProduct(weights));
      open = open || is_unbounded(weights.dot(scaled_curve()), std::sqrt(variance));
    }
    if (!open) return {};
    return std::string(
               "The data do not bound relative efficiency: at some lengths or covariate values "
               "nearly all fish came from one vessel. Use a simpler model. ") +
           kPoolAdvice;
  }

  void record_curve(const Matrix& covariance) {
    Matrix to_user = Matrix::Zero(columns_ + kKnots, columns_ + kWiggles);
    to_user.topLeftCorner(columns_, columns_) = problem_.to_original;
    to_user.bottomRightCorner(kKnots, kWiggles) = problem_.basis.at_knots();
    fit_.curve = to_user.lazyProduct(scaled_curve());
    fit_.curve_covariance = numerics::congruent(to_user, covariance);
  }

  /// The parameter that element j of psi stands for. `slopes` gets its derivatives in x.
  double user_value(Index j, Vector& slopes) const {
    const double slope_sd = std::hypot(psi_[kCross], psi_[kSlope]);
    if (j >= kBeta) {
      slopes.tail(columns_) = problem_.to_original.row(j - kBeta);
      return slopes.dot(psi_);
    }
    if (j == kSlope) {
      slopes[kCross] = 2 * psi_[kCross];
      slopes[kSlope] = 2 * psi_[kSlope];
      return slope_sd * slope_sd;
    }
    if (j == kCross) {
      if (slope_sd == 0 || psi_[kIntercept] == 0) return numerics::kNaN;
      const double sign = std::copysign(1.0, psi_[kIntercept]);
      slopes[kCross] = sign * psi_[kSlope] * psi_[kSlope] / std::pow(slope_sd, 3);
      slopes[kSlope] = -sign * psi_[kCross] * psi_[kSlope] / std::pow(slope_sd, 3);
      return sign * psi_[kCross] / slope_sd;
    }
    if (j == kDispersion) {
      if (psi_[j] == 0) return numerics::kInfinity;
      const double phi = 1 / (psi_[j] * psi_[j]);
      slopes[j] = summit_.logged ? -phi : -2 * phi / psi_[j];
      return phi;
    }
    if (j == kDispersionSlope) {
      slopes[j] = -1;
      return 0 - psi_[j];
    }
    const double unit = problem_.sd_unit(j);
    slopes[j] = 2 * unit * unit * psi_[j];
    return std::pow(unit * psi_[j], 2);
  }

  void record_parameters() {
    const auto count = static_cast<Index>(order_.size());
    Matrix jacobian(count, psi_.size());
    for (Index a = 0; a < count; ++a) {
      Vector slopes = Vector::Zero(psi_.size());
      fit_.estimate[a] = user_value(order_[a], slopes);
      jacobian.row(a) = slopes;
    }
    fit_.covariance = numerics::congruent(jacobian, covariance_);
    for (Index a = 0; a < count; ++a) {
      if (fit_.covariance(a, a) > 0) continue;
      fit_.covariance.row(a).setConstant(numerics::kNaN);
      fit_.covariance.col(a).setConstant(numerics::kNaN);
    }
    fit_.se = fit_.covariance.diagonal().cwiseSqrt();
  }

  /// Each parameter's t limits are made on a scale that keeps them in its range.
  void set_limits(double level) {
    const auto is_variance = [](Index j) {
      return j < kBeta && j != kCross && j != kDispersion && j != kDispersionSlope;
    };
    set_wald_limits(fit_, columns_ - (shape_.has(kBeta + 1) ? 0 : 1),
                    static_cast<int>(std::count_if(order_.begin(), order_.end(), is_variance)),
                    level);
    for (Index a = 0; a < fit_.estimate.size(); ++a) {
      const double estimate = fit_.estimate[a];
      const double margin = fit_.upper[a] - estimate;
      if (order_[a] == kCross) {
        const double stretched = margin / (1 - estimate * estimate);
        fit_.lower[a] = std::tanh(std::atanh(estimate) - stretched);
        fit_.upper[a] = std::tanh(std::atanh(estimate) + stretched);
      } else if (order_[a] == kDispersion && std::isinf(estimate)) {
        fit_.upper[a] = estimate;
      } else if (order_[a] == kDispersion && summit_.logged) {
        fit_.lower[a] = estimate * std::exp(-margin / estimate);
        fit_.upper[a] = estimate * std::exp(margin / estimate);
      } else if (order_[a] == kDispersion) {
        fit_.lower[a] = estimate / std::pow(1 + margin / estimate / 2, 2);
        fit_.upper[a] = estimate / std::pow(numerics::max(1 - margin / estimate / 2, 0.0), 2);
      }
    }
  }

  void add_note(const std::string& note) {
    fit_.message += (fit_.message.empty() ? "" : " ") + note;
  }

  void note_boundaries() {
    const auto check = [&](Index j, bool reached, const char* note) {
      if (!shape_.has(j) || !reached) return;
      fit_.status = Status::boundary;
      add_note(note);
    };
    const bool bends = problem_.basis.bends();
    const bool binomial = psi_[kDispersion] == 0;
    const bool slopes_vary = psi_[kCross] != 0 || psi_[kSlope] != 0;
    check(kSpline, bends && psi_[kSpline] == 0,
          "var_spline is zero: the curve is a straight line.");
    check(kIntercept, psi_[kIntercept] == 0,
          "var_intercept is zero: pairs differ no more than chance explains.");
    check(kSlope, !slopes_vary, "var_length is zero: the pairs share one slope.");
    check(kCross, slopes_vary && psi_[kSlope] == 0,
          "The pairs' intercepts and slopes are perfectly correlated.");
    check(kPairSpline, bends && psi_[kPairSpline] == 0,
          "var_pair_spline is zero: the pairs' curves bend alike.");
    check(kDispersion, binomial, "phi is infinite: the catches vary no more than binomial ones.");
    check(kDispersionSpline, bends && !binomial && psi_[kDispersionSpline] == 0,
          "var_phi_spline is zero: log phi is a straight line.");
    bool loose = false;
    for (Index j = 0; j < kBeta; ++j) loose = loose || (psi_[j] != 0 && free_[j] == 0);
    check(kBeta, loose, "The data do not determine the parameters that lack a standard error.");
    if (fit_.status == Status::boundary) add_note("The other estimates hold.");
    if (summit_.skipped_breakdown) {
      add_note(
          "Laplace's approximation breaks down at other values of the variances; this is its "
          "highest regular maximum.");
    }
  }

  void note_lengths() {
    if (shape_.mean != Form::curve) return;
    const Index knots = problem_.basis.knots().size();
    if (knots < kKnots) {
      add_note("With only " + std::to_string(knots) + " distinct lengths the spline has " +
               std::to_string(knots) + " knots, not 10" +
               (knots == 2 ? ", and is a straight line." : "."));
    }
    if (problem_.design.scaled_by_range) {
      add_note("Half the fish share one length, so lengths are scaled by their range.");
    }
  }

  const Problem& problem_;
  const Shape& shape_;
  const Summit& summit_;
  const Vector& psi_;
  Index columns_;
  std::vector<Index> order_;
  Fit& fit_;
  Vector free_;
  Matrix covariance_;
};

}  // namespace catchability::calibration::smooth::detail
