// What follows from a smooth fit: its predictions for the rows, new catches, refits to resampled
// pairs, and the score of pairs that were held out.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

#include "catchability/calibration/replicates.hpp"
#include "catchability/calibration/smooth/fit.hpp"

namespace catchability::calibration::smooth::detail {

inline void require_state(const Problem& problem, const Vector& state) {
  if (state.size() != kBeta + problem.design.columns() + kBorder || !state.allFinite()) {
    throw InputError("the parameters do not match the design");
  }
}

/// The fitted model row by row, given its shared splines.
struct RowModel {
  RowModel(const Problem& problem, const Vector& state)
      : logit(problem.design.offset), theta(logit.size()), loadings(logit.size(), kEffects) {
    require_state(problem, state);
    const Design& design = problem.design;
    const auto border = state.tail<kBorder>();
    logit += design.x.lazyProduct(state.segment(kBeta, design.columns()));
    for (Index row = 0; row < design.rows(); ++row) {
      const double length = design.x(row, 1);
      const Basis::Row z = problem.basis.at(length);
      logit[row] += state[kSpline] * z.dot(border.head<kWiggles>());
      const double w = std::log(state[kDispersion] * state[kDispersion]) +
                       state[kDispersionSlope] * length +
                       state[kDispersionSpline] * z.dot(border.tail<kWiggles>());
      theta[row] = std::exp(std::min(w, kLargestLogTheta));
      loadings.row(row) << state[kIntercept] + state[kCross] * length, state[kSlope] * length,
          state[kPairSpline] * z;
    }
  }

  Vector logit, theta;  ///< For a pair whose effects are zero.
  RowMatrix loadings;   ///< (rows, kEffects) of the logit on its pair's effects.
};

inline double loglik_at(Laplace& laplace, const Vector& state) {
  Vector gradient;
  laplace.mode().setZero();
  laplace.mode().head(kBorder) = state.tail(kBorder);
  return laplace.evaluate(state.head(laplace.parameters()), gradient);
}

/// The rows at the effects' conditional modes.
struct Prediction {
  double loglik;
  Vector logit, theta;
  Matrix mode, sd;  ///< (pairs, 2) intercept and slope; sds take the shared splines as known.
};

inline Prediction predict(const Problem& problem, const Vector& state) {
  const Design& design = problem.design;
  const RowModel rows(problem, state);
  Laplace laplace(design, problem.basis);
  Prediction result{loglik_at(laplace, state), rows.logit, rows.theta, Matrix(design.pairs(), 2),
                    Matrix(design.pairs(), 2)};
  Matrix to_line = Matrix::Zero(2, kEffects);
  to_line.leftCols(2) << state[kIntercept], 0, state[kCross], state[kSlope];
  for (Index pair = 0; pair < design.pairs(); ++pair) {
    Vector effects(kEffects);
    for (int k = 0; k < kEffects; ++k)
      effects[k] = laplace.mode()[laplace.layout().position(pair, k)];
    Matrix hessian = -Matrix::Identity(kEffects, kEffects);
    for (Index row = design.pair_start[pair]; row < design.pair_start[pair + 1]; ++row) {
      const Vector loadings = rows.loadings.row(row);
      result.logit[row] += loadings.dot(effects);
      const double control = design.control[row];
      const double test = design.test[row];
      const Most most{control, test, control + test};
      const double second = row_terms(control, test, most, result.logit[row], rows.theta[row]).ee;
      hessian += loadings * (second * loadings).transpose();
    }
    const Matrix covariance = numerics::congruent(to_line, numerics::covariance_from(hessian));
    result.mode.row(pair) = to_line.lazyProduct(effects);
    result.sd.row(pair) = covariance.diagonal().cwiseSqrt();
  }
  return result;
}

/// New control catches, under new pair effects and with each row's total kept.
inline Vector simulate_control(const Design& design, const RowModel& rows,
                               numerics::Stream& stream) {
  Vector control(design.rows());
  Vector effects(kEffects);
  for (Index pair = 0; pair < design.pairs(); ++pair) {
    for (double& effect : effects) effect = stream.normal();
    for (Index row = design.pair_start[pair]; row < design.pair_start[pair + 1]; ++row) {
      double p = numerics::logistic(rows.logit[row] + rows.loadings.row(row).dot(effects));
      const double theta = rows.theta[row];
      if (theta > 1e-14) p = stream.beta(p / theta, (1 - p) / theta);
      control[row] = stream.binomial(design.control[row] + design.test[row], p);
    }
  }
  return control;
}

/// A refit with pairs resampled, or vessels swapped. It keeps the knots, so curves compare.
inline Fit refit(Problem problem, Model model, Vector state, bool swap, numerics::Stream& stream,
                 numerics::Watch watch) {
  require_state(problem, state);
  problem.design =
      swap ? swap_vessels(problem.design, stream) : resample_pairs(problem.design, stream);
  if (swap) state.tail(state.size() - kBeta).setZero();
  return Suite(problem, watch).fit(model, {}, &state);
}

/// For each model fitted without one fold of the pairs, the log probability of that fold's catches
/// given the others', with every effect integrated out. NaN if the model gives no estimates.
inline Vector held_out_loglik(const Problem& problem, const std::vector<Model>& models, Index fold,
                              Index folds, std::uint64_t seed, numerics::Watch watch) {
  const Index pairs = problem.design.pairs();
  Vector scores = Vector::Zero(static_cast<Index>(models.size()));
  if (fold >= pairs) return scores;
  std::vector<Index> order(pairs);
  std::iota(order.begin(), order.end(), 0);
  numerics::Stream stream(seed, 0);
  for (Index i = pairs - 1; i > 0; --i) std::swap(order[i], order[stream.below(i + 1)]);
  std::vector<Index> kept;
  for (Index pair = 0; pair < pairs; ++pair) {
    if (order[pair] % folds != fold) kept.push_back(pair);
  }
  Problem training = problem;
  training.design = select_pairs(problem.design, kept);
  Suite suite(training, watch);
  Laplace whole(problem.design, problem.basis, watch);
  for (Index m = 0; m < scores.size(); ++m) {
    const Fit fit = suite.fit(models[m], {});
    scores[m] = fit.usable() ? loglik_at(whole, fit.state) - fit.loglik : numerics::kNaN;
  }
  return scores;
}

}  // namespace catchability::calibration::smooth::detail
