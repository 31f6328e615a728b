// The highest maximum of each model. These likelihoods often have several, one of them where a
// spline is straight.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <initializer_list>
#include <optional>
#include <utility>
#include <vector>

#include "catchability/calibration/smooth/climb.hpp"

namespace catchability::calibration::smooth::detail {

/// The bound on the size of each of psi's scale parameters. Phi is at least 0.01.
inline constexpr std::array<double, kBeta> kLargest{50, 20, 20, 20, 20, 10, 20, 20};
inline constexpr std::array<double, 2> kLogThetaRange{-40, 15};

constexpr bool is_spline(Index j) {
  return j == kSpline || j == kPairSpline || j == kDispersionSpline;
}

inline bool is_estimated(const Shape& shape, const Basis& basis, Index j) {
  return shape.has(j) && (basis.bends() || !is_spline(j));
}

/// A model's maximum.
struct Summit : Peak {
  bool skipped_breakdown = false;  ///< A climb went higher, but only by breaking down.
};

class Search {
 public:
  Search(const Design& design, const Basis& basis, numerics::Watch watch)
      : laplace_(design, basis, watch), basis_(basis) {
    const double control = design.control.sum();
    const double test = design.test.sum();
    origin_.psi.setZero(laplace_.parameters());
    origin_.psi[kBeta] = std::log(control / test) -
                         design.offset.dot(design.control + design.test) / (control + test);
    origin_.mode = laplace_.mode();
  }

  [[nodiscard]] Laplace& laplace() { return laplace_; }

  /// The binomial fit with a straight line, or with none.
  const Peak& regression(bool slope) {
    auto& peak = regressions_[slope ? 1 : 0];
    const Shape& shape = shape_of(slope ? Model::BI2 : Model::BI0);
    if (!peak) peak = polish(shape, climb(shape, origin_, origin_.psi));
    return *peak;
  }

  /// Fits the models that this one contains first, and never returns less than theirs.
  const Summit& summit(Model model) {
    auto& found = summits_[static_cast<std::size_t>(model)];
    if (found) return *found;
    const Shape& shape = shape_of(model);
    std::vector<const Peak*> parents;
    for (const Model parent : parents_of(model)) parents.push_back(&summit(parent));
    if (model == Model::BI0 || model == Model::BI2) parents = {&regression(model == Model::BI2)};
    std::stable_sort(parents.begin(), parents.end(),
                     [](const Peak* a, const Peak* b) { return a->value > b->value; });
    Contest contest{shape, *parents[0]};
    if (parents[0]->psi.size() == 0) return found.emplace();
    for (const Peak* parent : parents) {
      if (parent->psi.size() > 0) enter(contest, *parent, opened(shape, parent->psi));
    }
    for (const Index j : {kSpline, kPairSpline, kDispersionSpline}) try_other_sizes(contest, j);
    if (shape.dispersion == Form::curve) try_steep_dispersion(contest);
    return found.emplace(finish(contest));
  }

  /// A shorter search, from the maximum of like data. `state` is psi, then the border's mode.
  Summit summit_near(Model model, const Vector& state) {
    const Peak from = resume(state);
    Contest contest{shape_of(model), {}};
    enter(contest, from, opened(contest.shape, from.psi));
    if (contest.best.outcome != Outcome::converged) return summit(model);
    try_other_sizes(contest, kSpline);
    return finish(contest);
  }

  [[nodiscard]] Peak resume(const Vector& state) const {
    Peak from = origin_;
    from.psi = state.head(laplace_.parameters());
    from.mode.head(kBorder) = state.tail(kBorder);
    return from;
  }

  /// Climbs from psi, with the effects of `from` as a start. An sd that is zero stays so.
  Peak climb(const Shape& shape, const Peak& from, const Vector& psi, const Guide& guide = {}) {
    carry_effects(from, psi);
    Chart chart;
    chart.logged = shape.dispersion == Form::curve && psi[kDispersion] != 0;
    Vector x = psi;
    if (chart.logged) x[kDispersion] = std::log(psi[kDispersion] * psi[kDispersion]);
    numerics::Box box = bounds(shape, chart.logged);
    for (const Index j : kSds) {
      if (psi[j] == 0 && (j != kIntercept || psi[kCross] == 0)) box.fix(j, 0);
    }
    if (psi[kIntercept] == 0 && psi[kCross] == 0) box.fix(kCross, 0);
    return Climb(laplace_, std::move(chart), std::move(box), guide)
        .run(x, guide.measured ? 1e-9 : 1e-6);
  }

  [[nodiscard]] numerics::Box bounds(const Shape& shape, bool logged) const {
    auto box = numerics::Box::unbounded(laplace_.parameters());
    for (Index j = 0; j < laplace_.parameters(); ++j) {
      box.upper[j] = j < kBeta ? kLargest[j] : 200;
      if (!is_estimated(shape, basis_, j)) box.upper[j] = 0;
    }
    if (!logged) box.upper[kDispersionSlope] = box.upper[kDispersionSpline] = 0;
    box.lower = -box.upper;
    if (logged) {
      box.lower[kDispersion] = kLogThetaRange[0];
      box.upper[kDispersion] = kLogThetaRange[1];
    }
    return box;
  }

  /// Psi with each of the model's sds moved off zero, where its gradient vanishes.
  [[nodiscard]] Vector opened(const Shape& shape, Vector psi) const {
    constexpr std::array<double, kBeta> modest{0.1, 0.3, 0, 0.15, 0.1, 0.2, 0, 0.3};
    for (const Index j : kSds) {
      if (is_estimated(shape, basis_, j) && psi[j] == 0) psi[j] = modest[j];
    }
    return psi;
  }

