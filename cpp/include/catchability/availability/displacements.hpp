// Kernel-weighted moments of displacements: equations A1 to A3 of the paper.
#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "catchability/availability/smooth.hpp"

namespace catchability::availability::detail {

/// The moments at one depth, time and lag. NaN where too few displacements lie near.
struct Moments {
  std::array<double, 2> mean{numerics::kNaN, numerics::kNaN};      ///< A1
  std::array<double, 2> variance{numerics::kNaN, numerics::kNaN};  ///< A2
  double covariance = numerics::kNaN;                              ///< A3
  std::array<double, 2> weight{};  ///< Of A4: the count over the spread of the squares.
  std::array<double, 2> count{};   ///< The summed kernel weight behind A2.
};

/// Values beyond 1.5 interquartile ranges of the quartiles are outliers.
struct Fences {
  double low = 0, high = 0;

  explicit Fences(std::vector<double> values) {
    if (values.empty()) return;
    const double first = quantile(values, 0.25);
    const double third = quantile(values, 0.75);
    low = first - 1.5 * (third - first);
    high = third + 1.5 * (third - first);
  }
  [[nodiscard]] bool hold(double x) const { return x >= low && x <= high; }
};

/// Smoothed tracks at whole multiples of `tick`: the paper's common pings.
struct Lattice {
  struct Point {
    std::array<double, 2> position;
    Index ahead;  ///< How many later points follow without a gap.
  };
  std::vector<Point> points;
  std::vector<std::vector<Index>> by_node;  ///< The points nearest to each time node.

  Lattice(const Tracks& tracks, const Smoothed& smoothed, double tick,
          const EstimationOptions& options, Watch watch)
      : by_node(options.grid.time.size()) {
    for (Index i = 0; i < tracks.count(); ++i) {
      auto next = static_cast<Index>(std::ceil(tracks.time[tracks.starts[i]] / tick - 1e-6));
      auto run = static_cast<Index>(points.size());
      for (Index k = tracks.starts[i] + 1; k < tracks.starts[i + 1]; ++k) {
        watch.poll_at(k);
        // Across a long gap the smoother's path is a guess, and far too straight.
        if (tracks.time[k] - tracks.time[k - 1] > kLongestGap * tick) {
          close(run);
          next = static_cast<Index>(std::ceil(tracks.time[k] / tick - 1e-6));
          continue;
        }
        for (; static_cast<double>(next) <= tracks.time[k] / tick + 1e-6; ++next) {
          add(tracks, smoothed, k, static_cast<double>(next) * tick, options.grid.time);
        }
      }
      close(run);
    }
  }

 private:
  static constexpr double kLongestGap = 10;

  /// Hermite's cubic between pings k - 1 and k, which is exact for a spline.
  void add(const Tracks& tracks, const Smoothed& smoothed, Index k, double when,
           const Vector& nodes) {
    const double h = tracks.time[k] - tracks.time[k - 1];
    const double s = (when - tracks.time[k - 1]) / h;
    Point point{};
    for (int axis = 0; axis < 2; ++axis) {
      const Vector& x = smoothed.position[axis];
      const Vector& v = smoothed.velocity[axis];
      point.position[axis] = x[k - 1] + s * s * (3 - 2 * s) * (x[k] - x[k - 1]) +
                             h * s * (1 - s) * ((1 - s) * v[k - 1] - s * v[k]);
    }
    const Index last = nodes.size() - 1;
    const bool covered = last == 0 || (when >= nodes[0] - (nodes[1] - nodes[0]) / 2 &&
                                       when <= nodes[last] + (nodes[last] - nodes[last - 1]) / 2);
    const Bracket at(nodes, when);
    if (covered) {
      by_node[at.share < 0.5 ? at.low : at.high].push_back(static_cast<Index>(points.size()));
    }
    points.push_back(point);
  }

  void close(Index& run) {
    const auto end = static_cast<Index>(points.size());
    for (; run < end; ++run) points[run].ahead = end - 1 - run;
  }
};

/// The displacements that start nearest to one time node.
class Displacements {
 public:
  Displacements(const Lattice& lattice, Index node, const EstimationOptions& options, Watch watch)
      : points_(lattice.points), starts_(lattice.by_node[node]), options_(options), watch_(watch) {
    // Longest first, so that the starts which reach a lag are the first few.
    std::size_t comparisons = 0;
    std::stable_sort(starts_.begin(), starts_.end(), [&](Index a, Index b) {
      watch.poll_at(++comparisons);
      return points_[a].ahead > points_[b].ahead;
    });
    const Vector& z = options.grid.z;
    kernel_.resize(z.size(), static_cast<Index>(starts_.size()));
    for (Index j = 0; j < kernel_.cols(); ++j) {
      watch.poll_at(j);
      const double depth = points_[starts_[j]].position[kVertical];
      kernel_.col(j) = -0.5 * ((z.array() - depth) / options.depth_bandwidth).square();
    }
    numerics::exp_array(kernel_.data(), kernel_.size(), kernel_.data());
  }

