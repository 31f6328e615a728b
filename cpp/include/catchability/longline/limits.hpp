// Confidence limits: Wald on the log or logit scale, exact on a bound, or by profile.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>

#include "catchability/longline/censored.hpp"
#include "catchability/longline/least_squares.hpp"

namespace catchability::longline::detail {

inline bool on_bound(double value, Kind kind) {
  return value == 0 || (kind == Kind::probability && value == 1);
}
inline double to_free(double value, Kind kind) {
  return std::log(kind == Kind::probability ? value / (1 - value) : value);
}
inline double from_free(double free, Kind kind) {
  return kind == Kind::probability ? numerics::logistic(free) : std::exp(free);
}
inline double free_se(double value, double se, Kind kind) {
  return se / (kind == Kind::probability ? value * (1 - value) : value);
}

/// Student's t on sets - 1 degrees of freedom for the sandwich, which is itself estimated.
inline double critical_value(StandardError se, double level, Index sets) {
  if (se == StandardError::fisher) return numerics::normal_quantile((1 + level) / 2);
  return sets > 1 ? numerics::student_critical(level, static_cast<double>(sets - 1)) : kNaN;
}

/// On a bound, the open limit is the value under which seeing nothing has one tail's probability.
inline void set_limits(const Vector& exposure, Model model, double level, double critical,
                       Fit& fit) {
  for (Index j = 0; j < fit.estimate.size(); ++j) {
    const Kind kind = kind_of(model, j);
    const double value = fit.estimate[j];
    if (on_bound(value, kind)) {
      double reach = -std::log((1 - level) / 2) / exposure[j];
      if (kind == Kind::probability) reach = share_taken(reach);
      fit.lower[j] = value == 0 ? 0 : 1 - reach;
      fit.upper[j] = value == 0 ? reach : 1;
    } else {
      const double margin = critical * free_se(value, fit.se[j], kind);
      fit.lower[j] = from_free(to_free(value, kind) - margin, kind);
      fit.upper[j] = from_free(to_free(value, kind) + margin, kind);
    }
  }
}

inline double loglik_at(const Sample& sample, const Options& options, const Point& x, Watch watch) {
  watch.poll();
  if (is_least_squares(options.model)) return least_squares_loglik(sample, options.model, x, watch);
  if (options.model == Model::censored)
    return CensoredModel(sample, options.censor_at, watch).loglik(x);
  return multinomial_loglik(sample, options, x, watch);
}

/// Central differences, so that one profiler serves every model.
inline numerics::Objective differenced(const std::function<double(const Vector&)>& f) {
  return [f](const Vector& x, numerics::Derivatives& at) {
    constexpr double h = 1e-3;
    const Matrix step = h * Matrix::Identity(x.size(), x.size());
    at.reset(x.size());
    at.value = f(x);
    for (Index a = 0; a < x.size(); ++a) {
      const double up = f(x + step.col(a));
      const double down = f(x - step.col(a));
      at.gradient[a] = (up - down) / (2 * h);
      at.hessian(a, a) = (up - 2 * at.value + down) / (h * h);
      for (Index b = 0; b < a; ++b) {
        const Vector both = step.col(a) + step.col(b);
        const double along = (f(x + both) - 2 * at.value + f(x - both)) / (h * h);
        at.hessian(a, b) = at.hessian(b, a) = (along - at.hessian(a, a) - at.hessian(b, b)) / 2;
      }
    }
  };
}

/// Replaces parameter j's limits. For the sandwich, the fall in log-likelihood is multiplied by
/// the ratio of the sandwich variance to the likelihood's own. Estimates on a bound are held.
inline void profile_parameter(const Sample& sample, const Options& options, double critical,
                              Index j, Fit& fit, Watch watch) {
  const Index size = fit.estimate.size();
  const Kind kind = kind_of(options.model, j);
  // The regular form's shares are each binomial, whatever the other parameters are.
  const bool alone = options.model == Model::regular && j > 0;
  const double taken = totals(sample).taken();
  const Vector estimate = fit.estimate;
  Vector start = Vector::Zero(size);
  numerics::Box box{start, start};
  for (Index a = 0; a < size; ++a) {
    const bool held = options.model == Model::regular && a != j;
    if (held || !(fit.se[a] > 0)) continue;
    start[a] = to_free(estimate[a], kind_of(options.model, a));
    box.lower[a] = start[a] - 12;
    box.upper[a] = start[a] + (kind_of(options.model, a) == Kind::variance ? 4 : 12);
  }
  const auto objective = differenced([&](const Vector& free) {
    Point x{};
    for (Index a = 0; a < size; ++a) {
      const bool held = box.lower[a] == box.upper[a];
      x[a] = held ? estimate[a] : from_free(free[a], kind_of(options.model, a));
    }
    if (!alone) return loglik_at(sample, options, x, watch);
    return taken * (estimate[j] * std::log(x[j]) + (1 - estimate[j]) * std::log1p(-x[j]));
  });
  const numerics::Maximiser maximiser = [&](const Vector& from, const numerics::Box& within) {
    return numerics::maximise(objective, from, within, {1e-6, 1e-6});
  };
  const numerics::Maximum best = maximiser(start, box);
  const double se = free_se(estimate[j], fit.se[j], kind);
  double drop = critical * critical / 2;
  if (options.se == StandardError::sandwich) {
    Matrix hessian = best.at.hessian;
    for (Index a = 0; a < size; ++a) hessian(a, a) -= box.lower[a] == box.upper[a] ? 1 : 0;
    drop *= se * se / numerics::covariance_from(hessian)(j, j);
  }
  for (const double side : {-1.0, 1.0}) {
    double limit = numerics::profile_limit(maximiser, best, box, j, side * critical * se, drop);
    if (limit == box.lower[j] || limit == box.upper[j]) limit = side * kInfinity;
    (side < 0 ? fit.lower : fit.upper)[j] = from_free(limit, kind);
  }
}

}  // namespace catchability::longline::detail
