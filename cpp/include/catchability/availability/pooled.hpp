// One beta, sigma and position error for all tracks: the start of the local fits, and the verdict.
#pragma once

#include <algorithm>
#include <vector>

#include "catchability/availability/pieces.hpp"
#include "catchability/numerics/newton.hpp"

namespace catchability::availability::detail {

/// One axis of the tracks, ready for the likelihood.
class Series {
 public:
  Series(const Tracks& all, int which, const EstimationOptions& options)
      : tracks(all),
        axis(which),
        interval(ping_interval(all)),
        longest(std::max(options.max_lag, 10 * interval)),
        pieces(cut_pieces(all, which, longest, options)),
        residual(position_of(all, which).begin(), position_of(all, which).end()),
        box(numerics::Box::unbounded(3)) {
    double squares = 0;
    for (const Piece& piece : pieces) {
      for (Index k = piece.first + 1; k < piece.last; ++k, ++steps) {
        squares += (residual[k] - residual[k - 1]) * (residual[k] - residual[k - 1]);
      }
    }
    stride = std::sqrt(squares / static_cast<double>(steps));
    const double log_diffusion = std::log(stride * stride / interval);
    box.lower << std::log(0.01 / longest), log_diffusion - 20, std::log(1e-4 * stride);
    box.upper << std::log(10 / interval), log_diffusion + 20, std::log(10 * stride);
    const double known = options.position_error[which];
    if (!std::isnan(known)) box.fix(2, std::max(std::log(known), box.lower[2]));
  }

  [[nodiscard]] Index size() const { return static_cast<Index>(pieces.size()); }
  [[nodiscard]] bool informative() const { return steps >= 10 && stride > 1e-9 && stride < 1e9; }
  [[nodiscard]] Score score(Index piece, const Parameters& at) const {
    return score_piece(tracks.time, residual.data(), pieces[piece], at);
  }

  const Tracks& tracks;
  int axis;
  double interval, longest;
  std::vector<Piece> pieces;
  std::vector<double> residual;  ///< Positions less the integrated drift.
  numerics::Box box;
  Index steps = 0;
  double stride = 0;  ///< The root mean square of a step.
};

struct Pooled {
  Parameters at;
  Eigen::Matrix3d information;
  double loglik;
  bool converged;
};

/// Maximises over every `thinning`th piece, by Fisher's scoring.
inline Pooled fit_pooled(const Series& series, const Parameters& start, Index thinning,
                         const Execution& execution) {
  std::vector<Score> scores((series.size() + thinning - 1) / thinning);
  const auto objective = [&](const Vector& x, numerics::Derivatives& out) {
    const Parameters at = x;
    for_each_run(static_cast<Index>(scores.size()), execution,
                 [&](Index i) { scores[i] = series.score(i * thinning, at); });
    Score total;
    for (const Score& score : scores) total += score;
    out.value = total.loglik;
    out.gradient = total.gradient;
    // The ridge keeps a parameter that has ceased to matter from shortening the others' steps.
    out.hessian = -total.information;
    out.hessian.diagonal() -= total.gradient.cwiseAbs() / 2 + Eigen::Vector3d::Constant(1e-3);
  };
  numerics::NewtonOptions options;
  options.tolerance = 1e-3;
  options.max_evaluations = 200;
  const numerics::Maximum best = numerics::maximise(objective, start, series.box, options);
  return {best.x, -best.at.hessian, best.at.value, best.converged};
}

/// The better of a slow and a quick start, on a few hundred pieces.
inline Pooled first_pooled_fit(const Series& series, const Execution& execution) {
  const Index thinning = series.size() / 500 + 1;
  const auto from = [&](double pings_of_memory) {
    const Parameters start(
        -std::log(pings_of_memory * series.interval),
        std::log(pings_of_memory * series.stride * series.stride / series.interval),
        std::log(series.stride / 3));
    return fit_pooled(series, start, thinning, execution);
  };
  const Pooled slow = from(20);
  const Pooled quick = from(2);
  return quick.loglik > slow.loglik ? quick : slow;
}

/// The velocity is forgotten between pings, so that only sigma / beta is known.
inline bool too_quick(const Series& series, double log_beta) {
  return std::exp(log_beta) * series.interval > 3;
}
/// The velocity hardly changes along a piece, so that only sigma is known.
inline bool too_slow(const Series& series, double log_beta) {
  return std::exp(log_beta) * series.longest < 0.05;
}

/// Whether a plain random walk fits as well, by a likelihood ratio at 5%. Position error can
/// cancel a short memory, so the curvature at the maximum does not tell.
inline bool like_a_random_walk(Series series, const Pooled& pooled, const Execution& execution) {
  series.box.fix(0, series.box.upper[0]);
  return fit_pooled(series, pooled.at, 1, execution).loglik > pooled.loglik - 1.92;
}

inline void judge(const Series& series, const Pooled& pooled, AxisReport& report,
                  const Execution& execution) {
  const auto conclude = [&](Status status, const char* message) {
    report.status = status;
    report.message = message;
  };
  const bool error_held = pooled.at[2] <= series.box.lower[2];
  Matrix hessian = -pooled.information;
  if (error_held) hessian = hessian.topLeftCorner(2, 2).eval();
  const bool vague = !(numerics::covariance_from(hessian)(0, 0) < 0.5);
  const bool quick = beta_of(pooled.at) * series.interval > 0.5;
  if (too_quick(series, pooled.at[0]) ||
      (quick && (vague || like_a_random_walk(series, pooled, execution)))) {
    conclude(Status::not_identified,
             "the pings are too far apart or too noisy to resolve beta, so beta, sigma and speeds "
             "mean nothing; only the effective diffusion does. Ping faster, or give the "
             "position error.");
  } else if (too_slow(series, pooled.at[0]) || vague) {
    conclude(Status::not_identified,
             "the tracks are too short or too few to show the velocity's memory fading, so the "
             "effective diffusion is unknown. Use more or longer tracks, or a longer max_lag.");
  } else if (!pooled.converged) {
    conclude(Status::failed, "the likelihood's maximum was not found. Try the moments method.");
  } else if (series.box.lower[2] < series.box.upper[2] &&
             std::exp(pooled.at[2]) < 0.01 * series.stride) {
    conclude(Status::boundary,
             "the position error is zero, as when tracks have been smoothed already. Smoothing "
             "distorts beta, so use raw positions if you have them.");
  } else {
    conclude(Status::converged, "");
  }
}

}  // namespace catchability::availability::detail
