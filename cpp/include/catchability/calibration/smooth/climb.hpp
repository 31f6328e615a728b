// From one start to the nearest maximum of the likelihood.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "catchability/calibration/smooth/laplace.hpp"
#include "catchability/calibration/smooth/peak.hpp"

namespace catchability::calibration::smooth::detail {

/// BFGS, begun with a Hessian from differences of the gradient.
class Climb {
 public:
  Climb(Laplace& laplace, Chart chart, numerics::Box box, const Peak* known = nullptr)
      : laplace_(laplace), chart_(std::move(chart)), known_(known) {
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
    return std::move(peak_);
  }

 private:
  static constexpr int kMostEvaluations = 150;
  static constexpr int kMostFailures = 4;
  static constexpr int kMostRetreats = 10;
  /// Below this the effects are far less certain than under their prior: a sign of breakdown.
  static constexpr double kLeastPivot = 0.02;

  double evaluate(const Vector& x, Vector& gradient) {
    psi_ = chart_.to_psi(x);
    const double value = laplace_.evaluate(psi_, gradient);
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
    // The second evaluation sharpens the mode.
    if (std::isnan(evaluate(x, gradient))) return false;
    const double value = evaluate(x, gradient);
    if (std::isnan(value)) return false;
    keep(x, value, gradient);
    if (!measure_curvature()) return false;
    curvature_ = 1e-7 * Matrix::Identity(x.size(), x.size()) - peak_.hessian;
    Matrix work = curvature_;
    if (numerics::cholesky_in_place(work)) return true;
    work = peak_.hessian;
    const Matrix vectors = numerics::diagonalise(work);
    curvature_ =
        numerics::congruent(vectors, work.diagonal().cwiseAbs().cwiseMax(1e-7).asDiagonal());
    return true;
  }

  bool measure_curvature() {
    constexpr double step = 2e-5;
    const Index size = peak_.x.size();
    const Vector spline = psi_[kSpline] * peak_.mode.head(kWiggles);
    peak_.spline_covariance = psi_[kSpline] * psi_[kSpline] * laplace_.spline_covariance();
    peak_.spline_slopes.setZero(kWiggles, size);
    peak_.hessian = -Matrix::Identity(size, size);
    Matrix differences = peak_.hessian;
    Vector gradient;
    for (Index j = 0; j < size; ++j) {
      if (peak_.box.lower[j] == peak_.box.upper[j]) continue;
      laplace_.mode() = peak_.mode;
      if (std::isnan(evaluate(peak_.x + step * Vector::Unit(size, j), gradient))) return false;
      differences.col(j) = (gradient - peak_.gradient) / step;
      peak_.spline_slopes.col(j) = (psi_[kSpline] * laplace_.mode().head(kWiggles) - spline) / step;
    }
    peak_.hessian = (differences + differences.transpose()) / 2;
    return true;
  }

  double visit(const Vector& x, Vector& gradient) {
    laplace_.mode() = peak_.mode;
    const double value = evaluate(x, gradient);
    if (std::isnan(value)) {
      stopped_ = ++failures_ > kMostFailures;
      return value;
    }
    if (value < peak_.value - laplace_.noise()) {
      if (retreats_++ == 0) promised_ = peak_.gradient.dot(x - peak_.x);
      // A step that promised next to nothing has met rounding error; any other, a jump.
      const bool arrived = retreats_ > 2 && promised_ < 1e-6;
      if (arrived) peak_.outcome = Outcome::converged;
      stopped_ = arrived || retreats_ > kMostRetreats;
      return value;
    }
    retreats_ = 0;
    update_curvature(x - peak_.x, peak_.gradient - gradient);
    keep(x, value, gradient);
    if (nears_known()) {
      stopped_ = true;
      peak_.outcome = Outcome::merged;
    }
    return value;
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
    if (known_ == nullptr || known_->logged != chart_.logged) return false;
    const double shortfall = known_->value - peak_.value;
    if (shortfall < 0 || shortfall > 0.02) return false;
    Vector target = known_->x;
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
  const Peak* known_;
  Peak peak_;
  Vector psi_;
  Matrix curvature_;
  int failures_ = 0, retreats_ = 0;
  double promised_ = 0;
  bool stopped_ = false;
};

}  // namespace catchability::calibration::smooth::detail
