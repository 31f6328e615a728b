// The movement model of Handegard and Tjostheim (2009), the gear that samples the fish, and the
// options of a simulation.
//
// Along each axis dX/dt = U + m(z, t) and dU = -beta(z, t) U dt + sigma(z, t) dW.
#pragma once

#include <array>
#include <cstdint>

#include "catchability/estimates.hpp"
#include "catchability/execution.hpp"

namespace catchability::availability {

inline constexpr int kAthwart = 0;
inline constexpr int kVertical = 1;

using Field = RowMatrix;  ///< (depths, times)
using Mask = Eigen::Array<bool, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

/// Rising nodes: z in metres, upwards from the surface; time in seconds from the vessel's passage.
struct Grid {
  Vector z, time;

  [[nodiscard]] Field constant(double value) const {
    return Field::Constant(z.size(), time.size(), value);
  }
};

struct Motion {
  Field drift, beta, sigma;  ///< m/s, 1/s and m/s^1.5
};

/// Bilinear between nodes, and constant beyond the first and last depth. A single time node stands
/// for all times. The athwartship drift is positive away from the vessel's path.
struct Behaviour {
  Grid grid;
  std::array<Motion, 2> axes;  ///< kAthwart, kVertical
};

/// Metres, degrees and seconds. The echo beam passes at time 0.
struct Gear {
  double bottom = -300;
  double door_spread = 50;
  double headline = 5;
  double beam_angle = 8;  ///< The full opening.
  double trawl_time = 600;
  double dead_zone = 0;  ///< The height at which the acoustic profile begins.
};

enum class Scheme : std::int8_t {
  exact,    ///< The exact transition, with the behaviour of the middle of the step.
  forward,  ///< The paper's: the position moves by the old velocity, then the velocity changes.
};

/// Observed velocities less the drift, in rising order of depth. `outward` is away from the path.
struct Velocities {
  Span<double> z, outward, upward;
};

struct SimulationOptions {
  double start = -600;
  Index fish = 5000;  ///< For each start.
  std::uint64_t seed = 0;
  Scheme scheme = Scheme::exact;
  double step = 5;  ///< The longest step, in seconds.
  /// If given, a fish starts with one of those nearest in depth, and not from the stationary law.
  Velocities velocities;
};

/// Consecutive fish form schools, in which this share of the noise's variance is common.
struct Schooling {
  Index size = 1;
  double share = 0;
};

}  // namespace catchability::availability
