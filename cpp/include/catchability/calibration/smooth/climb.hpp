// From one start to the nearest maximum of the likelihood.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "catchability/calibration/smooth/laplace.hpp"
#include "catchability/calibration/smooth/peak.hpp"

namespace catchability::calibration::smooth::detail {

/// What a climb may take from earlier ones.
struct Guide {
  const Peak* known = nullptr;   ///< A maximum that need not be climbed again.
  const Peak* nearby = nullptr;  ///< Its curvature serves for the parameters that start as there.
  bool measured = false;         ///< The Hessian at the start is wanted for standard errors.
};

/// BFGS, begun with a Hessian from differences of the gradient. The effects' mode is found only as
/// closely as the distance to the maximum calls for.
class Climb {
 public:
  Climb(Laplace& laplace, Chart chart, numerics::Box box, const Guide& guide = {})
      : laplace_(laplace), chart_(std::move(chart)), guide_(guide) {
    peak_.box = std::move(box);
    peak_.logged = chart_.logged;
  }

  /// Stops once the squared distance left, in standard errors, is below the tolerance.
  Peak run(const Vector& start, double tolerance) && {
    if (!begin(peak_.box.project(start))) return std::move(peak_);
    bool first = true;
    const auto objective = [&](const Vector& x, numerics::Derivatives& at) {
      at.value = peak_.value;
      at.gradient = peak_.gradient;
      if (!std::exchange(first, false)) at.value = visit(x, at.gradient);
      // A flat gradient makes the optimiser stop at once.
      if (stopped_) {
        at.value = 1;
        at.gradient.setZero();
      }
      at.hessian = -curvature_;
    };
    const double noise = laplace_.noise();
    const numerics::Maximum end =
        numerics::maximise(objective, Vector(peak_.x), peak_.box,
                           {std::max(tolerance, 10 * noise), noise, 2, kMostEvaluations});
    if (!stopped_ && end.converged) peak_.outcome = Outcome::converged;
    if (!stopped_ && end.evaluations >= kMostEvaluations) peak_.outcome = Outcome::unfinished;
    peak_.curvature = std::move(curvature_);
    return std::move(peak_);
  }

 private:
  static constexpr int kMostEvaluations = 150;
  static constexpr int kMostFailures = 4;
  static constexpr int kMostRetreats = 10;
  /// Below this the effects are far less certain than under their prior: a sign of breakdown.
  static constexpr double kLeastPivot = 0.02;
  /// A value is corrected for its slack, which leaves an error far below the slack itself.
  static constexpr double kMostSlack = 1;

  double evaluate(const Vector& x, Vector& gradient, double slack) {
    psi_ = chart_.to_psi(x);
    const double value = laplace_.evaluate(psi_, gradient, slack);
    chart_.pull_back(x, psi_, gradient);
    gradient = (peak_.box.lower.array() < peak_.box.upper.array()).select(gradient, 0.0);
    const bool regular = laplace_.least_pivot() > kLeastPivot && gradient.allFinite();
    return regular ? value : numerics::kNaN;
  }

  void keep(const Vector& x, double value, const Vector& gradient) {
    peak_.x = x;
    peak_.psi = psi_;
    peak_.value = value;
    peak_.gradient = gradient;
    peak_.mode = laplace_.mode();
  }

  bool begin(const Vector& x) {
    Vector gradient;
    double value = evaluate(x, gradient, guide_.measured ? 0 : kMostSlack);
    // A second evaluation sharpens the mode.
    if (guide_.measured && !std::isnan(value)) value = evaluate(x, gradient, 0);
    if (std::isnan(value)) return false;
    keep(x, value, gradient);
    const double slack_used = laplace_.slack_used();
    if (!measure_curvature()) return false;
    curvature_ = 1e-7 * Matrix::Identity(x.size(), x.size()) - peak_.hessian;
    Matrix work = curvature_;
    if (!numerics::cholesky_in_place(work)) {
      work = peak_.hessian;
      const Matrix vectors = numerics::diagonalise(work);
      curvature_ =
          numerics::congruent(vectors, work.diagonal().cwiseAbs().cwiseMax(1e-7).asDiagonal());
    }
    return sharpen(slack_used);
  }

  /// Whether the nearby peak was free in parameter j too, and ended about where this climb starts.
  [[nodiscard]] bool inherits(Index j) const {
    const Peak* nearby = guide_.nearby;
    if (nearby == nullptr || nearby->curvature.size() == 0) return false;
    return nearby->box.lower[j] < nearby->box.upper[j] &&
           std::abs(nearby->x[j] - peak_.x[j]) < 1e-9 &&
           (j != kDispersion || nearby->logged == chart_.logged);
  }

