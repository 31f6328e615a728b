// Newton's method for a maximum within a box, safeguarded against bad curvature and long steps.
//
// Written here because the likelihoods give exact Hessians of a few parameters, where the
// quasi-Newton libraries need several times as many evaluations.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "catchability/numerics/arrays.hpp"
#include "catchability/numerics/elementary.hpp"
#include "catchability/numerics/symmetric.hpp"

namespace catchability::numerics {

struct Derivatives {
  double value = kNaN;
  Vector gradient;
  Matrix hessian;

  void reset(Index parameters) {
    value = 0;
    gradient.setZero(parameters);
    hessian.setZero(parameters, parameters);
  }
  [[nodiscard]] bool finite() const {
    return std::isfinite(value) && gradient.allFinite() && hessian.allFinite();
  }
};

using Objective = std::function<void(const Vector&, Derivatives&)>;

/// Bounds on each parameter; equal bounds hold it fixed.
struct Box {
  Vector lower, upper;

  static Box unbounded(Index parameters) {
    return {Vector::Constant(parameters, -kInfinity), Vector::Constant(parameters, kInfinity)};
  }
  void fix(Index parameter, double value) { lower[parameter] = upper[parameter] = value; }
  [[nodiscard]] Vector project(const Vector& x) const { return x.cwiseMax(lower).cwiseMin(upper); }
};

struct NewtonOptions {
  /// Stop when g' (-H)^-1 g is below this: the squared distance left, in standard errors.
  double tolerance = 1e-8;
  /// A step may lose this much, for objectives whose value and gradient are both approximate.
  double noise = 0;
  double max_step = 2;  ///< In any one parameter.
  int max_evaluations = 400;
};

struct Maximum {
  Vector x;
  /// The value at x. The last, tiny step is not evaluated, so the derivatives predate it.
  Derivatives at;
  bool converged = false;
  int evaluations = 0;
};

namespace detail {

/// A step for a curvature that is not positive definite: its eigenvalues are replaced by their
/// sizes, and the step leaves a saddle along the worst direction.
inline Vector indefinite_step(Matrix curvature, const Vector& gradient, bool& concave) {
  const Matrix vectors = diagonalise(curvature);
  Index worst = 0;
  double floor = 1e-10;
  for (Index i = 0; i < gradient.size(); ++i) {
    if (curvature(i, i) < curvature(worst, worst)) worst = i;
    floor = std::max(floor, 1e-10 * std::abs(curvature(i, i)));
  }
  concave = curvature(worst, worst) > -floor;
  Vector step = Vector::Zero(gradient.size());
  for (Index i = 0; i < gradient.size(); ++i) {
    double along = vectors.col(i).dot(gradient) / std::max(std::abs(curvature(i, i)), floor);
    if (i == worst && !concave) along = std::copysign(std::max(std::abs(along), 0.1), along);
    step += along * vectors.col(i);
  }
  return step;
}

/// The Newton step, holding each parameter that lies on a bound and whose gradient, or step,
/// points outwards. A held parameter gets no gradient, and a curvature of its own.
inline Vector feasible_step(const Maximum& now, const Box& box, bool& concave) {
  Matrix curvature = -now.at.hessian;
  Vector gradient = now.at.gradient;
  const auto hold_blocked = [&](const Vector& direction, bool also_fixed) {
    bool any = false;
    for (Index i = 0; i < gradient.size(); ++i) {
      const bool blocked = (now.x[i] <= box.lower[i] && direction[i] < 0) ||
                           (now.x[i] >= box.upper[i] && direction[i] > 0);
      if (!blocked && !(also_fixed && box.lower[i] == box.upper[i])) continue;
      for (Index j = 0; j < gradient.size(); ++j) curvature(i, j) = curvature(j, i) = i == j;
      gradient[i] = 0;
      any = true;
    }
    return any;
  };
  hold_blocked(now.at.gradient, true);
  while (true) {
    Matrix factor = curvature;
    Vector step = gradient;
    concave = cholesky_in_place(factor);
    if (concave) {
      cholesky_solve(factor, step.data());
    } else {
      step = indefinite_step(curvature, gradient, concave);
    }
    if (!hold_blocked(step, false)) return step;
  }
}

}  // namespace detail

inline Maximum maximise(const Objective& objective, const Vector& start, const Box& box,
                        const NewtonOptions& options = {}) {
  Maximum best{box.project(start), {}, false, 1};
  objective(best.x, best.at);
  if (!best.at.finite()) return best;

  Derivatives trial;
  while (best.evaluations < options.max_evaluations) {
    bool concave = false;
    const Vector step = detail::feasible_step(best, box, concave);
    const double decrement = best.at.gradient.dot(step);
    const double longest = step.cwiseAbs().maxCoeff();
    const double rounding = 1e-14 * (1 + std::abs(best.at.value));
    if (concave && decrement < options.tolerance) {
      if (longest < options.max_step) {
        best.x = box.project(best.x + step);
        best.at.value += decrement / 2;
      }
      best.converged = true;
      return best;
    }

    double length = std::min(1.0, options.max_step / longest);
    // Only a full step towards a regular maximum may lose anything, or the search could wander.
    double allowance = rounding + (concave && length == 1 ? options.noise : 0);
    while (true) {
      Vector x = box.project(best.x + length * step);
      objective(x, trial);
      ++best.evaluations;
      const double promised = std::max(0.0, best.at.gradient.dot(x - best.x));
      if (trial.finite() && trial.value >= best.at.value + 1e-4 * promised - allowance) {
        best.x = std::move(x);
        std::swap(best.at, trial);
        break;
      }
      length *= 0.35;
      allowance = 0;
      if (length * longest < 1e-10) {
        // Nothing better is in reach, which is a maximum if no more than noise was promised.
        best.converged = decrement < std::max(options.tolerance, 10 * (options.noise + rounding));
        return best;
      }
    }
  }
  return best;
}

/// (-H)^-1, or NaN if -H is not positive definite.
inline Matrix covariance_from(const Matrix& hessian) {
  const Index size = hessian.rows();
  Matrix factor = -hessian;
  if (!cholesky_in_place(factor)) return Matrix::Constant(size, size, kNaN);
  Matrix inverse = Matrix::Identity(size, size);
  for (Index j = 0; j < size; ++j) cholesky_solve(factor, &inverse(0, j));
  return inverse;
}

}  // namespace catchability::numerics
