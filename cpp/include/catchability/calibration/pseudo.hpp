// Restricted pseudo-likelihood with the residual scale fixed at 1: VP, VLPi and VLPis.
//
// The usual scheme alternates between linearising the model and a REML fit, and can diverge. Its
// fixed point is solved for directly here: (beta, u) maximise the penalised likelihood, which is
// concave, and the variances are a root of the linearised model's REML score.
#pragma once

#include <algorithm>
#include <cmath>

#include "catchability/calibration/marginal.hpp"
#include "catchability/numerics/roots.hpp"

namespace catchability::calibration::detail {

class PseudoLikelihood {
 public:
  PseudoLikelihood(PairLikelihood& likelihood, const Vector& beta)
      : likelihood_(likelihood),
        columns_(likelihood.columns()),
        effects_(likelihood.effects()),
        theta_(Vector::Zero(likelihood.parameters())) {
    theta_.head(columns_) = beta;
  }

  /// False if the penalised likelihood could not be maximised at the solution.
  bool solve() {
    if (!solve_by_scoring()) solve_by_bracketing(effects_ - 1);
    return converged_;
  }

  [[nodiscard]] const Vector& theta() const { return theta_; }
  /// (X' V^-1 X)^-1
  [[nodiscard]] const Matrix& beta_covariance() const { return covariance_; }
  /// Expected REML information of the variances.
  [[nodiscard]] Matrix variance_information() const {
    return information_.topLeftCorner(effects_, effects_);
  }

 private:
  using Pair = Eigen::Vector2d;
  static constexpr double kLargestVariance = kLargestSd * kLargestSd;

  /// Fisher scoring with Broyden's updates, since the weights move with the variances.
  bool solve_by_scoring() {
    variance_ = {0.25, effects_ == 2 ? 0.25 : 0};
    update();
    // Inverse Jacobian of the scoring step, which is near -I as a function of the variances.
    Eigen::Matrix2d gain = Eigen::Matrix2d::Identity();
    Pair step = scoring_step();
    for (int iteration = 0; iteration < 40 && converged_; ++iteration) {
      if (step.dot(information_ * step) < 1e-12) return true;
      const Pair from = variance_;
      const Pair plain = from + step;
      const Pair accelerated = from + gain * step;
      const bool inside = (accelerated.array() > 0 || plain.array() <= 0).all();
      if (!inside || step.dot(information_ * gain * step) <= 0) gain.setIdentity();
      variance_ = (plain.array() <= 0).select(0.0, from + gain * step);
      variance_ = variance_.cwiseMin(4 * from + Pair::Ones()).cwiseMin(kLargestVariance);
      update();
      const Pair next = scoring_step();
      const Pair change = step - next;
      if (change.squaredNorm() > 0) {
        gain += (variance_ - from - gain * change) * change.transpose() / change.squaredNorm();
      }
      step = next;
    }
    return false;
  }

  /// The scoring step, confined to variances of zero or more.
  [[nodiscard]] Pair scoring_step() const {
    const auto alone = [&](int d, double other_step) {
      const double step = (score_[d] - information_(d, 1 - d) * other_step) / information_(d, d);
      return std::max(step, -variance_[d]);
    };
    if (effects_ == 1) return {alone(0, 0), 0};
    const Eigen::Matrix2d& h = information_;
    Pair both{h(1, 1) * score_[0] - h(0, 1) * score_[1], h(0, 0) * score_[1] - h(0, 1) * score_[0]};
    both /= h(0, 0) * h(1, 1) - h(0, 1) * h(0, 1);
    if (((variance_ + both).array() >= 0).all()) return both;
    const Pair first{alone(0, -variance_[1]), -variance_[1]};
    const Pair second{-variance_[0], alone(1, -variance_[0])};
    const auto gain = [&](const Pair& step) { return step.dot(score_ - information_ * step / 2); };
    return gain(first) >= gain(second) ? first : second;
  }

