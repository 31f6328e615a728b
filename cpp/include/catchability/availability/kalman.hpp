// Behaviour from the Kalman likelihood, weighted locally in depth and time.
//
// The fit is by local scoring (Hastie and Tibshirani 1986): each piece's exact likelihood is
// expanded about the current behaviour at its own place, and each cell maximises the weighted sum.
// A pass over the pings then serves all cells at once.
#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "catchability/availability/pooled.hpp"
// After arrays.hpp, which configures Eigen.
#include <Eigen/LU>

namespace catchability::availability {
namespace detail {

/// Gaussian weights of the nodes within three bandwidths of each of a list of points.
class Bands {
 public:
  Bands(const Vector& nodes, const std::vector<Piece>& pieces, double Piece::* place,
        double bandwidth, Watch watch) {
    for (const Piece& piece : pieces) {
      watch.poll_at(first_.size());
      const double x = piece.*place;
      auto node = std::lower_bound(nodes.begin(), nodes.end(), x - 3 * bandwidth);
      first_.push_back(node - nodes.begin());
      for (; node != nodes.end() && *node <= x + 3 * bandwidth; ++node) {
        weights_.push_back(-0.5 * (*node - x) * (*node - x) / (bandwidth * bandwidth));
      }
      ends_.push_back(static_cast<Index>(weights_.size()));
    }
    numerics::exp_array(weights_.data(), weights_.size(), weights_.data());
  }
  [[nodiscard]] Index first(Index i) const { return first_[i]; }
  [[nodiscard]] Span<double> weights(Index i) const {
    return {weights_.data() + ends_[i], ends_[i + 1] - ends_[i]};
  }

 private:
  std::vector<Index> first_, ends_{0};
  std::vector<double> weights_;
};

/// Up to eight numbers for each piece, or for each cell.
using Sums = Eigen::Matrix<double, Eigen::Dynamic, 8, Eigen::RowMajor>;

class Kernel {
 public:
  Kernel(const Grid& grid, const std::vector<Piece>& pieces, double depth, double time, Watch watch)
      : watch_(watch),
        depths_(grid.z, pieces, &Piece::z, depth, watch),
        times_(grid.time, pieces, &Piece::time, time, watch),
        columns_(grid.time.size()),
        cells_(grid.z.size() * columns_) {
    const Sums ones = Sums::Ones(static_cast<Index>(pieces.size()), 8);
    weight_ = sum(ones).col(0);
    count_ = weight_.array().square() / sum(ones, true).col(0).array();
  }

  /// For each cell, the pieces' values summed with their weights, or with the squares of those.
  [[nodiscard]] Sums sum(const Sums& values, bool squared = false) const {
    Sums sums = Sums::Zero(cells_, 8);
    numerics::vectorised([&, in = values.data(), out = sums.data(),
                          pieces = values.rows()](auto pack) CATCHABILITY_KERNEL {
      using T = typename decltype(pack)::Type;
      for (Index i = 0; i < pieces; ++i) {
        if (i % 64 == 0) watch_.poll();
        const Span<double> along = times_.weights(i);
        double* row = out + 8 * (depths_.first(i) * columns_ + times_.first(i));
        for (const double down : depths_.weights(i)) {
          for (Index lane = 0; lane < 8; lane += T::lanes) {
            const T value = T::load(in + 8 * i + lane) * (squared ? down * down : down);
            for (Index j = 0; j < along.size(); ++j) {
              const double weight = squared ? along[j] * along[j] : along[j];
              (T::load(row + 8 * j + lane) + value * weight).store(row + 8 * j + lane);
            }
          }
          row += 8 * columns_;
        }
      }
    });
    return sums;
  }

  /// Whether enough pieces lie near a cell for it to have an estimate of its own.
  [[nodiscard]] bool supports(Index cell) const { return weight_[cell] >= 3 && count_[cell] >= 10; }
  /// Residuals understate the scatter by this factor, as in a sample's variance.
  [[nodiscard]] double inflation(Index cell) const { return count_[cell] / (count_[cell] - 1); }

