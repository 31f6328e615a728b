// The forward integrator: a block of fish that advance together, in vector lanes.
//
// Nothing depends on y but the sign of the drift, so one depth path and one noise path serve any
// number of athwartship starts. Those are a fish's "copies".
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <new>
#include <vector>

#include "catchability/availability/layers.hpp"
#include "catchability/numerics/noise.hpp"

namespace catchability::availability::detail {

inline constexpr Index kTile = 128;  ///< Fish whose temporaries stay in the first-level cache.
inline constexpr double kMostSteps = 1e6;

inline void check(const Behaviour& behaviour) {
  const Grid& grid = behaviour.grid;
  check(grid);
  const auto check_field = [&](const char* name, const Field& field, Domain domain) {
    if (field.rows() != grid.z.size() || field.cols() != grid.time.size()) {
      throw InputError(std::string(name) + " needs a row a depth and a column a time");
    }
    require(name, {field.data(), field.size()}, field.size(), domain);
  };
  for (const Motion& motion : behaviour.axes) {
    check_field("drift", motion.drift, Domain::finite);
    check_field("beta", motion.beta, Domain::positive);
    check_field("sigma", motion.sigma, Domain::non_negative);
  }
}

inline void check(const Gear& gear) {
  const auto& [bottom, door_spread, headline, beam_angle, trawl_time, dead_zone] = gear;
  if (!(bottom < 0 && door_spread > 0 && headline > 0 && trawl_time > 0 && beam_angle > 0 &&
        beam_angle < 180 && dead_zone >= 0 && dead_zone < -bottom &&
        std::isfinite(bottom + door_spread + headline + trawl_time))) {
    throw InputError("the gear needs a negative bottom, positive sizes and a beam below 180");
  }
}

inline void check_simulation(const Behaviour& behaviour, const Gear& gear,
                             const SimulationOptions& options, double stop) {
  check(behaviour);
  check(gear);
  const Vector& time = behaviour.grid.time;
  if (!(options.start <= stop && options.step > 0 &&
        (stop - options.start) / options.step <= kMostSteps)) {
    throw InputError("the simulation must run forwards, in at most a million steps");
  }
  if (time.size() > 1 && (options.start < time[0] || stop > time[time.size() - 1])) {
    throw InputError("the behaviour's grid does not span the simulated times");
  }
  if (options.fish < 1 || options.fish > 0x7fffffff) throw InputError("fish is out of range");
  for (const Motion& motion : behaviour.axes) {
    if (options.scheme == Scheme::forward && motion.beta.maxCoeff() * options.step >= 2) {
      throw InputError(
          "The forward scheme is unstable once beta times the step reaches 2. Use a "
          "shorter step, or the exact scheme.");
    }
  }
  const Velocities& pool = options.velocities;
  for (const auto& column : {pool.z, pool.outward, pool.upward}) {
    require("velocities", column, pool.z.size(), Domain::finite);
  }
}

inline void require_in_water(const Span<double>& z, const Gear& gear) {
  for (const double depth : z) {
    if (!(depth >= gear.bottom && depth <= 0)) throw InputError("a start lies outside the water");
  }
}

/// A pack that straddles two cache lines costs twice as much to load and store.
template <class T>
struct CacheAligned {
  using value_type = T;
  CacheAligned() = default;
  template <class Other>
  CacheAligned(const CacheAligned<Other>& /*other*/) {}
  T* allocate(std::size_t count) {
    return static_cast<T*>(::operator new(count * sizeof(T), std::align_val_t{64}));
  }
  void deallocate(T* values, std::size_t /*count*/) {
    ::operator delete(values, std::align_val_t{64});
  }
  bool operator==(const CacheAligned& /*other*/) const { return true; }
  bool operator!=(const CacheAligned& /*other*/) const { return false; }
};

/// Fish [first, first + size) of one stream. `first` is a multiple of kTile.
struct Block {
  std::uint64_t stream;
  Index first, size;
};

class Shoal {
 public:
  Shoal(const Behaviour& behaviour, const Gear& gear, const SimulationOptions& options,
        const Block& block, Index copies, Watch watch, const Schooling& schooling = {})
      : behaviour_(behaviour),
        options_(options),
        block_(block),
        watch_(watch),
        schooling_(schooling),
        layers_(behaviour, gear.bottom, options.scheme),
        bottom_(gear.bottom),
        time_(options.start),
        copies_(copies),
        padded_((block.size + kTile - 1) / kTile * kTile),
        y_(padded_ * copies),
        z_(padded_),
        height_(padded_),
        u_(2 * padded_) {}

  [[nodiscard]] Index size() const { return block_.size; }
  [[nodiscard]] Index copies() const { return copies_; }
  double& z(Index fish) { return z_[fish]; }
  double& y(Index fish, Index copy) {
    return y_[(fish / kLine * copies_ + copy) * kLine + fish % kLine];
  }
  /// Uniforms of this fish alone. The first two are free for placing it.
  [[nodiscard]] std::array<double, 4> uniforms(Index fish) const {
    return numerics::four_uniforms({options_.seed, block_.stream, 0}, block_.first + fish);
  }