  /// One Moments for each depth, over `lag` ticks.
  [[nodiscard]] std::vector<Moments> at_lag(Index lag) const {
    const Index count = std::partition_point(starts_.begin(), starts_.end(),
                                             [&](Index i) { return points_[i].ahead >= lag; }) -
                        starts_.begin();
    watch_.poll();
    const Terms terms = terms_at(lag, count);
    Terms sums = Terms::Zero(kernel_.rows(), kTerms);
    numerics::vectorised([count, watch = watch_, depths = kernel_.rows(), kernel = kernel_.data(),
                          in = terms.data(), out = sums.data()](auto pack) CATCHABILITY_KERNEL {
      using T = typename decltype(pack)::Type;
      for (Index j = 0; j < count; ++j) {
        watch.poll_at(j);
        for (Index lane = 0; lane < kTerms; lane += T::lanes) {
          const T term = T::load(in + j * kTerms + lane);
          for (Index i = 0; i < depths; ++i) {
            double* sum = out + i * kTerms + lane;
            (T::load(sum) + term * kernel[j * depths + i]).store(sum);
          }
        }
      }
    });
    std::vector<Moments> moments;
    moments.reserve(sums.rows());
    for (Index i = 0; i < sums.rows(); ++i) moments.push_back(from_sums(&sums(i, 0)));
    return moments;
  }

 private:
  /// Eight an axis: 1 and d, then d^0 to d^4 without outliers, then one unused. After those, for
  /// displacements that both axes keep: 1, dy, dz and dy dz.
  static constexpr Index kTerms = 24;
  static constexpr double kLeastWeight = 5;
  using Terms = Eigen::Matrix<double, Eigen::Dynamic, kTerms, Eigen::RowMajor>;

  [[nodiscard]] Terms terms_at(Index lag, Index count) const {
    Terms terms = Terms::Zero(count, kTerms);
    for (int axis = 0; axis < 2; ++axis) {
      std::vector<double> moves;
      moves.reserve(count);
      for (Index j = 0; j < count; ++j) {
        const auto& from = points_[starts_[j]].position;
        if (axis == kVertical && !in_open_water(options_, from[kVertical])) continue;
        const double move = points_[starts_[j] + lag].position[axis] - from[axis];
        // Mirrored by the side on which it starts; folding positions would bend a crossing track.
        moves.push_back(axis == kAthwart && from[kAthwart] < 0 ? -move : move);
        terms.row(j).segment<2>(8 * axis) << 1, moves.back();
      }
      const Fences fences(std::move(moves));
      for (Index j = 0; j < count; ++j) {
        double* term = &terms(j, 8 * axis);
        term[2] = fences.hold(term[1]) ? term[0] : 0;
        for (int power = 1; power <= 4; ++power) term[2 + power] = term[1 + power] * term[1];
      }
    }
    for (Index j = 0; j < count; ++j) {
      const double* t = &terms(j, 0);
      terms.row(j).segment<4>(16) << t[2] * t[10], t[3] * t[10], t[2] * t[11], t[3] * t[11];
    }
    return terms;
  }

  static Moments from_sums(const double* sums) {
    Moments moments;
    for (int axis = 0; axis < 2; ++axis) {
      const double* sum = sums + 8 * axis;
      if (!(sum[2] >= kLeastWeight)) continue;
      const double s = sum[1] / sum[0];
      const double second = (sum[4] - s * (2 * sum[3] - s * sum[2])) / sum[2];
      const double fourth =
          (sum[6] - s * (4 * sum[5] - s * (6 * sum[4] - s * (4 * sum[3] - s * sum[2])))) / sum[2];
      const double spread = std::sqrt(fourth - second * second);
      moments.mean[axis] = s;
      moments.variance[axis] = second;
      moments.count[axis] = sum[2];
      moments.weight[axis] = spread > 1e-6 * second && second > 1e-6 * s * s ? sum[2] / spread : 0;
    }
    const double* both = sums + 16;
    const auto [y, z] = moments.mean;
    if (both[0] >= kLeastWeight) {
      moments.covariance = (both[3] - z * both[1] - y * both[2]) / both[0] + y * z;
    }
    return moments;
  }

  const std::vector<Lattice::Point>& points_;
  std::vector<Index> starts_;
  const EstimationOptions& options_;
  Watch watch_;
  Matrix kernel_;  ///< (depths, starts)
};

}  // namespace catchability::availability::detail