 private:
  Watch watch_;
  Bands depths_, times_;
  Index columns_, cells_;
  Vector weight_, count_;
};

class LocalFit {
 public:
  LocalFit(Series& series, const EstimationOptions& options, const Execution& execution)
      : series_(series),
        grid_(options.grid),
        execution_(execution),
        narrow_(grid_, series.pieces, options.depth_bandwidth, options.time_bandwidth, execution),
        wide_(grid_, series.pieces, options.depth_bandwidth,
              std::max(options.time_bandwidth, options.diffusion_window / std::sqrt(3.0)),
              execution),
        scores_(series.size()),
        points_(series.size()) {}

  void run(Motion& motion, AxisReport& report) {
    // A drift left in the positions would pass for a long memory. With a memory of one ping, the
    // first estimate is close to the mean velocity.
    const double interval = series_.interval;
    const double stride = series_.stride;
    const Parameters forgetful(1 / interval, stride * stride / interval, stride / 3);
    start_from({forgetful.array().log(), Eigen::Matrix3d::Zero(), kNaN, false});
    fit_drift(motion.drift, report);
    start_from(first_pooled_fit(series_, execution_));
    fit_drift(motion.drift, report);
    start_from(fit_pooled(series_, pooled_.at, 1, execution_));
    judge(series_, pooled_, report, execution_);
    Mask filled = Mask::Constant(grid_.z.size(), grid_.time.size(), true);
    if (report.status == Status::converged || report.status == Status::boundary) {
      score_locally(0.05);
      fit_drift(motion.drift, report);
      filled = score_locally(2e-3);
    }
    motion.beta = log_beta_.array().exp();
    motion.sigma = (log_beta_ + log_diffusion_ / 2).array().exp();
    report.position_error = std::exp(log_error_);
    report.filled = report.filled || filled;
    if (!filled.all()) add_errors(motion, filled, report);
  }

 private:
  /// The precision of a weak prior about the pooled fit, which steadies cells with little data.
  static constexpr double kRidge = 0.25;

  void start_from(const Pooled& pooled) {
    pooled_ = pooled;
    log_beta_ = grid_.constant(pooled.at[0]);
    log_diffusion_ = grid_.constant(pooled.at[1]);
    log_error_ = pooled.at[2];
  }

  [[nodiscard]] Parameters at(const Piece& piece) const {
    const Bracket depth(grid_.z, piece.z);
    const Bracket time(grid_.time, piece.time);
    return {interpolate(log_beta_, depth, time), interpolate(log_diffusion_, depth, time),
            log_error_};
  }

  /// The likelihood is quadratic in the drift, so one weighted mean is its maximum.
  void fit_drift(Field& drift, AxisReport& report) {
    Sums values = Sums::Zero(series_.size(), 8);
    for_each_run(series_.size(), execution_, [&](Index i) {
      const Piece& piece = series_.pieces[i];
      const auto [pull, information] = weigh_drift(series_.tracks, series_.axis, piece, at(piece));
      values.row(i).head<5>() << pull, information, pull * pull, pull * information,
          information * information;
    });
    const Sums sums = narrow_.sum(values);
    const Sums squares = narrow_.sum(values, true);
    for (Index cell = 0; cell < drift.size(); ++cell) {
      const double m = narrow_.supports(cell) ? sums(cell, 0) / sums(cell, 1) : kNaN;
      const double scatter = squares(cell, 2) - 2 * m * squares(cell, 3) + m * m * squares(cell, 4);
      drift(cell) = m;
      report.se.drift(cell) = std::sqrt(scatter * narrow_.inflation(cell)) / sums(cell, 1);
    }
    report.filled = drift.array().isNaN();
    const double information = values.col(1).sum();
    if (report.filled.all()) drift.fill(information > 0 ? values.col(0).sum() / information : 0);
    fill_gaps(grid_, drift);
    for_each_run(series_.size(), execution_,
                 [&](Index i) { remove_drift(drift, series_.pieces[i]); });
  }

