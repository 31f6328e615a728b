// The search for the maximum of the marginal likelihood: VM, VLMi and VLMis.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "catchability/calibration/model.hpp"
#include "catchability/calibration/pair_likelihood.hpp"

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
    likelihood_.reset_rules(0);
    numerics::Maximum best = numerics::maximise(objective, start, box, {0.2, 1e-3, 1, 3});
    likelihood_.reset_rules(1);
    best = numerics::maximise(objective, best.x, box, {2e-3, 1e-3, 1, 3});
    for (int round = 0; round < 60; ++round) {
      const Vector from = best.x;
      const auto accuracy = likelihood_.refine(
          basis_.size() == 0 ? from : Vector(basis_.lazyProduct(from)), 0.8 * kQuadratureTolerance);
      best = numerics::maximise(objective, from, box, {1e-7, 3 * accuracy.error + 1e-8, 2, 5});
      if (best.converged && (best.x - from).cwiseAbs().maxCoeff() < 0.01) {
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
  PairLikelihood& likelihood_;
  Integral integral_;
  Matrix basis_;
  double error_ = numerics::kNaN;
};

struct MarginalMaximum : numerics::Maximum {
  double quadrature_error = numerics::kNaN;
};

/// Starts from which a second maximum may be reached. These likelihoods can have one at sd = 0
/// and another beyond, but not if every sd is well clear of zero.
inline std::vector<Vector> rival_starts(const numerics::Maximum& found, int effects) {
  const Matrix covariance = numerics::covariance_from(found.at.hessian);
  std::vector<Vector> starts;
  for (Index a = found.x.size() - effects; a < found.x.size(); ++a) {
    const double sd = std::abs(found.x[a]);
    if (sd > 3 * std::sqrt(covariance(a, a))) continue;
    for (const double other : {0.0, 2.5}) {
      if (std::abs(sd - other) < 0.05) continue;
      starts.push_back(found.x);
      starts.back()[a] = other;
    }
  }
  return starts;
}

/// `sparse` data are too thin for Laplace's approximation to show where the maxima lie.
inline MarginalMaximum maximise_marginal(PairLikelihood& likelihood, Method method,
                                         const Vector& beta, bool sparse) {
  const int effects = likelihood.effects();
  const auto box = parameter_box(likelihood.columns(), effects, kLargestSd);
  const bool exact = method == Method::quadrature;
  Climber climb(likelihood, exact ? Integral::quadrature : Integral::laplace);
  const auto scout = [&](const Vector& start) {
    const double tolerance = exact ? 1e-2 : 1e-9;
    return numerics::maximise(likelihood.objective(Integral::laplace), start, box,
                              {tolerance, 1e-8, 1});
  };
  MarginalMaximum best;
  const auto consider = [&](const numerics::Maximum& candidate) {
    const bool better = candidate.converged == best.converged
                            ? !(candidate.at.value <= best.at.value + 1e-6)
                            : candidate.converged;
    if (better) best = {candidate, climb.quadrature_error()};
  };

  Vector start = Vector::Constant(likelihood.parameters(), 0.5);
  start.head(beta.size()) = beta;
  const numerics::Maximum first = scout(start);
  consider(exact ? climb(first.x, box) : first);
  for (const Vector& rival : rival_starts(best, effects)) {
    if (exact && sparse) {
      consider(climb(rival, box));
      continue;
    }
    const numerics::Maximum other = scout(rival);
    const Vector apart = other.x.tail(effects).cwiseAbs() - first.x.tail(effects).cwiseAbs();
    if (!exact) consider(other);
    if (exact && apart.cwiseAbs().maxCoeff() > 0.1) consider(climb(other.x, box));
  }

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
