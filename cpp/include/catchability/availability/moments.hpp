// The paper's estimator of behaviour: the fit of equation 5 (A4), outliers, filling and smoothing.
#pragma once

#include <algorithm>
#include <vector>

#include "catchability/availability/displacements.hpp"

namespace catchability::availability::detail {

struct MomentFit : BehaviourFit {
  Vector lags;  ///< Seconds.
  /// (lags, 3): the variances in y and z and their covariance, averaged over cells by their data.
  RowMatrix curves;
  Field correlation;  ///< A3 over the root of the two A2, averaged over lags.
};

/// Minimises A4. For a given beta the best sigma^2 is a ratio of sums, which leaves a search in one
/// variable where the paper uses a simplex in two.
class CurveFit {
 public:
  explicit CurveFit(const Vector& lags)
      : lags_(lags),
        log_betas_(Vector::LinSpaced(kNodes, std::log(0.05 / lags[lags.size() - 1]),
                                     std::log(3 / lags[0]))),
        shapes_(lags.size(), kNodes) {
    for (Index j = 0; j < kNodes; ++j) shapes_.col(j) = shape(log_betas_[j]);
  }

  struct Curve {
    double beta = kNaN, sigma = kNaN;
    bool resolved = false;  ///< Otherwise beta is at the edge of what the lags can show.
  };

  /// NaN if there are under three lags.
  [[nodiscard]] Curve operator()(const Vector& variance, const Vector& weight) const {
    if ((weight.array() > 0).count() < 3) return {};
    const Vector weighted = weight.cwiseProduct(variance);
    Vector gain(kNodes);
    for (Index j = 0; j < kNodes; ++j) {
      const double product = shapes_.col(j).dot(weighted);
      gain[j] = product * product / shapes_.col(j).cwiseAbs2().dot(weight);
    }
    Index best = 0;
    gain.maxCoeff(&best);
    const bool resolved = best > 0 && best < kNodes - 1;
    double log_beta = log_betas_[best];
    if (resolved) {
      log_beta += (log_betas_[1] - log_betas_[0]) * (gain[best + 1] - gain[best - 1]) /
                  (2 * (2 * gain[best] - gain[best - 1] - gain[best + 1]));
    }
    const Vector curve = shape(log_beta);
    return {std::exp(log_beta), std::sqrt(curve.dot(weighted) / curve.cwiseAbs2().dot(weight)),
            resolved};
  }

 private:
  static constexpr Index kNodes = 200;

  [[nodiscard]] Vector shape(double log_beta) const {
    const double beta = std::exp(log_beta);
    return lags_.unaryExpr([&](double lag) { return displacement_variance(beta, 1.0, lag); });
  }