  void remove_drift(const Field& drift, const Piece& piece) {
    const Tracks& tracks = series_.tracks;
    const double begin = tracks.time[piece.first];
    const double middle = value_at(grid_, drift, piece.z, piece.time);
    const double slope = (value_at(grid_, drift, piece.z, 2 * piece.time - begin) -
                          value_at(grid_, drift, piece.z, begin)) /
                         (2 * (piece.time - begin));
    double path = 0;
    for (Index k = piece.first + 1; k < piece.last; ++k) {
      const double when = (tracks.time[k - 1] + tracks.time[k]) / 2;
      path += drift_direction(tracks, series_.axis, k - 1) *
              (middle + slope * (when - piece.time)) * (tracks.time[k] - tracks.time[k - 1]);
      series_.residual[k] = position_of(tracks, series_.axis)[k] - path;
    }
  }

  /// The position error is common to all cells. Its step allows for beta and sigma moving too.
  double error_step() {
    Score total;
    for (const Score& score : scores_) total += score;
    error_variance_ = 0;
    if (!(pooled_.at[2] > series_.box.lower[2]) || std::exp(log_error_) < 0.01 * series_.stride) {
      return 0;
    }
    const Eigen::Matrix3d covariance = total.information.inverse();
    error_variance_ = covariance(2, 2);
    const double step = covariance.row(2).dot(total.gradient);
    return std::isfinite(step) ? std::clamp(step, -0.5, 0.5) : 0;
  }

  /// Columns 0 to 2 hold the information, 3 and 4 the working response, 5 and 6 the information
  /// shared with the position error.
  [[nodiscard]] Sums working_sums(double error_change) const {
    Sums values = Sums::Zero(series_.size(), 8);
    for (Index i = 0; i < series_.size(); ++i) {
      const Eigen::Matrix3d& info = scores_[i].information;
      const Parameters from(points_[i][0], points_[i][1], -error_change);
      const Eigen::Vector3d response = info * from + scores_[i].gradient;
      values.row(i).head<7>() << info(0, 0), info(0, 1), info(1, 1), response[0], response[1],
          info(0, 2), info(1, 2);
    }
    return wide_.sum(values);
  }

  [[nodiscard]] Eigen::Matrix2d inverse_information(Index cell) const {
    Eigen::Matrix2d information;
    information << sums_(cell, 0) + kRidge, sums_(cell, 1), sums_(cell, 1), sums_(cell, 2) + kRidge;
    return information.inverse();
  }

  /// Iterates until no cell moves by `tolerance`. Returns the cells that had to be filled.
  Mask score_locally(double tolerance) {
    Field change = grid_.constant(kNaN);
    for (int pass = 0; pass < 40; ++pass) {
      for_each_run(series_.size(), execution_, [&](Index i) {
        points_[i] = at(series_.pieces[i]);
        scores_[i] = series_.score(i, points_[i]);
      });
      // Scoring overshoots on tracks that the model fits badly.
      const double damping = pass < 6 ? 1 : 0.4;
      const double error_change = error_step();
      sums_ = working_sums(error_change);
      log_error_ += damping * error_change;
      for (Index cell = 0; cell < change.size(); ++cell) change(cell) = move_cell(cell, damping);
      fill_unless(!change.array().isNaN());
      if (!(change.array() > tolerance).any()) break;
    }
    Mask settled = change.array() < std::max(tolerance, 0.02);
    for (Index cell = 0; cell < change.size(); ++cell) {
      if (too_quick(series_, log_beta_(cell)) || too_slow(series_, log_beta_(cell))) {
        settled(cell) = false;
      }
    }
    fill_unless(settled);
    return !settled;
  }

