// The coefficients of one time step, tabulated over thin layers of water.
//
// Only the current step and the layers that hold fish are worked out, so memory does not grow with
// the number of steps.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <utility>
#include <vector>

#include "catchability/availability/grid.hpp"
#include "catchability/availability/transition.hpp"

namespace catchability::availability::detail {

using Pair = std::array<double, 2>;  ///< kAthwart, kVertical

/// With normals a and b, X moves by reach U + x_from_a a + x_from_b b, and U' = decay U + u_from_a
/// a.
struct Diffusion {
  Pair reach, decay, u_from_a, x_from_a, x_from_b;
};

struct Layer {
  /// The drift moves a fish by shift + slope * (its height, counted in layers).
  Pair shift, slope;
  Diffusion diffusion;
};

class Layers {
 public:
  Layers(const Behaviour& behaviour, double bottom, Scheme scheme)
      : behaviour_(behaviour), scheme_(scheme) {
    const Vector& z = behaviour.grid.z;
    double finest = -bottom;
    for (Index i = 1; i < z.size(); ++i) finest = std::min(finest, z[i] - z[i - 1]);
    // A multiple of the grid's own intervals, so that a regular grid keeps its corners.
    const double intervals = std::min(std::round(-bottom / finest), kMostLayers);
    const auto count = static_cast<Index>(intervals * std::ceil(kFewestLayers / intervals));
    per_metre_ = static_cast<double>(count) / -bottom;
    // One more, for a fish exactly at the surface.
    layers_.resize(count + 1);
    for (Index i = 0; i <= count + 1; ++i) {
      edges_.emplace_back(z, bottom + static_cast<double>(i) / per_metre_);
    }
    for (auto& column : columns_) column.resize(z.size());
  }

  [[nodiscard]] double per_metre() const { return per_metre_; }
  [[nodiscard]] const Layer* data() const { return layers_.data(); }

  /// Tabulates layers first to last, inclusive, for the step from `time` to `time + h`.
  void prepare(double time, double h, Index first, Index last) {
    weigh_times(time, h);
    for (int axis = 0; axis < 2; ++axis) {
      average_over_step(behaviour_.axes[axis], edges_[first].low, edges_[last + 1].high);
      const auto& [drift, beta, sigma] = columns_;
      Pair previous{kNaN, kNaN};
      std::array<double, 5> noise{};
      for (Index i = first; i <= last; ++i) {
        const Bracket& below = edges_[i];
        const Bracket& above = edges_[i + 1];
        Layer& layer = layers_[i];
        layer.slope[axis] = h * (above.of(drift) - below.of(drift));
        layer.shift[axis] = h * below.of(drift) - layer.slope[axis] * static_cast<double>(i);
        const Pair middle{(below.of(beta) + above.of(beta)) / 2,
                          (below.of(sigma) + above.of(sigma)) / 2};
        if (middle != previous) noise = factorise(middle[0], middle[1], h);
        previous = middle;
        layer.diffusion.reach[axis] = noise[0];
        layer.diffusion.decay[axis] = noise[1];
        layer.diffusion.u_from_a[axis] = noise[2];
        layer.diffusion.x_from_a[axis] = noise[3];
        layer.diffusion.x_from_b[axis] = noise[4];
      }
    }
  }

 private:
  static constexpr double kFewestLayers = 128;
  static constexpr double kMostLayers = 2048;

  /// One axis of a Diffusion.
  [[nodiscard]] std::array<double, 5> factorise(double beta, double sigma, double h) const {
    if (scheme_ == Scheme::forward) return {h, 1 - beta * h, sigma * std::sqrt(h), 0, 0};
    const Transition<double> unit = transition(beta, 1.0, h);
    const double root = std::sqrt(unit.quu);
    const double shared = unit.qxu / root;
    return {unit.reach, unit.decay, sigma * root, sigma * shared,
            sigma * std::sqrt(std::max(unit.qxx - shared * shared, 0.0))};
  }

  /// The weights of the time nodes: in the mean over the step, or at its start if forward.
  void weigh_times(double time, double h) {
    const Vector& nodes = behaviour_.grid.time;
    weights_.clear();
    const auto add = [&](double when, double weight) {
      const Bracket at(nodes, when);
      weights_.emplace_back(at.low, weight * (1 - at.share));
      weights_.emplace_back(at.high, weight * at.share);
    };
    if (scheme_ == Scheme::forward) return add(time, 1);
    double from = time;
    for (auto node = std::upper_bound(nodes.begin(), nodes.end(), time);
         node != nodes.end() && *node < time + h; from = *node++) {
      add((from + *node) / 2, (*node - from) / h);
    }
    add((from + time + h) / 2, 1 - (from - time) / h);
  }

  void average_over_step(const Motion& motion, Index first, Index last) {
    const std::array<const Field*, 3> fields{&motion.drift, &motion.beta, &motion.sigma};
    for (int field = 0; field < 3; ++field) {
      for (Index i = first; i <= last; ++i) {
        double mean = 0;
        for (const auto& [node, weight] : weights_) mean += weight * (*fields[field])(i, node);
        columns_[field][i] = mean;
      }
    }
  }

  const Behaviour& behaviour_;
  Scheme scheme_;
  double per_metre_ = 0;
  std::vector<Layer> layers_;
  std::vector<Bracket> edges_;
  std::vector<std::pair<Index, double>> weights_;
  std::array<std::vector<double>, 3> columns_;  ///< Drift, beta and sigma at the depth nodes.
};

}  // namespace catchability::availability::detail
