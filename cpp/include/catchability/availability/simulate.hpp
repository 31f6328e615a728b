// Paths of single fish, and the probability maps (equations 6 and 7).
#pragma once

#include <algorithm>
#include <cstdint>
#include <mutex>

#include "catchability/availability/shoal.hpp"
#include "catchability/numerics/parallel.hpp"

namespace catchability::availability {

/// Which positions to keep: `count` of the rising `times`, from each fish's `first` (or from 0).
struct Recording {
  Span<double> times;
  Index count = 0;
  Span<std::int64_t> first;
};

struct Paths {
  RowMatrix y, z;  ///< (fish, Recording::count)
};

/// The share of fish in each event, (depths, sides); NaN for an event outside the simulated times.
struct ProbabilityMap {
  RowMatrix beam, trawl;
};

namespace detail {

/// Each use of a seed has its own streams, one a row of starts.
enum class Purpose : std::uint8_t { paths = 1, map, seen, integrals, seen_profile };
inline std::uint64_t stream_of(Purpose purpose, Index row = 0) {
  return static_cast<std::uint64_t>(purpose) << 56 | static_cast<std::uint64_t>(row);
}

inline double beam_slope(const Gear& gear) {
  return std::tan(gear.beam_angle * numerics::kPi / 360);
}

/// The greatest |y| at which a fish at depth z is in the event; negative if there is none.
inline auto beam_window(const Gear& gear) {
  return [slope = beam_slope(gear)](double z) { return -z * slope; };
}
inline auto trawl_window(const Gear& gear) {
  return [gear](double z) { return z <= gear.bottom + gear.headline ? gear.door_spread / 2 : -1; };
}

/// Calls count(fish, copy, inside) for each copy that might be inside.
template <class Window, class Count>
void observe(Shoal& shoal, Window window, Count count) {
  for (Index i = 0; i < shoal.size(); ++i) {
    const double half_width = window(shoal.z(i));
    for (Index copy = 0; half_width >= 0 && copy < shoal.copies(); ++copy) {
      count(i, copy, std::abs(shoal.y(i, copy)) <= half_width);
    }
  }
}

inline void check_recording(const Recording& recording, const SimulationOptions& options) {
  const auto& [times, count, first] = recording;
  require("times", times, times.size(), Domain::finite);
  bool valid = count > 0 && count <= times.size() && times[0] >= options.start &&
               std::is_sorted(times.begin(), times.end()) &&
               (first.empty() || first.size() == options.fish);
  for (const auto index : first) valid = valid && index >= 0 && index <= times.size() - count;
  if (!valid) throw InputError("the recorded times must rise from the start, and cover each fish");
}

}  // namespace detail

/// Follows options.fish fish, each from its own y and z.
inline Paths simulate(const Behaviour& behaviour, const Gear& gear, const Span<double>& y,
                      const Span<double>& z, const Recording& recording,
                      const SimulationOptions& options, const Schooling& schooling = {},
                      const Execution& execution = {}) {
  detail::check_recording(recording, options);
  const double stop = recording.times[recording.times.size() - 1];
  detail::check_simulation(behaviour, gear, options, stop);
  detail::require("y", y, options.fish, detail::Domain::finite);
  detail::require("z", z, options.fish, detail::Domain::finite);
  detail::require_in_water(z, gear);
  if (schooling.size < 1 || !(schooling.share >= 0 && schooling.share <= 1)) {
    throw InputError("a school needs a fish or more, and a share of noise from 0 to 1");
  }

  Paths paths{RowMatrix(options.fish, recording.count), RowMatrix(options.fish, recording.count)};
  const detail::Blocks blocks(options, stop);
  numerics::parallel_for(blocks.count(), execution, [&](Index job, numerics::Watch watch) {
    const detail::Block block = blocks.at(detail::stream_of(detail::Purpose::paths), job);
    detail::Shoal shoal(behaviour, gear, options, block, 1, watch, schooling);
    for (Index i = 0; i < block.size; ++i) {
      shoal.y(i, 0) = y[block.first + i];
      shoal.z(i) = z[block.first + i];
    }
    shoal.release();
    for (Index k = 0; k < recording.times.size(); ++k) {
      shoal.advance_to(recording.times[k]);
      for (Index i = 0; i < block.size; ++i) {
        const Index column = k - recording.first.at_or(block.first + i, 0);
        if (column < 0 || column >= recording.count) continue;
        paths.y(block.first + i, column) = shoal.y(i, 0);
        paths.z(block.first + i, column) = shoal.z(i);
      }
    }
  });
  return paths;
}

/// Releases options.fish fish at every combination of y and z, and follows them until `stop`.
/// Each cell is a binomial share. Rows are independent; the cells of a row share their paths.
inline ProbabilityMap probability_map(const Behaviour& behaviour, const Gear& gear,
                                      const Span<double>& y, const Span<double>& z, double stop,
                                      const SimulationOptions& options,
                                      const Execution& execution = {}) {
  constexpr Index most_copies = 48;
  const bool beam = options.start <= 0 && stop >= 0;
  const bool trawl = options.start <= gear.trawl_time && stop >= gear.trawl_time;
  if (!beam && !trawl) throw InputError("neither beam nor trawl passes in the simulated times");
  stop = trawl ? gear.trawl_time : 0;
  detail::check_simulation(behaviour, gear, options, stop);
  detail::require("y", y, y.size(), detail::Domain::finite);
  detail::require_in_water(z, gear);

  ProbabilityMap map{RowMatrix::Constant(z.size(), y.size(), beam ? 0 : numerics::kNaN),
                     RowMatrix::Constant(z.size(), y.size(), trawl ? 0 : numerics::kNaN)};
  const detail::Blocks blocks(options, stop);
  const Index strips = (y.size() + most_copies - 1) / most_copies;
  std::mutex adding;
  numerics::parallel_for(
      z.size() * strips * blocks.count(), execution, [&](Index job, numerics::Watch watch) {
        const Index row = job / blocks.count() / strips;
        const Index first = job / blocks.count() % strips * most_copies;
        const Index copies = std::min(most_copies, y.size() - first);
        const auto stream = detail::stream_of(detail::Purpose::map, row);
        detail::Shoal shoal(behaviour, gear, options, blocks.at(stream, job % blocks.count()),
                            copies, watch);
        for (Index i = 0; i < shoal.size(); ++i) {
          shoal.z(i) = z[row];
          for (Index copy = 0; copy < copies; ++copy) shoal.y(i, copy) = std::abs(y[first + copy]);
        }
        shoal.release();
        const auto tally = [&](double time, auto window, RowMatrix& totals) {
          shoal.advance_to(time);
          std::array<Index, most_copies> hits{};
          detail::observe(shoal, window,
                          [&](Index, Index copy, bool inside) { hits[copy] += inside; });
          // Whole numbers add exactly, so the order of the jobs does not matter.
          const std::lock_guard<std::mutex> lock(adding);
          for (Index copy = 0; copy < copies; ++copy) {
            totals(row, first + copy) += static_cast<double>(hits[copy]);
          }
        };
        if (beam) tally(0, detail::beam_window(gear), map.beam);
        if (trawl) tally(gear.trawl_time, detail::trawl_window(gear), map.trawl);
      });
  map.beam /= static_cast<double>(options.fish);
  map.trawl /= static_cast<double>(options.fish);
  return map;
}

}  // namespace catchability::availability