  /// Gives the fish their velocities, once they have been placed.
  void release() {
    std::fill(z_.begin() + size(), z_.end(), z_[size() - 1]);
    for (Index i = 0; i < padded_; ++i) height_[i] = (z_[i] - bottom_) * layers_.per_metre();
    const auto [lowest, highest] = std::minmax_element(height_.begin(), height_.end());
    occupied_ = {*lowest, *highest};
    options_.velocities.z.empty() ? draw_stationary_velocities() : draw_observed_velocities();
  }

  /// Equal steps, no longer than the options allow.
  void advance_to(double stop) {
    if (!(stop > time_)) return;
    const double steps = std::max(std::ceil((stop - time_) / options_.step - 1e-9), 1.0);
    const double h = (stop - time_) / steps;
    for (Index k = 0; k < static_cast<Index>(steps); ++k) {
      watch_.poll();
      layers_.prepare(time_ + static_cast<double>(k) * h, h, static_cast<Index>(occupied_[0]),
                      static_cast<Index>(occupied_[1]));
      ++draw_;
      options_.scheme == Scheme::exact ? step<true>() : step<false>();
    }
    time_ = stop;
  }

 private:
  static constexpr Index kLine = 8;  ///< Doubles in a cache line.
  static constexpr Index kNeighbours = 50;
  static constexpr std::uint64_t kSchoolStream = 1ULL << 63;

  void draw_stationary_velocities() {
    numerics::vectorised([this](auto pack) CATCHABILITY_KERNEL {
      for (Index tile = 0; tile < padded_; tile += kTile) {
        draw_noise<decltype(pack)::Type::lanes, 2>(tile, &u_[2 * tile]);
      }
    });
    const Bracket when(behaviour_.grid.time, time_);
    Pair spread{};
    for (Index i = 0; i < padded_; ++i) {
      for (int axis = 0; axis < 2; ++axis) {
        if (i == 0 || z_[i] != z_[i - 1]) {
          const Bracket depth(behaviour_.grid.z, z_[i]);
          const Motion& motion = behaviour_.axes[axis];
          spread[axis] = interpolate(motion.sigma, depth, when) /
                         std::sqrt(2 * interpolate(motion.beta, depth, when));
        }
        u_[2 * i + axis] *= spread[axis];
      }
    }
  }

  void draw_observed_velocities() {
    const Velocities& pool = options_.velocities;
    const Index choices = std::min(kNeighbours, pool.z.size());
    for (Index i = 0; i < size(); ++i) {
      const Index nearest = std::lower_bound(pool.z.begin(), pool.z.end(), z_[i]) - pool.z.begin();
      const Index pick = std::clamp<Index>(nearest - choices / 2, 0, pool.z.size() - choices) +
                         static_cast<Index>(uniforms(i)[2] * static_cast<double>(choices));
      u_[2 * i] = y(i, 0) < 0 ? -pool.outward[pick] : pool.outward[pick];
      u_[2 * i + 1] = pool.upward[pick];
    }
  }

  /// PerFish normals for each fish of a tile.
  template <int W, int PerFish>
  CATCHABILITY_INLINE void draw_noise(Index tile, double* noise) const {
    const Index first = block_.first + tile;
    numerics::fill_normals<W>({options_.seed, block_.stream, draw_}, first * PerFish / 4,
                              kTile * PerFish / 4, noise);
    if (schooling_.share > 0) mix_in_school_noise(first, PerFish, noise);
  }

  __attribute__((noinline)) void mix_in_school_noise(Index first, int per_fish,
                                                     double* noise) const {
    const Index first_school = first / schooling_.size;
    const Index schools = (first + kTile - 1) / schooling_.size - first_school + 1;
    std::array<double, 4 * kTile> common{};
    numerics::fill_normals<2>({options_.seed, block_.stream | kSchoolStream, draw_}, first_school,
                              static_cast<int>(schools), common.data());
    const double own = std::sqrt(1 - schooling_.share);
    const double shared = std::sqrt(schooling_.share);
    for (Index i = 0; i < kTile; ++i) {
      const double* school = &common[4 * ((first + i) / schooling_.size - first_school)];
      for (int k = 0; k < per_fish; ++k) {
        noise[i * per_fish + k] = own * noise[i * per_fish + k] + shared * school[k];
      }
    }
  }

  /// A tile's displacements in one step, as (athwart, vertical) pairs.
  struct Moves {
    alignas(64) std::array<double, 2 * kTile> random, drift;
  };

  template <bool Exact>
  void step() {
    numerics::vectorised([this](auto pack) CATCHABILITY_KERNEL {
      using T = typename decltype(pack)::Type;
      alignas(64) std::array<double, 4 * kTile> noise;
      Moves moves;
      T lowest = numerics::kInfinity;
      T highest = 0.0;
      for (Index tile = 0; tile < padded_; tile += kTile) {
        draw_noise<T::lanes, Exact ? 4 : 2>(tile, noise.data());
        swim<Exact>(tile, noise.data(), moves);
        move<T, Exact>(tile, moves);
        for (Index i = tile; i < tile + kTile; i += T::lanes) {
          lowest = numerics::min(lowest, T::load(&height_[i]));
          highest = numerics::max(highest, T::load(&height_[i]));
        }
      }
      occupied_ = {-numerics::lane_max(-lowest), numerics::lane_max(highest)};
    });
  }

