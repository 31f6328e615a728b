// The global search for the maximum of a survey's likelihood.
//
// Abundance is a ceiling on the catches. The likelihood can peak with no ceiling (the collapsed
// model), with one just above the largest catch, or in between; and where abundance has
// covariates, once for each way of resting the ceiling on the catches.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "catchability/capture/likelihood.hpp"

namespace catchability::capture::detail {

/// Beyond this, efficiency is in effect 0 or 1.
inline constexpr double kLargestSigma = 60;
/// On a scaled covariate.
inline constexpr double kLargestSlope = 200;

struct Maxima {
  Maximum best, collapsed;
  std::vector<Maximum> interior;
};

/// The slopes of the edges of the upper convex hull of the points (x, y) with finite y.
inline std::vector<double> ceiling_slopes(const Vector& x, const Vector& y) {
  std::vector<std::pair<double, double>> points, hull;
  for (Index i = 0; i < x.size(); ++i) {
    if (std::isfinite(y[i])) points.emplace_back(x[i], y[i]);
  }
  std::sort(points.begin(), points.end());
  const auto slope = [](const auto& a, const auto& b) {
    return (b.second - a.second) / std::fmax(b.first - a.first, 1e-12);
  };
  for (const auto& point : points) {
    while (hull.size() > 1 &&
           slope(hull[hull.size() - 2], hull.back()) <= slope(hull.back(), point)) {
      hull.pop_back();
    }
    hull.push_back(point);
  }
  std::vector<double> slopes;
  for (std::size_t i = 1; i < hull.size(); ++i) {
    if (std::abs(slope(hull[i - 1], hull[i])) < 8) slopes.push_back(slope(hull[i - 1], hull[i]));
  }
  return slopes;
}

class Search {
 public:
  /// `addition`, if given, adds a further term to the log-likelihood.
  Search(const Design& design, Method method, Watch watch, numerics::Objective addition = {})
      : design_(design),
        likelihood_(design, method, watch),
        addition_(std::move(addition)),
        box_{Vector::Constant(design.parameters(), -kLargestSlope),
             Vector::Constant(design.parameters(), kLargestSlope)} {
    // The smallest sigma adds a negligible share to the Poisson variance of any count.
    const double least = std::fmin(0.02, 0.05 / std::sqrt(design.count.maxCoeff() + 1));
    box_.lower.head<3>() << 0, -280, least;
    box_.upper.head<3>() << 25, 280, std::asinh(kLargestSigma);
  }

  [[nodiscard]] const Design& design() const { return design_; }
  [[nodiscard]] const Box& box() const { return box_; }
  [[nodiscard]] double constant() const { return likelihood_.constant(); }
  void fix(Index parameter, double value) { box_.fix(parameter, value); }

  void evaluate(const Vector& theta, Derivatives& out) {
    likelihood_(theta, out);
    if (addition_) addition_(theta, out);
  }

  [[nodiscard]] numerics::NewtonOptions newton(double tolerance = 1e-6) const {
    return {tolerance, 5e-8 * static_cast<double>(design_.rows()), 4, 80};
  }

  /// The nearest maximum. One at the smallest sigma is taken on to sigma = 0.
  Maximum climb(const Vector& start, const Box& box, double tolerance = 1e-6) {
    const auto objective = [this](const Vector& theta, Derivatives& out) { evaluate(theta, out); };
    Maximum top = numerics::maximise(objective, start, box, newton(tolerance));
    // On a flat ridge Newton's method never finishes, but it soon stops gaining.
    for (int round = 0; round < 4 && !top.converged && top.at.finite(); ++round) {
      const double before = top.at.value;
      top = numerics::maximise(objective, top.x, box, newton(tolerance));
      top.converged = top.converged || top.at.value < before + 1e-4;
    }
    if (top.x[kSpread] > box_.lower[kSpread] || box.lower[kSpread] == box.upper[kSpread])
      return top;
    Box poisson = box;
    poisson.fix(kSpread, 0);
    return numerics::maximise(objective, top.x, poisson, newton(1e-9));
  }

