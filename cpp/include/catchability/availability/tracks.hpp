// Tracks of single fish, and what both estimators of behaviour take and return.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <string>

#include "catchability/availability/grid.hpp"
#include "catchability/numerics/parallel.hpp"

namespace catchability::availability {

/// Track i has the pings starts[i] to starts[i + 1], at least two, in rising order of time.
struct Tracks {
  Span<std::int64_t> starts;
  Span<double> time, y, z;

  [[nodiscard]] Index count() const { return starts.size() - 1; }
};

struct EstimationOptions {
  Grid grid;
  double depth_bandwidth = 35;  ///< The standard deviation of the Gaussian kernel, in metres.
  double time_bandwidth = 30;   ///< Likewise for the Kalman estimator's drift, in seconds.
  /// Half the width of the running mean of beta and sigma. The Kalman estimator uses a Gaussian
  /// kernel of the same variance.
  double diffusion_window = 180;
  double max_lag = 60;  ///< The longest displacement, or piece of a track, in seconds.
  /// Outside these depths a boundary may stop a fish, so its vertical steps are not used.
  double deepest = -numerics::kInfinity, shallowest = numerics::kInfinity;
  /// A vertical piece starts this far inside those depths. One that was stopped before its start
  /// velocity is known would exaggerate the drift towards the boundary.
  double run_up = 0;
  /// Standard deviations in y and z; NaN to have the Kalman likelihood estimate them.
  std::array<double, 2> position_error{numerics::kNaN, numerics::kNaN};
};

/// What is known of one axis besides its Motion. Errors are NaN in filled cells.
struct AxisReport {
  Status status = Status::not_identified;
  std::string message;
  Mask filled;  ///< The drift, or beta and sigma, came from other cells.
  Motion se;
  Field diffusion_se;  ///< Of sigma^2 / beta^2.
  double position_error = numerics::kNaN;
};

/// An axis about which the tracks say nothing is NaN throughout.
struct BehaviourFit {
  Behaviour behaviour;
  std::array<AxisReport, 2> reports;
};

namespace detail {

inline const Span<double>& position_of(const Tracks& tracks, int axis) {
  return axis == kAthwart ? tracks.y : tracks.z;
}

inline bool in_open_water(const EstimationOptions& options, double z) {
  return z > options.deepest && z < options.shallowest;
}

inline void check(const Tracks& tracks) {
  const auto& [starts, time, y, z] = tracks;
  const Index count = tracks.count();
  for (const auto& column : {time, y, z}) {
    require("a column of the tracks", column, time.size(), Domain::finite);
  }
  bool valid = count > 0 && starts[0] == 0 && starts[count] == time.size();
  for (Index i = 0; i < count; ++i) valid = valid && starts[i + 1] - starts[i] >= 2;
  if (!valid) throw InputError("starts must cut the pings into tracks of two pings or more");
  for (Index i = 0; i < count; ++i) {
    const auto times = time.slice(starts[i], starts[i + 1]);
    if (std::adjacent_find(times.begin(), times.end(), std::greater_equal<>()) != times.end()) {
      throw InputError("time does not rise within track " + std::to_string(i));
    }
  }
}

inline void check(const EstimationOptions& options) {
  check(options.grid);
  if (!(options.depth_bandwidth > 0 && options.time_bandwidth > 0 &&
        options.diffusion_window >= 0 && options.max_lag > 0)) {
    throw InputError("bandwidths and the longest lag must be positive");
  }
}

inline BehaviourFit unknown_behaviour(const Grid& grid) {
  const Field unknown = grid.constant(kNaN);
  BehaviourFit fit;
  fit.behaviour.grid = grid;
  for (int axis = 0; axis < 2; ++axis) {
    fit.behaviour.axes[axis] = fit.reports[axis].se = {unknown, unknown, unknown};
    fit.reports[axis].diffusion_se = unknown;
    fit.reports[axis].filled = unknown.array().isNaN();
  }
  return fit;
}

/// Runs job(i[, within]) for i in [0, count), in runs that are worth handing to a thread.
template <class Job>
void for_each_run(Index count, const Execution& execution, Job job) {
  constexpr Index run = 64;
  numerics::parallel_for((count + run - 1) / run, execution, [&](Index k, const Execution& within) {
    for (Index i = k * run; i < std::min(count, (k + 1) * run); ++i)
      numerics::run_job(job, within, i);
  });
}

/// The quantile by linear interpolation. It reorders `values`, which must not be empty.
inline double quantile(std::vector<double>& values, double share) {
  const double rank = share * static_cast<double>(values.size() - 1);
  const auto low = values.begin() + static_cast<Index>(rank);
  std::nth_element(values.begin(), low, values.end());
  if (low + 1 == values.end()) return *low;
  return *low + (rank - std::floor(rank)) * (*std::min_element(low + 1, values.end()) - *low);
}

/// The median time between pings, from up to about 10,000 of them.
inline double ping_interval(const Tracks& tracks) {
  std::vector<double> intervals;
  const Index stride = tracks.time.size() / 10000 + 1;
  for (Index i = 0; i < tracks.count(); ++i) {
    for (Index k = tracks.starts[i] + 1; k < tracks.starts[i + 1]; k += stride) {
      intervals.push_back(tracks.time[k] - tracks.time[k - 1]);
    }
  }
  return quantile(intervals, 0.5);
}

}  // namespace detail
}  // namespace catchability::availability
