// Catching what was seen (equation 8), and the integrals of equations 12 to 14.
//
// A fish's copies form a lattice across the starts, shifted at random, so its count of hits is an
// unbiased integral over y. Errors are taken over fish, which are independent; copies are not.
#pragma once

#include <algorithm>
#include <vector>

#include "catchability/availability/profile.hpp"
#include "catchability/availability/simulate.hpp"

namespace catchability::availability {

struct Simulated {
  double estimate = numerics::kNaN;
  double se = numerics::kNaN;  ///< Monte Carlo error.
};

/// In metres, over both sides of the vessel's path.
struct Integrals {
  Simulated trawl, echo;
  double covariance = numerics::kNaN;   ///< Of the errors of those two.
  double undisturbed = numerics::kNaN;  ///< Door spread times the share below the headline.
  Simulated caught_given_seen;          ///< Equation 8, averaged over the profile.
};

namespace detail {

/// Sums of each fish's hits in (beam, trawl). Fish come in pairs from one stratum of depth, and the
/// differences within pairs give the variance.
struct Tally {
  Eigen::Vector2d sum = Eigen::Vector2d::Zero();
  Eigen::Matrix2d squares = Eigen::Matrix2d::Zero();

  [[nodiscard]] Simulated mean(int event, double scale) const {
    return {scale * sum[event], scale * std::sqrt(squares(event, event))};
  }
};

/// One Tally for each of `rows`. place(row, share) gives the depth for a stratified share of the
/// fish, and the half-width that the copies cover there.
template <class Place>
std::vector<Tally> tally_lattices(const Behaviour& behaviour, const Gear& gear,
                                  const SimulationOptions& options, Purpose purpose, Index rows,
                                  Index copies, Place place, const Execution& execution) {
  if (options.fish % 2 != 0) throw InputError("fish must be even, as errors come from pairs");
  const Blocks blocks(options, gear.trawl_time);
  std::vector<Tally> tallies(rows);
  std::mutex adding;
  numerics::parallel_for(rows * blocks.count(), execution, [&](Index job, Watch watch) {
    const Index row = job / blocks.count();
    const Block block = blocks.at(stream_of(purpose, row), job % blocks.count());
    Shoal shoal(behaviour, gear, options, block, copies, watch);
    for (Index i = 0; i < block.size; ++i) {
      const auto uniforms = shoal.uniforms(i);
      const auto stratum = static_cast<double>(block.first + i - i % 2);
      const Pair at = place(row, (stratum + 2 * uniforms[0]) / static_cast<double>(options.fish));
      shoal.z(i) = at[kVertical];
      const double spacing = at[kAthwart] / static_cast<double>(copies);
      for (Index copy = 0; copy < copies; ++copy) {
        shoal.y(i, copy) = spacing * (static_cast<double>(copy) + uniforms[1]);
      }
    }
    shoal.release();
    Eigen::Matrix2Xd hits = Eigen::Matrix2Xd::Zero(2, block.size);
    shoal.advance_to(0);
    observe(shoal, beam_window(gear), [&](Index i, Index, bool inside) { hits(0, i) += inside; });
    shoal.advance_to(gear.trawl_time);
    observe(shoal, trawl_window(gear), [&](Index i, Index, bool inside) { hits(1, i) += inside; });

    // Whole numbers add exactly, so the order of the jobs does not matter.
    const std::lock_guard<std::mutex> lock(adding);
    for (Index i = 0; i < block.size; i += 2) {
      const Eigen::Vector2d difference = hits.col(i) - hits.col(i + 1);
      tallies[row].sum += hits.col(i) + hits.col(i + 1);
      tallies[row].squares += difference * difference.transpose();
    }
  });
  return tallies;
}

/// Equation 8 for each row, with depth(row, share) as the depth at which a fish was seen.
template <class Depth>
std::vector<Simulated> follow_seen(const Behaviour& behaviour, const Gear& gear,
                                   SimulationOptions options, Purpose purpose, Index rows,
                                   Depth depth, const Execution& execution) {
  constexpr Index copies = 4;
  options.start = 0;
  check_simulation(behaviour, gear, options, gear.trawl_time);
  const auto place = [&, half_width = beam_window(gear)](Index row, double share) {
    const double z = depth(row, share);
    return Pair{half_width(z), z};
  };
  std::vector<Simulated> caught;
  for (const Tally& tally :
       tally_lattices(behaviour, gear, options, purpose, rows, copies, place, execution)) {
    caught.push_back(tally.mean(1, 1.0 / static_cast<double>(copies * options.fish)));
  }
  return caught;
}

/// A distance from the path beyond which a fish all but never reaches the beam or the doors.
inline double farthest_start(const Behaviour& behaviour, const Gear& gear,
                             const SimulationOptions& options) {
  constexpr int slices = 2000;
  const Motion& motion = behaviour.axes[kAthwart];
  const double duration = gear.trawl_time - options.start;
  const Vector inward = (-motion.drift).colwise().maxCoeff().cwiseMax(0.0);
  // Equation 5 lies below both its diffusive and its ballistic limit.
  const auto beta = motion.beta.array();
  const Vector diffusion = (motion.sigma.array().square() / beta * beta.inverse().min(duration / 2))
                               .colwise()
                               .maxCoeff();
  double herded = 0;
  double variance = 0;
  for (int i = 0; i < slices; ++i) {
    const Bracket when(behaviour.grid.time, options.start + duration * (i + 0.5) / slices);
    herded += when.of(inward) * duration / slices;
    variance += when.of(diffusion) * duration / slices;
  }
  double coasting = 0;
  for (const double speed : options.velocities.outward) {
    coasting = std::max(coasting, std::abs(speed) * std::min(duration, 1 / beta.minCoeff()));
  }
  const double window = std::max(gear.door_spread / 2, -gear.bottom * beam_slope(gear));
  return window + herded + coasting + 5 * std::sqrt(variance);
}

}  // namespace detail

/// The probability that the trawl meets a fish seen at each depth. The fish start at time 0,
/// evenly across the beam.
inline std::vector<Simulated> caught_given_seen(const Behaviour& behaviour, const Gear& gear,
                                                const Span<double>& z,
                                                const SimulationOptions& options,
                                                const Execution& execution = {}) {
  detail::require_in_water(z, gear);
  return detail::follow_seen(
      behaviour, gear, options, detail::Purpose::seen, z.size(),
      [&](Index row, double) { return z[row]; }, execution);
}

/// Integrates both probability maps over the profile and over all y. `seen_velocities` takes the
/// place of options.velocities for the fish that start at time 0.
inline Integrals integrate(const Behaviour& behaviour, const Gear& gear,
                           const VerticalProfile& profile, const SimulationOptions& options,
                           const Velocities& seen_velocities = {},
                           const Execution& execution = {}) {
  constexpr Index copies = 24;
  detail::check_simulation(behaviour, gear, options, gear.trawl_time);
  if (options.start > 0) throw InputError("start must not be after the vessel's passage at 0");
  const detail::HeightLaw law(profile, gear);
  const auto depth = [&](Index, double share) {
    return std::min(gear.bottom + law.quantile(share), 0.0);
  };
  const double farthest = detail::farthest_start(behaviour, gear, options);
  const detail::Tally tally = detail::tally_lattices(
      behaviour, gear, options, detail::Purpose::integrals, 1, copies,
      [&](Index row, double share) { return detail::Pair{farthest, depth(row, share)}; },
      execution)[0];
  const double scale = 2 * farthest / static_cast<double>(copies * options.fish);

  SimulationOptions seen = options;
  seen.velocities = seen_velocities;
  return {tally.mean(1, scale), tally.mean(0, scale), scale * scale * tally.squares(0, 1),
          gear.door_spread * law.share_below(gear.headline),
          detail::follow_seen(behaviour, gear, seen, detail::Purpose::seen_profile, 1, depth,
                              execution)[0]};
}

}  // namespace catchability::availability