  bool measure_curvature() {
    constexpr double step = 2e-5;
    const Index size = peak_.x.size();
    const Vector spline = psi_[kSpline] * peak_.mode.head(kWiggles);
    peak_.spline_covariance = psi_[kSpline] * psi_[kSpline] * laplace_.spline_covariance();
    peak_.spline_slopes.setZero(kWiggles, size);
    // Unless measured, every gradient is taken at the same effects, so that their errors cancel.
    const Vector effects = guide_.measured ? peak_.mode : laplace_.stop();
    const double slack = guide_.measured ? 0 : 2 * kMostSlack;
    Matrix differences = -Matrix::Identity(size, size);
    std::vector<Index> inherited;
    Vector gradient;
    for (Index j = 0; j < size; ++j) {
      if (peak_.box.lower[j] == peak_.box.upper[j]) continue;
      if (inherits(j)) {
        inherited.push_back(j);
        continue;
      }
      laplace_.mode() = effects;
      const Vector x = peak_.x + step * Vector::Unit(size, j);
      if (std::isnan(evaluate(x, gradient, slack))) return false;
      differences.col(j) = (gradient - peak_.gradient) / step;
      peak_.spline_slopes.col(j) = (psi_[kSpline] * laplace_.mode().head(kWiggles) - spline) / step;
    }
    for (const Index j : inherited) differences.col(j) = differences.row(j).transpose().eval();
    for (const Index j : inherited) {
      for (const Index k : inherited) differences(j, k) = -guide_.nearby->curvature(j, k);
    }
    peak_.hessian = (differences + differences.transpose()) / 2;
    return true;
  }

  /// The squared distance from the peak so far to the maximum, in standard errors.
  [[nodiscard]] double distance_left() const {
    const auto room =
        (peak_.gradient.array() > 0).select(peak_.box.upper - peak_.x, peak_.x - peak_.box.lower);
    const Vector free = (room.array() > 1e-9).select(peak_.gradient, 0.0);
    Matrix factor = curvature_;
    if (!numerics::cholesky_in_place(factor)) return 0;
    Vector step = free;
    numerics::cholesky_solve(factor, step.data());
    return step.dot(free);
  }

  /// Evaluates the peak again until its error is small beside what the next step can gain.
  bool sharpen(double slack_used) {
    Vector gradient;
    while (slack_used > 0) {
      const double allowed = 0.5 * distance_left();
      if (slack_used <= allowed) break;
      laplace_.mode() = peak_.mode;
      const double value = evaluate(peak_.x, gradient, allowed / 10);
      if (std::isnan(value)) return false;
      keep(peak_.x, value, gradient);
      slack_used = laplace_.slack_used();
    }
    return true;
  }

  double visit(const Vector& x, Vector& gradient) {
    laplace_.mode() = peak_.mode;
    const double promised = peak_.gradient.dot(x - peak_.x);
    const double value = evaluate(x, gradient, std::min(0.3 * promised, kMostSlack));
    if (std::isnan(value)) {
      stopped_ = ++failures_ > kMostFailures;
      return value;
    }
    if (value < peak_.value - laplace_.noise()) {
      if (retreats_++ == 0) promised_ = promised;
      // A step that promised next to nothing has met rounding error; any other, a jump.
      const bool arrived = retreats_ > 2 && promised_ < 1e-6;
      if (arrived) peak_.outcome = Outcome::converged;
      stopped_ = arrived || retreats_ > kMostRetreats;
      return value;
    }
    retreats_ = 0;
    update_curvature(x - peak_.x, peak_.gradient - gradient);
    keep(x, value, gradient);
    stopped_ = !sharpen(laplace_.slack_used());
    if (!stopped_ && nears_known()) {
      stopped_ = true;
      peak_.outcome = Outcome::merged;
    }
    gradient = peak_.gradient;
    return peak_.value;
  }

  /// With Powell's damping, which keeps the matrix positive definite.
  void update_curvature(const Vector& step, Vector change) {
    const Vector expected = curvature_.lazyProduct(step);
    const double promised = step.dot(expected);
    if (!(promised > 1e-18)) return;
    const double found = step.dot(change);
    if (found < 0.2 * promised) {
      const double share = 0.8 * promised / (promised - found);
      change = share * change + (1 - share) * expected;
    }
    curvature_ += change * (change / step.dot(change)).transpose();
    curvature_ -= expected * (expected / promised).transpose();
  }

  [[nodiscard]] bool nears_known() const {
    const Peak* known = guide_.known;
    if (known == nullptr || known->logged != chart_.logged) return false;
    const double shortfall = known->value - peak_.value;
    if (shortfall < 0 || shortfall > 0.02) return false;
    Vector target = known->x;
    if (target[kIntercept] * peak_.x[kIntercept] < 0) target[kCross] *= -1;
    for (const Index j : kSds) {
      if (j != kDispersion || !chart_.logged) target[j] = std::copysign(target[j], peak_.x[j]);
    }
    const Vector gap = target - peak_.x;
    // On a quadratic hill whose top is the known maximum, half the slope times the gap is left.
    const double slope = gap.dot(peak_.gradient);
    return gap.dot(curvature_.lazyProduct(gap)) < 0.05 &&
           std::abs(slope / 2 - shortfall) < 0.15 * shortfall;
  }

  Laplace& laplace_;
  Chart chart_;
  Guide guide_;
  Peak peak_;
  Vector psi_;
  Matrix curvature_;
  int failures_ = 0, retreats_ = 0;
  double promised_ = 0;
  bool stopped_ = false;
};

}  // namespace catchability::calibration::smooth::detail