  /// The maximum at one scarcity, from a single start.
  Maximum climb_at(double scarcity, const Vector& start, double tolerance = 1e-6) {
    Box held = box_;
    held.fix(kScarcity, scarcity);
    return climb(start, held, tolerance);
  }

  /// The maximum within a box that holds a parameter fixed, from `warm` and from fresh starts.
  Maximum best_within(const Vector& warm, const Box& box) {
    const bool free = box.lower[kScarcity] < box.upper[kScarcity];
    if (!free && design_.slopes() == 0 && design_.count.maxCoeff() >= kFewFish) {
      // Then there is one maximum, and the better start will do.
      const bool near = std::abs(warm[kScarcity] - box.lower[kScarcity]) < 0.05;
      Maximum top = climb(near ? warm : with_moments(box.project(warm)), box);
      if (top.converged && top.x[kSpread] > 0.2 && top.x[kLevel] < 1) return top;
    }
    Maximum best = climb(warm, box);
    for (Vector& start : slope_starts(warm)) {
      start = box.project(start);
      start[kScarcity] = free ? ceiling(start) : box.lower[kScarcity];
      keep_better(best, climb(with_moments(start), box));
    }
    if (auto patchy = climb_if_patchy(box, best.at.value)) keep_better(best, std::move(*patchy));
    return best;
  }

  Maximum best_at(double scarcity, const Vector& warm) {
    Box held = box_;
    held.fix(kScarcity, scarcity);
    return best_within(warm, held);
  }

  Maxima run() {
    Maxima found;
    const Vector origin = box_.project(Vector::Zero(design_.parameters()));
    found.collapsed = climb_at(0, with_moments(origin), 1e-3);
    for (Vector& start : slope_starts(found.collapsed.x)) {
      start[kScarcity] = ceiling(start);
      add(found, climb(with_moments(start), box_));
    }
    if (auto patchy = climb_if_patchy(box_, highest(found))) add(found, std::move(*patchy));
    if (highest(found) < found.collapsed.at.value + 0.02) {
      found.collapsed = climb_at(0, found.collapsed.x, 1e-8);
    }
    if (may_peak_near_collapse(found)) add(found, climb(found.collapsed.x, box_, 1e-8));
    found.best = found.collapsed;
    // Where the score points inwards any gain is real; elsewhere it must exceed the noise.
    const bool rises = found.best.x[kSpread] > 0 && found.best.at.gradient[kScarcity] > 0;
    double bar = found.collapsed.at.value + (rises ? -1e-5 : 1e-6);
    for (const Maximum& top : found.interior) {
      if (!(top.at.value > bar + (top.converged ? 0 : 1e-3))) continue;
      found.best = top;
      bar = top.at.value;
    }
    return found;
  }

  /// Theta with its level and spread set from the logit efficiencies that the counts suggest.
  [[nodiscard]] Vector with_moments(Vector theta) const {
    const Index rows = design_.rows();
    Eigen::ArrayXd fish = design_.exposure * design_.scale;
    if (design_.abundance_slopes() > 0) fish *= design_.abundance_effect(theta).array().exp();
    const double kappa = std::expm1(theta[kScarcity]);
    const Eigen::ArrayXd inverse = (design_.count.array() + 0.4).inverse();
    Eigen::ArrayXd v = (fish * inverse - kappa).max(0.5 * kappa * inverse.sqrt());
    numerics::log_array(v.data(), rows, v.data());
    const Index slopes = design_.efficiency_slopes;
    if (slopes > 0)
      v += design_.x.leftCols(slopes).lazyProduct(theta.segment(kSlopes, slopes)).array();
    const double empty = static_cast<double>((design_.count.array() == 0).count()) / rows;
    // Empty hauls hide how low efficiency goes.
    const double sigma = std::sqrt((v - v.mean()).square().mean()) * (1 + 1.3 * empty * empty);
    theta[kLevel] = -v.mean() - empty * empty * sigma;
    theta[kSpread] = std::asinh(std::fmax(sigma, 5 * box_.lower[kSpread]));
    return theta;
  }

 private:
  static constexpr double kFewFish = 15;

  static void keep_better(Maximum& best, Maximum other) {
    const double margin = best.converged == other.converged ? 0 : (best.converged ? 1e-4 : -1e-4);
    if (other.at.value > best.at.value + margin || std::isnan(best.at.value))
      best = std::move(other);
  }