  /// Returns the length of the full step, or NaN for a cell with too little data.
  double move_cell(Index cell, double damping) {
    if (!wide_.supports(cell)) return kNaN;
    const Eigen::Vector2d now(log_beta_(cell), log_diffusion_(cell));
    const Eigen::Vector2d response = sums_.row(cell).segment<2>(3).transpose();
    const Eigen::Vector2d target =
        inverse_information(cell) * (response + kRidge * pooled_.at.head<2>());
    if (!target.allFinite()) return kNaN;
    const Eigen::Vector2d step =
        target.cwiseMax(series_.box.lower.head<2>()).cwiseMin(series_.box.upper.head<2>()) - now;
    const double length = step.cwiseAbs().maxCoeff();
    log_beta_(cell) += damping * step[0] / std::max(length, 1.0);
    log_diffusion_(cell) += damping * step[1] / std::max(length, 1.0);
    return length;
  }

  void fill_unless(const Mask& known) {
    const auto fill = [&](Field& field, double pooled) {
      field = known.select(field.array(), known.any() ? kNaN : pooled).matrix();
      fill_gaps(grid_, field);
    };
    fill(log_beta_, pooled_.at[0]);
    fill(log_diffusion_, pooled_.at[1]);
  }

  /// Sandwich errors over pieces, with the uncertainty of the position error added.
  void add_errors(const Motion& motion, const Mask& filled, AxisReport& report) const {
    Sums values = Sums::Zero(series_.size(), 8);
    for (Index i = 0; i < series_.size(); ++i) {
      const Eigen::Vector3d& g = scores_[i].gradient;
      values.row(i).head<3>() << g[0] * g[0], g[0] * g[1], g[1] * g[1];
    }
    const Sums squares = wide_.sum(values, true);
    for (Index cell = 0; cell < filled.size(); ++cell) {
      if (filled(cell)) continue;
      Eigen::Matrix2d scatter;
      scatter << squares(cell, 0), squares(cell, 1), squares(cell, 1), squares(cell, 2);
      const Eigen::Vector2d shared = sums_.row(cell).segment<2>(5).transpose();
      scatter = scatter * wide_.inflation(cell) + error_variance_ * shared * shared.transpose();
      const Eigen::Matrix2d v = inverse_information(cell) * scatter * inverse_information(cell);
      report.se.beta(cell) = motion.beta(cell) * std::sqrt(v(0, 0));
      report.se.sigma(cell) = motion.sigma(cell) * std::sqrt(v(0, 0) + v(0, 1) + v(1, 1) / 4);
      report.diffusion_se(cell) = std::exp(log_diffusion_(cell)) * std::sqrt(v(1, 1));
    }
  }

  Series& series_;
  const Grid& grid_;
  const Execution& execution_;
  Kernel narrow_, wide_;  ///< For the drift, and for beta and sigma.
  Pooled pooled_{};
  Field log_beta_, log_diffusion_;
  double log_error_ = 0, error_variance_ = 0;
  std::vector<Score> scores_;
  std::vector<Parameters> points_;  ///< Where each score was taken.
  Sums sums_;
};

}  // namespace detail

/// Estimates behaviour from raw tracks, with standard errors.
inline BehaviourFit estimate_kalman(const Tracks& tracks, const EstimationOptions& options,
                                    const Execution& execution = {}) {
  detail::check(tracks);
  detail::check(options);
  BehaviourFit result = detail::unknown_behaviour(options.grid);
  for (int axis = 0; axis < 2; ++axis) {
    detail::Series series(tracks, axis, options);
    if (series.informative()) {
      detail::LocalFit(series, options, execution)
          .run(result.behaviour.axes[axis], result.reports[axis]);
    } else {
      result.reports[axis].message =
          "the fish hardly move, or have too few pings clear of the bottom and the surface. "
          "Use more tracks, or a smaller clearance.";
    }
  }
  return result;
}

}  // namespace catchability::availability
