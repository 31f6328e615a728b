// Predicted pair effects.
#pragma once

#include <cmath>

#include "catchability/calibration/pair_likelihood.hpp"

namespace catchability::calibration::detail {

/// (pairs, effects) each: the conditional modes of sd o u, and their conditional standard
/// deviations with the parameters taken as known.
struct PairEffects {
  Matrix mode, sd;
};

inline PairEffects pair_effects(const Design& design, const Vector& beta, const Vector& sd) {
  const Index effects = sd.size();
  PairEffects result{Matrix(design.pairs(), effects), Matrix(design.pairs(), effects)};
  if (effects == 0 || design.pairs() == 0) return result;
  PairLikelihood likelihood(design, static_cast<int>(effects));
  Vector theta(likelihood.parameters());
  theta << beta, sd;
  numerics::Derivatives unused;
  likelihood.evaluate(Integral::maximised, theta, unused);

  PairBlocks& blocks = likelihood.blocks();
  for (Index slot = 0; slot < design.pairs(); ++slot) {
    Matrix curvature = Matrix::Identity(effects, effects);
    for (int d = 0; d < effects; ++d) {
      for (int e = 0; e < effects; ++e) {
        const Index item = blocks.information_item() + numerics::triangle_index(d, e);
        curvature(d, e) += sd[d] * sd[e] * blocks.state(slot, item);
      }
    }
    const Matrix covariance = numerics::covariance_from(-curvature);
    for (int d = 0; d < effects; ++d) {
      const Index pair = blocks.pair_in_slot[slot];
      result.mode(pair, d) = sd[d] * blocks.state(slot, PairBlocks::kMode + d);
      result.sd(pair, d) = sd[d] * std::sqrt(covariance(d, d));
    }
  }
  return result;
}

}  // namespace catchability::calibration::detail