 private:
  /// Gains smaller than this do not justify a further parameter.
  static constexpr double kTie = 2e-6;

  struct Contest {
    const Shape& shape;
    Peak best;
    double highest_breakdown = -numerics::kInfinity;
    Peak floor = best;  ///< The best of the models contained.
    bool climbed = false;
  };

  Outcome enter(Contest& contest, const Peak& from, const Vector& psi) {
    Peak peak = climb(contest.shape, from, psi, {contest.climbed ? &contest.best : nullptr, &from});
    const Outcome outcome = peak.outcome;
    if (outcome == Outcome::broke_down) {
      contest.highest_breakdown = std::max(contest.highest_breakdown, peak.value);
    } else if (outcome != Outcome::merged && peak.value > contest.best.value + kTie) {
      contest.best = std::move(peak);
      contest.climbed = true;
      // Left all but straight, this spline would double the work of the climbs that start here.
      double& spline = contest.best.psi[kDispersionSpline];
      if (std::abs(spline) < 1e-3) spline = 0;
    }
    return outcome;
  }

  /// Looks for another maximum where one spline is much rougher, and where it is straight.
  void try_other_sizes(Contest& contest, Index j) {
    if (!is_estimated(contest.shape, basis_, j)) return;
    const Peak from = contest.best;
    const double rough = j == kDispersionSpline ? 1.5 : 1;
    if (j == kDispersionSpline && from.psi[kDispersion] == 0) {
      enter(contest, from, with(opened(contest.shape, from.psi), j, rough));
      return;
    }
    const double size = std::abs(from.psi[j]);
    if (size < rough) enter(contest, from, with(from.psi, j, std::max(rough, 3 * size)));
    if (size > 0.02) enter(contest, from, with(from.psi, j, 0));
  }

  /// Looks for a maximum where only the shortest fish, or the longest, are over-dispersed.
  /// Where there is one there are often several, so a steeper start follows.
  void try_steep_dispersion(Contest& contest) {
    const Peak from = contest.best;
    const Vector& knots = basis_.knots();
    for (const auto& [side, end] : {std::pair(-1.0, knots[0]), {1.0, knots[knots.size() - 1]}}) {
      for (const auto& [slope, half_log_theta] : {std::pair(8.0, 1.0), {14.0, 2.5}}) {
        Vector psi = with(from.psi, kDispersionSpline, 0);
        psi[kDispersionSlope] = side * std::min(slope, 30 / std::abs(end));
        psi[kDispersion] = std::exp(half_log_theta - psi[kDispersionSlope] * end / 2);
        if (enter(contest, from, psi) == Outcome::merged) break;
      }
    }
  }

  static Vector with(Vector psi, Index j, double value) {
    psi[j] = value;
    return psi;
  }

  /// Starts the effects so that no spline is larger than it was.
  void carry_effects(const Peak& from, const Vector& psi) {
    const auto ratio = [&](Index j) {
      return std::abs(psi[j]) > std::abs(from.psi[j]) ? from.psi[j] / psi[j] : 1;
    };
    Vector& mode = laplace_.mode();
    mode = from.mode;
    mode.head(kWiggles) *= ratio(kSpline);
    mode.segment(kWiggles, kWiggles) *= ratio(kDispersionSpline);
    laplace_.layout().scale_effects(mode, 2, kEffects, ratio(kPairSpline));
  }

  Summit finish(Contest& contest) {
    if (contest.climbed) zero_small_sds(contest.best);
    Peak peak = polish(contest.shape, contest.best);
    if (peak.outcome == Outcome::broke_down || peak.value < contest.floor.value - 1e-9) {
      contest.highest_breakdown = std::max(contest.highest_breakdown, peak.value);
      peak = std::move(contest.floor);
    }
    const bool skipped = contest.highest_breakdown > peak.value + 1e-3;
    return {std::move(peak), skipped};
  }

  /// A climb only nears zero. This puts there whatever loses nothing by it.
  void zero_small_sds(Peak& peak) {
    Vector gradient;
    const auto attempt = [&](std::initializer_list<Index> group) {
      Vector psi = peak.psi;
      for (const Index j : group) psi[j] = 0;
      const double moved = (psi - peak.psi).cwiseAbs().maxCoeff();
      if (moved == 0 || moved > 0.2) return;
      laplace_.mode() = peak.mode;
      if (!(laplace_.evaluate(psi, gradient) > peak.value - kTie)) return;
      peak.psi = std::move(psi);
      peak.mode = laplace_.mode();
    };
    attempt({kIntercept, kCross, kSlope});
    for (const Index j : {kSpline, kPairSpline, kSlope, kDispersionSpline}) attempt({j});
    attempt({kDispersion, kDispersionSlope, kDispersionSpline});
  }

  /// Climbs again until a fresh Hessian confirms the maximum.
  Peak polish(const Shape& shape, Peak peak) {
    if (peak.psi.size() == 0) return peak;
    for (int round = 0; round < 6; ++round) {
      const double before = peak.value;
      peak = climb(shape, peak, peak.psi, {nullptr, nullptr, true});
      if (peak.outcome == Outcome::broke_down) return peak;
      if (peak.value < before + 1e-5) {
        peak.outcome = Outcome::converged;
        return peak;
      }
    }
    peak.outcome = Outcome::unfinished;
    return peak;
  }

  Laplace laplace_;
  const Basis& basis_;
  Peak origin_;
  std::array<std::optional<Peak>, 2> regressions_;
  std::array<std::optional<Summit>, kShapes.size()> summits_;
};

}  // namespace catchability::calibration::smooth::detail
