#include <pybind11/eigen.h>

#include "catchability/availability/encounters.hpp"
#include "catchability/availability/kalman.hpp"
#include "catchability/availability/moments.hpp"
#include "common.hpp"

namespace catchability::bindings {
namespace {

using namespace availability;
using availability::detail::MomentFit;
using availability::detail::Smoothed;
using availability::detail::Smoother;
using py::literals::operator""_a;

constexpr std::array<const char*, 2> kSuffixes{"_y", "_z"};

template <class T = double>
T item(const py::dict& values, const std::string& name) {
  return values[name.c_str()].cast<T>();
}

Grid to_grid(const py::dict& values) {
  return {item<Vector>(values, "z"), item<Vector>(values, "time")};
}

Behaviour to_behaviour(const py::dict& fields) {
  Behaviour behaviour{to_grid(fields), {}};
  for (int axis = 0; axis < 2; ++axis) {
    const auto field = [&](const std::string& name) {
      return item<Field>(fields, name + kSuffixes[axis]);
    };
    behaviour.axes[axis] = {field("drift"), field("beta"), field("sigma")};
  }
  return behaviour;
}

Gear to_gear(const py::dict& gear) {
  return {item(gear, "bottom"),     item(gear, "door_spread"), item(gear, "headline"),
          item(gear, "beam_angle"), item(gear, "trawl_time"),  item(gear, "dead_zone")};
}

Velocities to_velocities(const py::dict& pool) {
  return {column(pool, "z"), column(pool, "outward"), column(pool, "upward")};
}

/// The arguments of every simulation. The dictionary keeps the velocities alive.
struct Run {
  Behaviour behaviour;
  Gear gear;
  SimulationOptions options;
  int threads;

