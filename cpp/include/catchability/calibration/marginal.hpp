// The search for the maximum of the marginal likelihood: VM, VLMi and VLMis.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "catchability/calibration/model.hpp"
#include "catchability/calibration/pair_likelihood.hpp"
#include "catchability/calibration/starts.hpp"

namespace catchability::calibration::detail {

/// An sd of 10 means that pairs differ ten-thousandfold: no estimate beyond it says anything.
inline constexpr double kLargestSd = 10;
inline constexpr double kQuadratureTolerance = 1e-5;

/// The likelihood is even in each sd, so its sign is left free and 0 is an interior point.
inline numerics::Box parameter_box(int columns, int effects, double largest_sd) {
  auto box = numerics::Box::unbounded(columns + effects);
  box.lower.tail(effects).setConstant(-largest_sd);
  box.upper.tail(effects).setConstant(largest_sd);
  return box;
}

/// Maximises one of the likelihoods, in coordinates psi with theta = basis psi if a basis is set.
class Climber {
 public:
  Climber(PairLikelihood& likelihood, Integral integral)
      : likelihood_(likelihood), integral_(integral) {}

  void set_basis(Matrix basis) { basis_ = std::move(basis); }
  [[nodiscard]] double quadrature_error() const { return error_; }

  numerics::Maximum operator()(const Vector& start, const numerics::Box& box) {
    const numerics::Objective objective = [&](const Vector& psi, numerics::Derivatives& out) {
      if (basis_.size() == 0) return likelihood_.evaluate(integral_, psi, out);
      likelihood_.evaluate(integral_, basis_.lazyProduct(psi), out);
      out.gradient = Vector(basis_.transpose().lazyProduct(out.gradient));
      out.hessian = numerics::congruent(basis_.transpose(), out.hessian);
    };
    if (integral_ != Integral::quadrature) {
      return numerics::maximise(objective, start, box, {1e-9, 1e-8});
    }
    // Two cheap rules get close; then rules and estimates are refined in turn.
    likelihood_.reset_rules(first_rules(start, {1, 1}));
    numerics::Maximum best = numerics::maximise(objective, start, box, {0.2, 1e-3, 1, 3});
    likelihood_.reset_rules(first_rules(best.x, {2, 1}));
    best = numerics::maximise(objective, best.x, box, {2e-3, 1e-3, 1, 3});
    for (int round = 0; round < 60; ++round) {
      const Vector from = best.x;
      // The rules are judged at the latest evaluation if that is near, to reuse its values.
      Vector judged = basis_.size() == 0 ? from : Vector(basis_.lazyProduct(from));
      const double gap = (judged - likelihood_.last_theta()).cwiseAbs().maxCoeff();
      const double away = gap < kSameRules / 2 ? gap : 0;
      if (away > 0) judged = likelihood_.last_theta();
      const auto accuracy = likelihood_.refine(judged, 0.8 * kQuadratureTolerance);
      best = numerics::maximise(objective, from, box, {1e-7, 3 * accuracy.error + 1e-8, 2, 5});
      if (best.converged && away + (best.x - from).cwiseAbs().maxCoeff() < kSameRules) {
        best.at.value += accuracy.correction;
        error_ = accuracy.error;
        return best;
      }
      if (!best.at.finite()) break;
    }
    best.converged = false;
    return best;
  }

 private:
  /// Rules chosen at one point serve within this distance of it.
  static constexpr double kSameRules = 0.01;

  /// Where an sd is tiny the integrand is all but normal, and the coarsest rule may do.
  [[nodiscard]] std::array<int, 2> first_rules(const Vector& x, std::array<int, 2> rules) const {
    for (int d = 0; d < likelihood_.effects(); ++d) {
      if (std::abs(x[likelihood_.columns() + d]) < 0.03) rules[d] = 0;
    }
    return rules;
  }

  PairLikelihood& likelihood_;
  Integral integral_;
  Matrix basis_;
  double error_ = numerics::kNaN;
};

struct MarginalMaximum : numerics::Maximum {
  double quadrature_error = numerics::kNaN;
};

/// The Hessian predates the last Newton step. That matters for a small sd, where it changes fast
/// in the sd but slowly in the variance, so it is carried over on the scale of the variance.
inline void carry_hessian_over_last_step(numerics::Maximum& best, int effects) {
  Matrix& hessian = best.at.hessian;
  const Vector step = numerics::covariance_from(hessian).lazyProduct(best.at.gradient);
  for (Index a = best.x.size() - effects; a < best.x.size(); ++a) {
    const double before = best.x[a] - step[a];
    if (!(std::abs(step[a]) < 0.2 * std::abs(before))) continue;
    hessian(a, a) -= best.at.gradient[a] / before;
    hessian.row(a) *= best.x[a] / before;
    hessian.col(a) *= best.x[a] / before;
  }
}

inline MarginalMaximum maximise_marginal(PairLikelihood& likelihood, Method method,
                                         const Vector& beta, const Evidence& evidence) {
  const int effects = likelihood.effects();
  const auto box = parameter_box(likelihood.columns(), effects, kLargestSd);
  const bool exact = method == Method::quadrature;
  Climber climb(likelihood, exact ? Integral::quadrature : Integral::laplace);
  // Rough modes bring Laplace's estimate near, and it is finished only if it is the answer.
  const auto scout = [&](const Vector& start, const numerics::Box& within) {
    const numerics::Maximum near =
        numerics::maximise(likelihood.objective(Integral::laplace, kRoughMode), start, within,
                           {exact ? 1e-2 : 0.2, 1e-4, 1});
    if (exact) return near;
    return numerics::maximise(likelihood.objective(Integral::laplace), near.x, within,
                              {1e-9, 1e-8, 1});
  };
  MarginalMaximum best;
  const auto consider = [&](const numerics::Maximum& candidate) {
    const bool better = candidate.converged == best.converged
                            ? !(candidate.at.value <= best.at.value + 1e-6)
                            : candidate.converged;
    if (better) best = {candidate, climb.quadrature_error()};
  };

  const numerics::Maximum first = scout(first_start(likelihood.blocks(), beta, effects), box);
  consider(exact ? climb(first.x, box) : first);
  for (auto& [rival, held] : rival_starts(best, effects, evidence, exact)) {
    if (held >= 0) {
      numerics::Box holding = box;
      holding.fix(held, 0);
      rival = scout(rival, holding).x;
    }
    if (exact && evidence.sparse()) {
      consider(climb(rival, box));
      continue;
    }
    const numerics::Maximum other = scout(rival, box);
    const Vector apart = other.x.tail(effects).cwiseAbs() - first.x.tail(effects).cwiseAbs();
    if (!exact) consider(other);
    if (exact && apart.cwiseAbs().maxCoeff() > 0.1) consider(climb(other.x, box));
  }

  if (best.converged) carry_hessian_over_last_step(best, effects);
  for (Index a = likelihood.columns(); a < likelihood.parameters(); ++a) {
    if (best.x[a] < 0) {
      best.x[a] *= -1;
      best.at.hessian.row(a) *= -1;
      best.at.hessian.col(a) *= -1;
    }
    // Zero, if within a thousandth of a standard error of it.
    const double sd = best.x[a];
    if (sd < 0.05 && sd * sd * std::abs(best.at.hessian(a, a)) < 1e-6) best.x[a] = 0;
  }
  return best;
}

}  // namespace catchability::calibration::detail
