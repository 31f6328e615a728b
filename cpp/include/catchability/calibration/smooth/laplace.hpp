// Laplace's approximation to the likelihood of psi, with the observed Hessian, and its gradient.
#pragma once

#include <cmath>

#include "catchability/calibration/smooth/gradient.hpp"
#include "catchability/execution.hpp"

namespace catchability::calibration::smooth::detail {

class Laplace {
 public:
  Laplace(const Design& design, const Basis& basis, numerics::Watch watch = {})
      : watch_(watch),
        layout_(design, basis),
        arrow_(layout_),
        constant_(loglik_constant(design)),
        rounding_(1e-14 * (design.control.sum() + design.test.sum())),
        mode_(Vector::Zero(layout_.effect_count())),
        trial_(mode_),
        score_(mode_),
        step_(mode_),
        adjoint_(mode_) {}

  /// The log-likelihood, or NaN if no regular mode of the effects is found. The search for the mode
  /// may stop at a squared distance of `slack` from it, in the effects' standard errors.
  double evaluate(const Vector& psi, Vector& gradient, double slack = 0) {
    const Point at(psi);
    gradient.setZero(psi.size());
    const double joint = find_mode(at, slack);
    if (std::isnan(joint)) return joint;
    whitener_ = arrow_.whitener(at);
    add_traces(layout_, at, whitener_.data(), gradient.data());
    project(layout_, at, kPullE, adjoint_.data());
    // The last Newton step is not taken, but both results are corrected for it.
    const double value = constant_ + joint - arrow_.log_root() + adjoint_.dot(step_);
    arrow_.solve(at, adjoint_.data());
    adjoint_ += step_;
    add_row_terms(layout_, at, trial_.data(), adjoint_.data(), gradient.data());
    mode_ = trial_ + step_;
    add_spline_terms(at, gradient);
    if (psi[kDispersion] != 0) gradient[kDispersion] *= 2 / psi[kDispersion];
    return value;
  }

  [[nodiscard]] const Layout& layout() const { return layout_; }
  [[nodiscard]] Index parameters() const { return kBeta + layout_.columns(); }
  /// The error of a value, from rounding and from stopping short of the mode.
  [[nodiscard]] double noise() const { return 1e-10 + rounding_; }

  /// The effects at the last evaluation that succeeded, and the start of the next.
  [[nodiscard]] Vector& mode() { return mode_; }
  /// Where the last evaluation stopped short of the mode, and by how much.
  [[nodiscard]] const Vector& stop() const { return trial_; }
  [[nodiscard]] double slack_used() const { return slack_used_; }
  [[nodiscard]] double least_pivot() const { return arrow_.least_pivot(); }
  /// The covariance of b given psi.
  [[nodiscard]] Matrix spline_covariance() const {
    return whitener_.leftCols<kWiggles>().transpose().lazyProduct(whitener_.leftCols<kWiggles>());
  }

 private:
  static constexpr double kExact = 1e-10;

  /// Newton's method from mode_. Leaves the rows and the factor at trial_, and the next step in
  /// step_. Returns the log joint density at the mode.
  double find_mode(const Point& at, double slack) {
    trial_ = mode_;
    trial_.segment(at.border(), kBorder - at.border()).setZero();
    layout_.scale_effects(trial_, at.effects, kEffects, 0);
    double value = joint(at);
    int irregular = 0;
    for (int iteration = 0; iteration < 60 && std::isfinite(value); ++iteration) {
      project(layout_, at, kScoreE, score_.data());
      const bool regular = arrow_.factorise(at);
      if (!regular) {
        make_weights_positive(layout_);
        if (++irregular > 10 || !arrow_.factorise(at)) break;
      }
      step_ = score_ - trial_;
      arrow_.solve(at, step_.data());
      const double decrement = step_.dot(score_ - trial_);
      // Without slack one step is always taken, so that differences of nearby gradients are
      // accurate.
      const bool exact = decrement < (iteration > 0 ? kExact : 1e-22);
      // Where the mode is flattening, the determinant changes too fast to stop short.
      if (exact || (decrement < slack && regular && arrow_.least_pivot() > 0.5)) {
        slack_used_ = exact ? 0 : decrement;
        return regular ? value + decrement / 2 : numerics::kNaN;
      }
      value = advance(at, value, decrement);
    }
    return numerics::kNaN;
  }

  double joint(const Point& at) {
    watch_.poll();
    return evaluate_rows(layout_, at, trial_.data()) - trial_.squaredNorm() / 2;
  }

  /// Moves along step_, as far as gains something.
  double advance(const Point& at, double from, double decrement) {
    trial_ += step_;
    for (int attempt = 0; attempt < 25; ++attempt) {
      const double value = joint(at);
      if (value >= from + 1e-3 * decrement - noise()) return value;
      trial_ -= 0.6 * step_;
      step_ *= 0.4;
      decrement *= 0.4;
    }
    return numerics::kNaN;
  }

  /// A spline's sd only scales columns of J, which reduces its derivative to sums over its effects.
  void add_spline_terms(const Point& at, Vector& gradient) {
    Vector& terms = step_;
    terms = (trial_ + adjoint_).cwiseProduct(trial_) + score_.cwiseProduct(adjoint_);
    for (int side = 0; side < at.sides; ++side) {
      if (at.side_scale(side) == 0) continue;
      const Index first = Index{side} * kWiggles;
      const double explained = kWiggles - whitener_.middleCols<kWiggles>(first).squaredNorm();
      gradient[side == 0 ? kSpline : kDispersionSpline] =
          (terms.segment<kWiggles>(first).sum() - explained) / at.side_scale(side);
    }
    if (at.effects == kEffects) {
      layout_.scale_effects(terms, 0, 2, 0);
      gradient[kPairSpline] += terms.tail(terms.size() - kBorder).sum() / at.psi[kPairSpline];
    }
  }

  numerics::Watch watch_;
  Layout layout_;
  Arrow arrow_;
  double constant_, rounding_, slack_used_ = 0;
  Vector mode_, trial_, score_, step_, adjoint_;
  Arrow::Square whitener_ = Arrow::Square::Identity();
};

}  // namespace catchability::calibration::smooth::detail