  explicit Run(const py::dict& run)
      : behaviour(to_behaviour(run["behaviour"])),
        gear(to_gear(run["gear"])),
        options{item(run, "start"),
                item<Index>(run, "fish"),
                item<std::uint64_t>(run, "seed"),
                item<std::string>(run, "scheme") == "forward" ? Scheme::forward : Scheme::exact,
                item(run, "step"),
                to_velocities(run["velocities"])},
        threads(item<int>(run, "threads")) {}
};

py::tuple follow_paths(const py::dict& arguments, const Array<double>& y, const Array<double>& z,
                       const Array<double>& times, Index count, const Array<std::int64_t>& first,
                       Index school_size, double school_share) {
  const Run run(arguments);
  Paths paths;
  without_gil(run.threads, [&](const Execution& execution) {
    paths = simulate(run.behaviour, run.gear, view(y), view(z), {view(times), count, view(first)},
                     run.options, {school_size, school_share}, execution);
  });
  return py::make_tuple(std::move(paths.y), std::move(paths.z));
}

py::tuple map_starts(const py::dict& arguments, const Array<double>& y, const Array<double>& z,
                     double stop) {
  const Run run(arguments);
  ProbabilityMap map;
  without_gil(run.threads, [&](const Execution& execution) {
    map = probability_map(run.behaviour, run.gear, view(y), view(z), stop, run.options, execution);
  });
  return py::make_tuple(std::move(map.beam), std::move(map.trawl));
}

RowMatrix follow_seen(const py::dict& arguments, const Array<double>& z) {
  const Run run(arguments);
  RowMatrix table(2, z.size());
  without_gil(run.threads, [&](const Execution& execution) {
    const auto caught = caught_given_seen(run.behaviour, run.gear, view(z), run.options, execution);
    for (Index i = 0; i < table.cols(); ++i) table.col(i) << caught[i].estimate, caught[i].se;
  });
  return table;
}

py::dict integrate_maps(const py::dict& arguments, const Array<double>& height,
                        const Array<double>& density, const py::dict& seen_velocities) {
  const Run run(arguments);
  const Velocities seen = to_velocities(seen_velocities);
  Integrals sums;
  without_gil(run.threads, [&](const Execution& execution) {
    sums = integrate(run.behaviour, run.gear, {view(height), view(density)}, run.options, seen,
                     execution);
  });
  return py::dict("trawl"_a = sums.trawl.estimate, "trawl_se"_a = sums.trawl.se,
                  "echo"_a = sums.echo.estimate, "echo_se"_a = sums.echo.se,
                  "covariance"_a = sums.covariance, "undisturbed"_a = sums.undisturbed,
                  "seen"_a = sums.caught_given_seen.estimate,
                  "seen_se"_a = sums.caught_given_seen.se);
}

Tracks to_tracks(const py::dict& pings) {
  return {column<std::int64_t>(pings, "starts"), column(pings, "time"), column(pings, "y"),
          column(pings, "z")};
}

EstimationOptions to_estimation(const py::dict& options) {
  return {to_grid(options),
          item(options, "depth_bandwidth"),
          item(options, "time_bandwidth"),
          item(options, "diffusion_window"),
          item(options, "max_lag"),
          item(options, "deepest"),
          item(options, "shallowest"),
          item(options, "run_up"),
          {item(options, "error_y"), item(options, "error_z")}};
}

py::dict smooth_tracks(const py::dict& pings, const py::dict& settings, int kind, double spar,
                       int threads) {
  const Tracks tracks = to_tracks(pings);
  const EstimationOptions options = to_estimation(settings);
  Smoothed smoothed;
  without_gil(threads, [&](const Execution& execution) {
    smoothed = smooth(tracks, static_cast<Smoother>(kind), spar, options, execution);
  });
  return py::dict("y"_a = smoothed.position[0], "z"_a = smoothed.position[1],
                  "velocity_y"_a = smoothed.velocity[0], "velocity_z"_a = smoothed.velocity[1]);
}

py::dict from_estimated(const BehaviourFit& result) {
  py::dict fields;
  py::list verdicts;
  for (int axis = 0; axis < 2; ++axis) {
    const auto put = [&](const std::string& name, const char* ending, const Field& field) {
      fields[(name + kSuffixes[axis] + ending).c_str()] = field;
    };
    const auto put_motion = [&](const Motion& motion, const char* ending) {
      put("drift", ending, motion.drift);
      put("beta", ending, motion.beta);
      put("sigma", ending, motion.sigma);
    };
    const AxisReport& report = result.reports[axis];
    put_motion(result.behaviour.axes[axis], "");
    put_motion(report.se, "_se");
    put("diffusion", "_se", report.diffusion_se);
    put("filled", "", report.filled.cast<double>().matrix());
    verdicts.append(
        py::make_tuple(static_cast<int>(report.status), report.message, report.position_error));
  }
  return py::dict("fields"_a = fields, "verdicts"_a = verdicts);
}

py::dict by_kalman(const py::dict& pings, const py::dict& settings, int threads) {
  const Tracks tracks = to_tracks(pings);
  const EstimationOptions options = to_estimation(settings);
  BehaviourFit result;
  without_gil(threads, [&](const Execution& execution) {
    result = estimate_kalman(tracks, options, execution);
  });
  return from_estimated(result);
}

py::dict by_moments(const py::dict& pings, const py::dict& paths, const py::dict& settings,
                    int threads) {
  const Tracks tracks = to_tracks(pings);
  const EstimationOptions options = to_estimation(settings);
  const Smoothed smoothed{{item<Vector>(paths, "y"), item<Vector>(paths, "z")},
                          {item<Vector>(paths, "velocity_y"), item<Vector>(paths, "velocity_z")}};
  MomentFit result;
  without_gil(threads, [&](const Execution& execution) {
    result = estimate_moments(tracks, smoothed, options, execution);
  });
  py::dict out = from_estimated(result);
  out["fields"]["correlation"] = result.correlation;
  out["lags"] = result.lags;
  out["curves"] = result.curves;
  return out;
}

}  // namespace

void bind_availability(py::module_& parent) {
  py::module_ module = parent.def_submodule("availability");
  module.def("simulate", &follow_paths);
  module.def("probability_map", &map_starts);
  module.def("caught_given_seen", &follow_seen);
  module.def("integrate", &integrate_maps);
  module.def("smooth", &smooth_tracks);
  module.def("estimate_kalman", &by_kalman);
  module.def("estimate_moments", &by_moments);
}

}  // namespace catchability::bindings
