// Track smoothing. A cubic smoothing spline is the Kalman smoother at beta = 0 with a free start
// velocity, so one linear-time recursion serves all three kinds, at any spacing of pings.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

#include "catchability/availability/pooled.hpp"

namespace catchability::availability::detail {

enum class Smoother : std::int8_t {
  kalman,           ///< With beta, sigma and position error fitted to all tracks.
  cross_validated,  ///< A spline whose stiffness minimises each track's leave-one-out error.
  fixed,            ///< A spline of the stiffness `spar`, on the scale of R's smooth.spline.
};

struct Smoothed {
  std::array<Vector, 2> position, velocity;  ///< For each axis, at the pings.
};

/// Smooths one axis of one track, by Bryson and Frazier's backward pass, which inverts nothing.
class TrackSmoother {
 public:
  TrackSmoother(const Span<double>& time, const Span<double>& pings, double* position,
                double* velocity, Watch watch)
      : time_(time), pings_(pings), position_(position), velocity_(velocity), watch_(watch) {
    filters_.reserve(time.size());
    steps_.reserve(time.size());
  }

  /// Returns the sum of squared leave-one-out residuals.
  double run(double beta, double sigma, double error_variance, double velocity_variance) {
    filters_.assign(1, Filter<double>(pings_[0], error_variance, velocity_variance));
    steps_.clear();
    double interval = 0;
    for (Index k = 1; k < time_.size(); ++k) {
      watch_.poll_at(k);
      const bool same = same_interval(time_[k] - time_[k - 1], interval);
      if (!same) interval = time_[k] - time_[k - 1];
      steps_.push_back(same ? steps_.back() : transition(beta, sigma, interval));
      filters_.push_back(filters_.back());
      filters_.back().update(steps_.back(), pings_[k], error_variance);
    }
    return pass_backwards(error_variance);
  }

  /// Minimises the squared residuals plus lambda times the integral of the squared acceleration.
  double spline(double spar) {
    const Index intervals = time_.size() - 1;
    const double h = (time_[intervals] - time_[0]) / static_cast<double>(intervals);
    // 3 h^3 / 16 is R's ratio of traces for evenly spaced knots.
    const double lambda = 3 * h * h * h / 16 * std::pow(256.0, 3 * spar - 1);
    return run(0, 1 / std::sqrt(lambda), 1, 1e8 * (1 / (h * h) + h / lambda));
  }

  void cross_validated_spline() {
    double best = 0.5;
    double least = numerics::kInfinity;
    const auto consider = [&](double spar) {
      const double error = spline(spar);
      if (error < least) {
        least = error;
        best = spar;
      }
    };
    for (int i = 0; i <= 8; ++i) consider(0.16 * i);
    for (const double reach : {0.08, 0.04, 0.02}) {
      const double centre = best;
      consider(centre - reach);
      consider(centre + reach);
    }
    spline(best);
  }

 private:
  double pass_backwards(double error_variance) {
    // The gradient and curvature of the later pings' log-density in the filtered state.
    Eigen::Vector2d pull = Eigen::Vector2d::Zero();
    Eigen::Matrix2d curvature = Eigen::Matrix2d::Zero();
    double left_out = 0;
    for (Index k = time_.size() - 1; k >= 0; --k) {
      const Filter<double>& f = filters_[k];
      const Eigen::Vector2d with_x(f.pxx, f.pxu);
      position_[k] = f.x + with_x.dot(pull);
      velocity_[k] = f.u + f.pxu * pull[0] + f.puu * pull[1];
      const double leverage = (f.pxx - with_x.dot(curvature * with_x)) / error_variance;
      const double residual = (pings_[k] - position_[k]) / (1 - leverage);
      left_out += residual * residual;
      if (k == 0) break;

      const Transition<double>& step = steps_[k - 1];
      const Eigen::Vector2d seen(1, step.reach);
      Eigen::Matrix2d carry;
      carry << 1, step.reach, 0, step.decay;
      carry -= with_x * (seen.transpose() / error_variance);
      pull = (carry.transpose() * pull + seen * (f.innovation * f.precision)).eval();
      curvature =
          (carry.transpose() * curvature * carry + seen * (seen.transpose() * f.precision)).eval();
    }
    return left_out;
  }

  Span<double> time_, pings_;
  double *position_, *velocity_;
  Watch watch_;
  std::vector<Filter<double>> filters_;
  std::vector<Transition<double>> steps_;
};

/// Of the options, only the Kalman smoother's fit uses max_lag, open water and position_error.
/// Where the tracks are too few for that fit, the cross-validated spline takes its place.
inline Smoothed smooth(const Tracks& tracks, Smoother kind, double spar = 0.7,
                       const EstimationOptions& options = {}, const Execution& execution = {}) {
  check(tracks);
  if (!(spar >= -0.5 && spar <= 2)) throw InputError("spar must lie between -0.5 and 2");
  Smoothed result;
  for (int axis = 0; axis < 2; ++axis) {
    Parameters at = Parameters::Constant(numerics::kNaN);
    if (kind == Smoother::kalman) {
      const Series series(tracks, axis, options);
      if (series.informative()) {
        const auto start = first_pooled_fit(series, execution).at;
        at = fit_pooled(series, start, series.size() / 5000 + 1, execution).at;
      }
    }
    const double beta = beta_of(at);
    const double sigma = sigma_of(at);
    result.position[axis].resize(tracks.time.size());
    result.velocity[axis].resize(tracks.time.size());
    for_each_run(tracks.count(), execution, [&](Index i, Watch watch) {
      const Index first = tracks.starts[i];
      const Index last = tracks.starts[i + 1];
      TrackSmoother track(tracks.time.slice(first, last),
                          position_of(tracks, axis).slice(first, last),
                          &result.position[axis][first], &result.velocity[axis][first], watch);
      if (at.allFinite()) {
        track.run(beta, sigma, std::exp(2 * at[2]), sigma * sigma / (2 * beta));
      } else if (kind == Smoother::fixed) {
        track.spline(spar);
      } else {
        track.cross_validated_spline();
      }
    });
  }
  return result;
}

}  // namespace catchability::availability::detail
