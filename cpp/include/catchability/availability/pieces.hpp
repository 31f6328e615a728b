// Pieces of track over which behaviour is taken as constant, and what each says about it.
#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "catchability/availability/likelihood.hpp"
#include "catchability/availability/tracks.hpp"

namespace catchability::availability::detail {

/// Pings [first, last). Its place is fixed before the fish moves, so weights cannot favour a
/// course.
struct Piece {
  Index first, last;
  double z, time;
};

/// Cuts tracks at long gaps, and then into equal pieces of at most `longest` seconds. Vertically a
/// piece ends with its first ping outside open water. That is a stopping time, which leaves the
/// likelihood exact; dropping such pieces would lose the divers.
inline std::vector<Piece> cut_pieces(const Tracks& tracks, int axis, double longest,
                                     const EstimationOptions& options) {
  std::vector<Piece> pieces;
  const auto add = [&](Index first, Index last) {
    if (last - first < 2) return;
    Piece piece{first, last, tracks.z[first], (tracks.time[first] + tracks.time[last - 1]) / 2};
    const bool has_run_up = in_open_water(options, piece.z - options.run_up) &&
                            in_open_water(options, piece.z + options.run_up);
    if (axis == kVertical && !has_run_up) return;
    for (Index k = first; axis == kVertical && k < piece.last; ++k) {
      if (!in_open_water(options, tracks.z[k])) piece.last = k + 1;
    }
    if (piece.last - first >= 2) pieces.push_back(piece);
  };
  for (Index i = 0; i < tracks.count(); ++i) {
    Index first = tracks.starts[i];
    for (Index k = first + 1; k <= tracks.starts[i + 1]; ++k) {
      if (k < tracks.starts[i + 1] && tracks.time[k] - tracks.time[k - 1] <= longest) continue;
      const double duration = tracks.time[k - 1] - tracks.time[first];
      const auto parts = static_cast<Index>(std::ceil(duration / longest - 1e-9));
      for (Index part = 0; part < parts; ++part) {
        add(first + (k - first) * part / parts, first + (k - first) * (part + 1) / parts);
      }
      first = k;
    }
  }
  return pieces;
}

/// log beta, log(sigma^2 / beta^2) and the log of the position error.
using Parameters = Eigen::Vector3d;

inline double beta_of(const Parameters& at) { return std::exp(at[0]); }
inline double sigma_of(const Parameters& at) { return std::exp(at[0] + at[1] / 2); }

struct Score {
  double loglik = 0;
  Eigen::Vector3d gradient = Eigen::Vector3d::Zero();
  Eigen::Matrix3d information = Eigen::Matrix3d::Zero();  ///< Fisher's.

