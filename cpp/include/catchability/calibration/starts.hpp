// Where the search for a mixed model's maximum starts.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "catchability/calibration/blocks.hpp"
#include "catchability/numerics/newton.hpp"

namespace catchability::calibration::detail {

/// theta = (beta, sd) from the GLM, whose pair sums S and M the blocks must hold.
///
/// Each pair's S / M is taken as a normal estimate of its effect, with variance 1 / M, and each
/// effect's mean and variance get a few scoring steps. A slope's sums are first freed of the
/// intercept's.
inline Vector first_start(PairBlocks& blocks, const Vector& beta, int effects) {
  Vector theta = Vector::Zero(beta.size() + effects);
  theta.head(beta.size()) = beta;
  const auto pairs = static_cast<Index>(blocks.pair_in_slot.size());
  Eigen::ArrayXd score(pairs);
  Eigen::ArrayXd information(pairs);
  double variance = 0;
  for (int d = 0; d < effects; ++d) {
    for (Index slot = 0; slot < pairs; ++slot) {
      const double* state = &blocks.state(slot, 0);
      const auto s = [&](int j) { return state[(blocks.score_item() + j) * blocks.lanes]; };
      const auto m = [&](int k) { return state[(blocks.information_item() + k) * blocks.lanes]; };
      const double shared = d == 0 ? 0 : variance * m(1) / (1 + variance * m(0));
      const double moved = theta[0] - beta[0];
      score[slot] = d == 0 ? s(0) : s(1) - m(1) * moved - shared * (s(0) - m(0) * moved);
      information[slot] = d == 0 ? m(0) : m(2) - shared * m(1);
    }
    variance = 0.25;
    for (int step = 0; step < 3; ++step) {
      const Eigen::ArrayXd shrink = 1 / (1 + variance * information);
      const auto weight = shrink * information;
      const double shift = (shrink * score).sum() / weight.sum();
      const double excess = ((shrink * score - shift * weight).square() - weight).sum();
      const double next = variance + excess / weight.square().sum();
      if (!std::isfinite(next)) break;
      // Away from zero, which is stationary, and from where the normal estimates mislead.
      variance = std::clamp(next, 0.01, 1.0);
      theta[d] = beta[d] + std::clamp(shift, -1.0, 1.0);
    }
    theta[beta.size() + d] = std::sqrt(variance);
  }
  return theta;
}

/// How little the data say about the pair effects.
struct Evidence {
  Index mixed_pairs;  ///< Those in which both tows caught fish.
  double rows_per_pair;

  /// Too thin for Laplace's approximation to show where the maxima lie.
  [[nodiscard]] bool sparse() const { return mixed_pairs < 10; }
};

struct Rival {
  Vector start;
  Index held = -1;  ///< An sd to hold at zero until the other parameters have settled.
};

/// Starts from which a second maximum may be reached. There can be one at sd = 0 and another
/// beyond, unless the sd is well clear of zero. Where pairs hardly tell their own slope from their
/// intercept, there can also be one for each effect taking up all the variation.
inline std::vector<Rival> rival_starts(const numerics::Maximum& found, int effects,
                                       const Evidence& evidence, bool exact) {
  const Matrix covariance = numerics::covariance_from(found.at.hessian);
  // Far out, the maxima of Laplace's approximation are its own errors.
  const bool far = exact && evidence.mixed_pairs <= 3;
  std::vector<Rival> starts;
  for (Index a = found.x.size() - effects; a < found.x.size(); ++a) {
    const double sd = std::abs(found.x[a]);
    const auto add = [&](double other) {
      starts.push_back({found.x});
      starts.back().start[a] = other;
    };
    if (!(sd > 3 * std::sqrt(covariance(a, a)))) {
      if (sd >= 0.05) add(0);
      if (std::abs(sd - 2.5) >= 0.05) add(2.5);
      if (far) add(8);
    }
    const Index partner = a + 1 == found.x.size() ? a - 1 : a + 1;
    if (effects == 2 && (evidence.sparse() || evidence.rows_per_pair < 3) &&
        std::abs(found.x[partner]) > 1e-3) {
      add(std::min(2 * found.x.tail(2).norm(), 8.0));
      starts.back().held = partner;
    }
  }
  return starts;
}

}  // namespace catchability::calibration::detail