  Vector lags_, log_betas_;
  Matrix shapes_;
};

/// At each depth, a cell whose beta or sigma is an outlier over time loses both.
inline void drop_outlying_cells(Motion& motion) {
  for (Index i = 0; i < motion.beta.rows(); ++i) {
    const auto fences = [&](const Field& field) {
      std::vector<double> known;
      for (const double value : field.row(i)) {
        if (!std::isnan(value)) known.push_back(value);
      }
      return Fences(std::move(known));
    };
    const Fences betas = fences(motion.beta);
    const Fences sigmas = fences(motion.sigma);
    for (Index j = 0; j < motion.beta.cols(); ++j) {
      if (!betas.hold(motion.beta(i, j)) || !sigmas.hold(motion.sigma(i, j))) {
        motion.beta(i, j) = motion.sigma(i, j) = kNaN;
      }
    }
  }
}

inline Field running_mean(const Field& field, const Vector& time, double half_width, Watch watch) {
  Field mean = field;
  for (Index j = 0; j < time.size(); ++j) {
    watch.poll();
    const auto first = std::lower_bound(time.begin(), time.end(), time[j] - half_width);
    const auto last = std::upper_bound(time.begin(), time.end(), time[j] + half_width);
    mean.col(j) = field.middleCols(first - time.begin(), last - first).rowwise().mean();
  }
  return mean;
}

/// On entry the report marks the cells whose fit failed. They keep it only if all did.
inline void finish_axis(const EstimationOptions& options, Motion& motion, AxisReport& report,
                        Watch watch) {
  const Grid& grid = options.grid;
  const Index tried = (!motion.drift.array().isNaN()).count();
  const Index fitted = (!report.filled).count();
  if (fitted > 0) {
    motion.beta = report.filled.select(kNaN, motion.beta.array()).matrix();
    motion.sigma = report.filled.select(kNaN, motion.sigma.array()).matrix();
    drop_outlying_cells(motion);
    report.filled = motion.drift.array().isNaN() || motion.beta.array().isNaN();
  }
  for (Field* field : {&motion.drift, &motion.beta, &motion.sigma}) fill_gaps(grid, *field);
  motion.beta = running_mean(motion.beta, grid.time, options.diffusion_window, watch);
  motion.sigma = running_mean(motion.sigma, grid.time, options.diffusion_window, watch);
  if (tried == 0) {
    report.message = "no cell has enough displacements. Use more tracks, or wider bandwidths.";
  } else if (4 * fitted < tried) {
    report.message =
        "the lags do not resolve beta in most cells. Try the Kalman method, or another max_lag: a "
        "shorter one if the fish are confined.";
  } else {
    report.status = Status::converged;
  }
}

/// Fits the cells of one time node. Returns (lags, 6): weighted sums for the curves, and weights.
inline Matrix fit_time_node(const Displacements& displacements, const CurveFit& fit, Index node,
                            MomentFit& result) {
  const Index lags = result.lags.size();
  std::vector<std::vector<Moments>> by_lag;
  by_lag.reserve(lags);
  for (Index lag = 1; lag <= lags; ++lag) by_lag.push_back(displacements.at_lag(lag));
  Matrix totals = Matrix::Zero(lags, 6);
  for (Index i = 0; i < result.correlation.rows(); ++i) {
    Matrix variance = Matrix::Zero(lags, 2);
    Matrix weight = Matrix::Zero(lags, 2);
    double correlation = 0;
    double count = 0;
    for (Index lag = 0; lag < lags; ++lag) {
      const Moments& m = by_lag[lag][i];
      for (int axis = 0; axis < 2; ++axis) {
        if (!(m.weight[axis] > 0)) continue;
        variance(lag, axis) = m.variance[axis];
        weight(lag, axis) = m.weight[axis];
        totals(lag, axis) += m.count[axis] * m.variance[axis];
        totals(lag, 3 + axis) += m.count[axis];
      }
      if (std::isnan(m.covariance) || !(weight.row(lag).minCoeff() > 0)) continue;
      totals(lag, 2) += m.count[kVertical] * m.covariance;
      totals(lag, 5) += m.count[kVertical];
      correlation += m.count[kVertical] * m.covariance / std::sqrt(variance.row(lag).prod());
      count += m.count[kVertical];
    }
    result.correlation(i, node) = correlation / count;
    for (int axis = 0; axis < 2; ++axis) {
      Motion& motion = result.behaviour.axes[axis];
      const auto [beta, sigma, resolved] = fit(variance.col(axis), weight.col(axis));
      motion.drift(i, node) = by_lag[0][i].mean[axis] / result.lags[0];
      motion.beta(i, node) = beta;
      motion.sigma(i, node) = sigma;
      result.reports[axis].filled(i, node) = !resolved;
    }
  }
  return totals;
}

/// Estimates behaviour from smoothed tracks. Each time node takes the displacements that start
/// nearest to it, so a node at every ping gives the paper's estimator to the letter.
inline MomentFit estimate_moments(const Tracks& tracks, const Smoothed& smoothed,
                                  const EstimationOptions& options,
                                  const Execution& execution = {}) {
  constexpr double most_lags = 120;
  check(tracks);
  check(options);
  for (int axis = 0; axis < 2; ++axis) {
    for (const Vector* values : {&smoothed.position[axis], &smoothed.velocity[axis]}) {
      require("a smoothed track", span_of(*values), tracks.time.size(), Domain::finite);
    }
  }
  const double tick = std::max(ping_interval(tracks), options.max_lag / most_lags);
  const double lags = std::floor(options.max_lag / tick + 1e-6);
  if (lags < 3) throw InputError("max_lag must span at least three pings. Make it longer.");
  for (const double time : tracks.time) {
    if (std::abs(time) > 1e15 * tick) throw InputError("times are too large for their spacing");
  }

  MomentFit result{unknown_behaviour(options.grid), {}, {}, {}};
  result.lags = Vector::LinSpaced(static_cast<Index>(lags), tick, lags * tick);
  result.correlation = options.grid.constant(numerics::kNaN);
  const Lattice lattice(tracks, smoothed, tick, options, execution);
  const CurveFit fit(result.lags);
  std::vector<Matrix> totals(options.grid.time.size());
  numerics::parallel_for(options.grid.time.size(), execution, [&](Index node, Watch watch) {
    if (lattice.by_node[node].empty()) return;
    totals[node] = fit_time_node({lattice, node, options, watch}, fit, node, result);
  });
  Matrix total = Matrix::Zero(result.lags.size(), 6);
  for (const Matrix& part : totals) {
    if (part.size() > 0) total += part;
  }
  result.curves = total.leftCols(3).cwiseQuotient(total.rightCols(3));
  for (int axis = 0; axis < 2; ++axis) {
    finish_axis(options, result.behaviour.axes[axis], result.reports[axis], execution);
  }
  return result;
}

}  // namespace catchability::availability::detail