  static void add(Maxima& found, Maximum top) {
    if (top.x[kScarcity] == 0) return keep_better(found.collapsed, std::move(top));
    if (std::isfinite(top.at.value)) found.interior.push_back(std::move(top));
  }

  static double highest(const Maxima& found) {
    double value = found.collapsed.at.value;
    for (const Maximum& top : found.interior) value = std::fmax(value, top.at.value);
    return value;
  }

  /// Whether the likelihood rises from the collapsed fit towards a maximum not yet found.
  [[nodiscard]] bool may_peak_near_collapse(const Maxima& found) const {
    const Derivatives& at = found.collapsed.at;
    if (found.collapsed.x[kSpread] == 0 || !(at.gradient[kScarcity] > 0)) return false;
    if (design_.slopes() > 0) return true;
    // NaN where the likelihood is not concave, and so does not peak nearby.
    const double step = numerics::covariance_from(at.hessian).col(kScarcity).dot(at.gradient);
    return std::none_of(found.interior.begin(), found.interior.end(), [&](const Maximum& top) {
      return top.converged && top.at.value > at.value - 1e-5 && !(step < 0.5 * top.x[kScarcity]);
    });
  }

  /// The scarcity that puts the ceiling a little above every catch.
  [[nodiscard]] double ceiling(const Vector& theta) const {
    Eigen::ArrayXd rate = design_.count.array() / design_.exposure.array();
    if (design_.abundance_slopes() > 0) rate *= (-design_.abundance_effect(theta)).array().exp();
    Index largest = 0;
    const double top = rate.maxCoeff(&largest);
    return design_.scarcity(top * (1 + 1 / std::sqrt(design_.count[largest] + 10)));
  }

  /// Few fish can also be explained by hauls that catch everything or nothing. Climbs from there,
  /// if that comes near `rival`.
  std::optional<Maximum> climb_if_patchy(const Box& box, double rival) {
    const auto caught = design_.count.array() > 0;
    if (caught.all() || (caught.count() >= 8 && design_.count.maxCoeff() >= kFewFish)) return {};
    // The zero-inflated Poisson's estimates, as if all hauls were alike.
    const auto hauls = static_cast<double>(caught.count());
    const double mean = design_.count.sum() / hauls;
    double fish = mean;
    for (int round = 0; round < 6; ++round) fish = -mean * std::expm1(-fish);
    const double share = std::fmin(hauls / design_.rows() * mean / fish, 0.98);
    constexpr double sigma = 10;
    Vector start = Vector::Zero(design_.parameters());
    const double abundance = fish * hauls / caught.select(design_.exposure, 0.0).sum();
    start.head<3>() << design_.scarcity(abundance),
        sigma * numerics::normal_quantile(share) - std::log(design_.scale / abundance),
        std::asinh(sigma);
    Derivatives at;
    evaluate(box.project(start), at);
    if (!(at.value > rival - 2.5)) return {};
    return climb(start, box);
  }

  /// Theta itself, then with no slopes, then with each ceiling that an abundance covariate allows.
  [[nodiscard]] std::vector<Vector> slope_starts(const Vector& theta) const {
    std::vector<Vector> starts{theta};
    if (design_.slopes() == 0) return starts;
    Vector flat = theta;
    flat.tail(design_.slopes()).setZero();
    flat = box_.project(flat);
    if (flat.tail(design_.slopes()) != theta.tail(design_.slopes())) starts.push_back(flat);
    const Vector log_rate = (design_.count.array() / design_.exposure.array()).log();
    for (Index j = design_.efficiency_slopes; j < design_.slopes(); ++j) {
      Vector start = theta;
      start[kSlopes + j] = 0;
      const Vector rest = log_rate - design_.abundance_effect(start);
      for (const double slope : ceiling_slopes(design_.x.col(j), rest)) {
        start[kSlopes + j] = slope;
        starts.push_back(start);
      }
    }
    return starts;
  }

  const Design& design_;
  Likelihood likelihood_;
  numerics::Objective addition_;
  Box box_;
};

}  // namespace catchability::capture::detail