  void operator+=(const Score& other) {
    loglik += other.loglik;
    gradient += other.gradient;
    information += other.information;
  }
};

/// Pings as regular as a clock allows can share one transition.
inline bool same_interval(double a, double b) { return std::abs(a - b) <= 1e-9 * a; }

/// The likelihood of positions from which the drift has been taken. Lanes 0 to 2 each nudge one
/// parameter, and their differences from lane 3 are the derivatives of the innovations.
inline Score score_piece(const Span<double>& time, const double* position, const Piece& piece,
                         const Parameters& at) {
  constexpr double nudge = 1e-7;
  const double beta = beta_of(at);
  const double sigma = sigma_of(at);
  const double error_variance = std::exp(2 * at[2]);
  std::array<std::array<double, 4>, 4> sums{};
  double loglik = 0;
  numerics::vectorised([&](auto) CATCHABILITY_KERNEL {
    using T = numerics::Pack<4>;
    const auto lanes = [](double a, double b, double c, double d)
                           CATCHABILITY_KERNEL { return T(T::Real{a, b, c, d}); };
    const double up = 1 + nudge;
    const T noise = lanes(up * up, up, 1, 1) * (sigma * sigma);
    const T error = lanes(1, 1, up * up, 1) * error_variance;
    Filter<T> filter(position[piece.first], error, noise / (lanes(up, 1, 1, 1) * (2 * beta)));
    Transition<T> step{0.0, 0.0, 0.0, 0.0, 0.0};
    std::array<T, 4> total{0.0, 0.0, 0.0, 0.0};
    double interval = 0;
    double determinant = 1;
    for (Index k = piece.first + 1; k < piece.last; ++k) {
      if (!same_interval(time[k] - time[k - 1], interval)) {
        interval = time[k] - time[k - 1];
        const auto a = transition(beta * up, 1.0, interval);
        const auto b = transition(beta, 1.0, interval);
        const auto mix = [&](double nudged, double plain)
                             CATCHABILITY_KERNEL { return lanes(nudged, plain, plain, plain); };
        step = {mix(a.reach, b.reach), mix(a.decay, b.decay), noise * mix(a.qxx, b.qxx),
                noise * mix(a.qxu, b.qxu), noise * mix(a.quu, b.quu)};
      }
      filter.update(step, position[k], error);
      const double precision = filter.precision[3];
      const double innovation = filter.innovation[3];
      const double square = innovation * innovation * precision;
      const T of_mean = filter.innovation - innovation;
      const T of_variance = (filter.variance - filter.variance[3]) * precision;
      total[3] += of_variance * ((square - 1) / 2) - of_mean * (innovation * precision);
      for (int j = 0; j < 3; ++j) {
        total[j] += of_mean * (of_mean[j] * precision) + of_variance * (of_variance[j] / 2);
      }
      loglik -= (numerics::kLogTwoPi + square) / 2;
      determinant *= precision;
      if (!(determinant > 1e-150 && determinant < 1e150) || k + 1 == piece.last) {
        loglik += std::log(determinant) / 2;
        determinant = 1;
      }
    }
    for (int j = 0; j < 4; ++j) total[j].store(sums[j].data());
  });
  Score score;
  score.loglik = loglik;
  for (int i = 0; i < 3; ++i) {
    score.gradient[i] = sums[3][i] / nudge;
    for (int j = 0; j < 3; ++j) score.information(i, j) = sums[i][j] / (nudge * nudge);
  }
  return score;
}

/// The direction in which a positive drift moves the fish after ping k.
inline double drift_direction(const Tracks& tracks, int axis, Index k) {
  return axis == kVertical ? 1 : (tracks.y[k] > 0) - (tracks.y[k] < 0);
}

/// The log-likelihood of a constant drift m is, up to a constant, m * pull - m^2 * information / 2.
struct DriftEvidence {
  double pull = 0, information = 0;
};

/// The start velocity is left free here. A fish that swims into view, or down a gradient of
/// density, has a start velocity of non-zero mean, which would pass for drift.
inline DriftEvidence weigh_drift(const Tracks& tracks, int axis, const Piece& piece,
                                 const Parameters& at) {
  using T = numerics::Pack<2>;  // The positions, and the path of a unit drift.
  const Span<double>& position = position_of(tracks, axis);
  const double beta = beta_of(at);
  const double sigma = sigma_of(at);
  const double error_variance = std::exp(2 * at[2]);
  Filter<T> filter(T(T::Real{position[piece.first], 0}), error_variance,
                   1e6 * sigma * sigma / beta);
  Transition<T> step{0.0, 0.0, 0.0, 0.0, 0.0};
  DriftEvidence evidence;
  double interval = 0;
  double path = 0;
  for (Index k = piece.first + 1; k < piece.last; ++k) {
    if (!same_interval(tracks.time[k] - tracks.time[k - 1], interval)) {
      interval = tracks.time[k] - tracks.time[k - 1];
      const auto plain = transition(beta, sigma, interval);
      step = {plain.reach, plain.decay, plain.qxx, plain.qxu, plain.quu};
    }
    path += drift_direction(tracks, axis, k - 1) * interval;
    filter.update(step, T(T::Real{position[k], path}), error_variance);
    const double weight = filter.innovation[1] * filter.precision[0];
    evidence.pull += weight * filter.innovation[0];
    evidence.information += weight * filter.innovation[1];
  }
  return evidence;
}

}  // namespace catchability::availability::detail