  /// The lanes here are the two axes: a layer's coefficients then load without a gather.
  template <bool Exact>
  CATCHABILITY_INLINE void swim(Index tile, const double* noise, Moves& moves) {
    using Axes = numerics::Pack<2>;
    const auto both = [](const Pair& pair) CATCHABILITY_KERNEL { return Axes::load(pair.data()); };
    const Layer* layers = layers_.data();
    const double* height = &height_[tile];
    double* velocity = &u_[2 * tile];
    alignas(64) std::array<std::int32_t, kTile> offsets;
    for (Index i = 0; i < kTile; ++i) offsets[i] = static_cast<std::int32_t>(height[i]);
    for (Index i = 0; i < kTile; ++i) {
      const Layer& layer = layers[offsets[i]];
      const Diffusion& by = layer.diffusion;
      const Axes u = Axes::load(velocity + 2 * i);
      const Axes a = Axes::load(noise + (Exact ? 4 : 2) * i);
      Axes random = both(by.reach) * u;
      if constexpr (Exact) {
        random += both(by.x_from_a) * a + both(by.x_from_b) * Axes::load(noise + 4 * i + 2);
      }
      const Axes drift = both(layer.shift) + both(layer.slope) * height[i];
      (both(by.decay) * u + both(by.u_from_a) * a).store(velocity + 2 * i);
      random.store(&moves.random[2 * i]);
      drift.store(&moves.drift[2 * i]);
    }
  }

  template <class T, bool Exact>
  CATCHABILITY_INLINE void move(Index tile, const Moves& moves) {
    alignas(64) std::array<double, kTile> sideways, outwards, upwards;
    for (Index i = 0; i < kTile; ++i) {
      sideways[i] = moves.random[2 * i];
      outwards[i] = moves.drift[2 * i];
      upwards[i] = moves.random[2 * i + 1] + moves.drift[2 * i + 1];
    }
    const T bottom = bottom_;
    const T per_metre = layers_.per_metre();
    const Index copies = copies_;
    double* depths = &z_[tile];
    double* heights = &height_[tile];
    double* sides = &y_[tile * copies];
    // The boundaries are closed. The order of arguments sends an overflow's NaN to the bottom.
    const auto in_water = [&](const T& z) CATCHABILITY_KERNEL {
      return numerics::min(numerics::max(bottom, z), 0.0);
    };
    for (Index i = 0; i < kTile; i += T::lanes) {
      const T before = T::load(depths + i);
      const T after = in_water(before + T::load(&upwards[i]));
      after.store(depths + i);
      const T midway = Exact ? in_water(after + 0.5 * (after - before)) : after;
      ((midway - bottom) * per_metre).store(heights + i);

      // The side is that of the middle of the step; going forward, the step only breaks a tie.
      const T random = T::load(&sideways[i]);
      const T pivot = random * (Exact ? -0.5 : -1e-12);
      const T to_port = random - T::load(&outwards[i]);
      const T to_starboard = random + T::load(&outwards[i]);
      double* line = sides + i / kLine * kLine * copies + i % kLine;
      for (Index copy = 0; copy < copies; ++copy, line += kLine) {
        const T side = T::load(line);
        (side + numerics::if_less(side, pivot, to_port, to_starboard)).store(line);
      }
    }
  }

  const Behaviour& behaviour_;
  const SimulationOptions& options_;
  Block block_;
  Watch watch_;
  Schooling schooling_;
  Layers layers_;
  double bottom_, time_;
  Index copies_, padded_;
  std::uint32_t draw_ = 1;
  Pair occupied_{};  ///< The least and greatest of height_.
  using Aligned = std::vector<double, CacheAligned<double>>;
  Aligned y_;       ///< (lines, copies, kLine)
  Aligned z_;       ///< (fish)
  Aligned height_;  ///< Where the next step looks up its behaviour, counted in layers.
  Aligned u_;       ///< (fish, 2)
};

/// Cuts `fish` into blocks of nearly equal size.
class Blocks {
 public:
  Blocks(const SimulationOptions& options, double stop) : fish_(options.fish) {
    const double steps = std::max((stop - options.start) / options.step, 1.0);
    const auto most_tiles = static_cast<Index>(std::clamp(1e5 / steps, 1.0, 16.0));
    const Index tiles = (fish_ + kTile - 1) / kTile;
    const Index blocks = (tiles + most_tiles - 1) / most_tiles;
    size_ = (tiles + blocks - 1) / blocks * kTile;
  }
  [[nodiscard]] Index count() const { return (fish_ + size_ - 1) / size_; }
  [[nodiscard]] Block at(std::uint64_t stream, Index index) const {
    return {stream, index * size_, std::min(size_, fish_ - index * size_)};
  }

 private:
  Index fish_, size_;
};

}  // namespace catchability::availability::detail