  /// Slow but sure: brackets variance d, solving for the one before it at every trial.
  void solve_by_bracketing(int d) {
    const auto bracket = [&](int effect, auto settle) {
      const auto score_at = [&](double sd) {
        variance_[effect] = sd * sd;
        settle();
        return score_[effect];
      };
      double low = 0;
      double at_low = score_at(low);
      for (int doubling = 6; doubling >= 0 && at_low > 0; --doubling) {
        const double high = std::ldexp(kLargestSd, -doubling);
        const double at_high = score_at(high);
        if (at_high <= 0) numerics::find_root(score_at, low, at_low, high, at_high, 1e-8);
        low = high;
        at_low = at_high;
      }
    };
    const auto solve_first = [&] { bracket(0, [&] { update(); }); };
    if (d == 0) return solve_first();
    bracket(1, solve_first);
  }

  /// Finds (beta, u) at the current variances, then the REML score and information there.
  void update() {
    theta_.tail(effects_) = variance_.head(effects_).cwiseSqrt();
    auto box = numerics::Box::unbounded(theta_.size());
    for (Index a = columns_; a < theta_.size(); ++a) box.fix(a, theta_[a]);
    // The pairs' sums predate the last Newton step, so that step must be negligible.
    const auto mode =
        numerics::maximise(likelihood_.objective(Integral::maximised), theta_, box, {1e-13, 1e-8});
    theta_ = mode.x;
    covariance_ = numerics::covariance_from(mode.at.hessian.topLeftCorner(columns_, columns_));
    converged_ = mode.converged && covariance_.allFinite();
    sum_over_pairs();
  }

  /// With N = Z' V^-1 X for a pair, rows n_d, and C the covariance of beta:
  ///   score_d = sum (S_d^2 - N_dd + n_d' C n_d) / 2
  ///   information_de = (sum (N_de^2 - 2 N_de n_d' C n_e) + tr(C B_d C B_e)) / 2, B_d = sum n_d
  ///   n_d'
  void sum_over_pairs() {
    PairBlocks& blocks = likelihood_.blocks();
    const auto pairs = static_cast<Index>(blocks.pair_in_slot.size());
    std::array<Matrix, 2> n{Matrix::Zero(pairs, columns_), Matrix::Zero(pairs, columns_)};
    score_.setZero();
    for (Index slot = 0; slot < pairs; ++slot) {
      const double* state = &blocks.state(slot, 0);
      const auto m = [&](int d, int j) {
        const Index item = blocks.information_item() + numerics::triangle_index(d, j);
        return d < effects_ && j < columns_ ? state[item * blocks.lanes] : 0.0;
      };
      // N = (I + M_zz diag(variance))^-1 M_zx
      const double a = 1 + m(0, 0) * variance_[0];
      const double b = m(1, 0) * variance_[1];
      const double c = m(1, 0) * variance_[0];
      const double e = 1 + m(1, 1) * variance_[1];
      const double scale = 1 / (a * e - b * c);
      for (int j = 0; j < columns_; ++j) {
        n[0](slot, j) = (e * m(0, j) - b * m(1, j)) * scale;
        n[1](slot, j) = (a * m(1, j) - c * m(0, j)) * scale;
      }
      for (int d = 0; d < effects_; ++d) {
        score_[d] += std::pow(state[(blocks.score_item() + d) * blocks.lanes], 2) / 2;
      }
    }
    information_.setIdentity();
    std::array<Matrix, 2> weighted;
    std::array<Matrix, 2> cb;
    for (int d = 0; d < effects_; ++d) {
      weighted[d] = n[d].lazyProduct(covariance_);
      cb[d] = weighted[d].transpose().lazyProduct(n[d]);
      score_[d] += (cb[d].trace() - n[d].col(d).sum()) / 2;
      for (int e = 0; e <= d; ++e) {
        const Vector cross = weighted[d].cwiseProduct(n[e]).rowwise().sum();
        const double own = n[d].col(e).dot(n[d].col(e) - 2 * cross);
        information_(d, e) = (own + cb[d].cwiseProduct(cb[e].transpose()).sum()) / 2;
        information_(e, d) = information_(d, e);
      }
    }
  }

  PairLikelihood& likelihood_;
  int columns_, effects_;
  Vector theta_;
  Matrix covariance_;
  Pair variance_ = Pair::Zero(), score_ = Pair::Zero();
  Eigen::Matrix2d information_ = Eigen::Matrix2d::Identity();
  bool converged_ = false;
};

}  // namespace catchability::calibration::detail
