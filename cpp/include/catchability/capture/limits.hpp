// Profile-likelihood limits. Where the values within reach of the maximum fall into several
// stretches, the limits span them all.
#pragma once

#include <algorithm>
#include <cmath>

#include "catchability/capture/search.hpp"
#include "catchability/numerics/profile.hpp"

namespace catchability::capture::detail {

class Profiler {
 public:
  /// The limits lie where twice the log-likelihood has fallen by `cutoff`.
  Profiler(Search& search, const Maxima& found, double cutoff)
      : search_(search), design_(search.design()), found_(found), drop_(cutoff / 2) {}

  /// `side` is -1 for the lower limit and 1 for the upper.
  double abundance(double side) {
    if (side > 0 && within_reach(found_.collapsed)) return kInfinity;
    const double scarcity = coordinate(kScarcity, -side);
    return scarcity >= search_.box().upper[kScarcity] ? 0 : design_.abundance(scarcity);
  }

  double log_sigma(double side) {
    const double spread = coordinate(kSpread, side);
    if (spread <= search_.box().lower[kSpread]) return -kInfinity;
    return spread >= search_.box().upper[kSpread] ? kInfinity : std::log(std::sinh(spread));
  }

  double slope(Index j, double side) {
    const double scaled = coordinate(kSlopes + j, side);
    return std::abs(scaled) >= kLargestSlope ? side * kInfinity : scaled / design_.x_scale[j];
  }

  /// This works on (log kappa, mu) in place of (scarcity, level).
  double mu(double side) {
    if (side < 0 && within_reach(found_.collapsed)) return -kInfinity;
    Maximum from = outermost([=](const Vector& x) { return side * to_mu(x)[kLevel]; });
    from.x = to_mu(from.x);
    Box box = search_.box();
    box.lower[kScarcity] = -30;
    const auto objective = [this](const Vector& x, Derivatives& out) { evaluate_in_mu(x, out); };
    const auto maximiser = [&](Vector start, const Box& held) {
      // Far from the ceiling the counts fix mu - log kappa, so the two must move together.
      Maximum stayed = numerics::maximise(objective, start, held, search_.newton());
      start[kScarcity] = std::fmin(start[kScarcity] + held.lower[kLevel] - start[kLevel], 0);
      Maximum moved = numerics::maximise(objective, start, held, search_.newton());
      return moved.converged && !(stayed.converged && stayed.at.value > moved.at.value) ? moved
                                                                                        : stayed;
    };
    const double limit = numerics::profile_limit(maximiser, from, box, kLevel, side, drop_);
    return std::abs(limit) >= box.upper[kLevel] ? side * kInfinity : limit;
  }

 private:
  [[nodiscard]] bool within_reach(const Maximum& top) const {
    return top.at.value > found_.best.at.value - drop_;
  }

  /// The maximum within reach that lies farthest out, with the value of the highest.
  template <class Distance>
  [[nodiscard]] Maximum outermost(Distance distance) const {
    const Maximum* chosen = &found_.best;
    for (const Maximum& top : found_.interior) {
      if (within_reach(top) && distance(top.x) > distance(chosen->x) + 1e-3) chosen = &top;
    }
    Maximum result = *chosen;
    result.at.value = found_.best.at.value;
    return result;
  }

  double coordinate(Index a, double side) {
    Maximum from = outermost([=](const Vector& x) { return side * x[a]; });
    from.x = search_.box().project(from.x);
    const double se = std::sqrt(numerics::covariance_from(from.at.hessian)(a, a));
    const double step = std::fmin(std::sqrt(2 * drop_) * se, from.x[kScarcity] > 0 ? 0.3 : 0.6);
    const auto maximiser = [this](const Vector& start, const Box& held) {
      return search_.best_within(start, held);
    };
    return numerics::profile_limit(maximiser, from, search_.box(), a, side * step, drop_);
  }

  static Vector to_mu(Vector theta) {
    theta[kScarcity] = std::log(std::fmax(std::expm1(theta[kScarcity]), 1e-3));
    theta[kLevel] += theta[kScarcity];
    return theta;
  }

  void evaluate_in_mu(const Vector& x, Derivatives& out) {
    Vector theta = x;
    theta[kScarcity] = std::log1p(std::exp(x[kScarcity]));
    theta[kLevel] -= x[kScarcity];
    search_.evaluate(theta, out);
    const double share = numerics::logistic(x[kScarcity]);
    Likelihood::change_variable(out, kScarcity, share, share * (1 - share));
    out.gradient[kScarcity] -= out.gradient[kLevel];
    out.hessian.row(kScarcity) -= out.hessian.row(kLevel);
    out.hessian.col(kScarcity) -= out.hessian.col(kLevel);
  }

  Search& search_;
  const Design& design_;
  const Maxima& found_;
  double drop_;
};

}  // namespace catchability::capture::detail
