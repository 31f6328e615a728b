// The likelihood of a whole design, summed over blocks, and the choice of quadrature rules.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "catchability/calibration/block_kernel.hpp"
#include "catchability/numerics/newton.hpp"

namespace catchability::calibration::detail {

/// Values leave out loglik_constant. Modes and rules persist from one call to the next.
class PairLikelihood {
 public:
  /// `effects` is 1 or 2. A model with none uses 1, and holds its sd at zero.
  PairLikelihood(const Design& design, int effects)
      : blocks_(design),
        effects_(effects),
        run_(choose_kernel(effects, blocks_.columns)),
        rules_(blocks_.size(), {0, 0}),
        derivatives_((parameters() + numerics::triangle_size(parameters())) * lanes()),
        scratch_(blocks_.blocks.front().rows * lanes()) {}

  [[nodiscard]] int columns() const { return blocks_.columns; }
  [[nodiscard]] int effects() const { return effects_; }
  [[nodiscard]] int parameters() const { return columns() + effects_; }
  PairBlocks& blocks() { return blocks_; }

  void evaluate(Integral integral, const Vector& theta, numerics::Derivatives& out) {
    std::fill(derivatives_.begin(), derivatives_.end(), 0.0);
    out.reset(parameters());
    const bool current = integral == Integral::quadrature && is_last(theta);
    for (Index block = 0; block < blocks_.size(); ++block) {
      out.value += run(block, integral, theta, current, rules_[block]).sum();
    }
    last_theta_ = theta;
    const auto total = [&](Index item) {
      return Eigen::Map<const Vector>(&derivatives_[item * lanes()], lanes()).sum();
    };
    for (int a = 0; a < parameters(); ++a) {
      out.gradient[a] = total(a);
      for (int b = 0; b <= a; ++b) {
        out.hessian(a, b) = out.hessian(b, a) =
            total(parameters() + numerics::triangle_index(a, b));
      }
    }
  }

  numerics::Objective objective(Integral integral) {
    return [this, integral](const Vector& theta, numerics::Derivatives& out) {
      evaluate(integral, theta, out);
    };
  }

  struct Accuracy {
    double error = 0;       ///< Sum over pairs and effects of |next rule - this rule|.
    double correction = 0;  ///< The same sum with signs: adding it gains a rule's accuracy.
  };

  /// Moves the worst block and effect up the ladder of rules until the error is within budget.
  Accuracy refine(const Vector& theta, double budget) {
    std::vector<Trial> trials(blocks_.size());
    for (Index block = 0; block < blocks_.size(); ++block) {
      trials[block].value = run(block, Integral::quadrature_value, theta, false, rules_[block]);
      for (int d = 0; d < effects_; ++d) try_finer(block, d, theta, trials[block]);
    }
    last_theta_ = theta;
    const int finest = static_cast<int>(numerics::rule_ladder().size()) - 2;
    while (true) {
      Accuracy total;
      for (const Trial& trial : trials) {
        total.error += trial.error[0] + trial.error[1];
        total.correction += trial.correction[0] + trial.correction[1];
      }
      if (!(total.error > budget)) return total;
      double worst = 0;
      for (Index block = 0; block < blocks_.size(); ++block) {
        for (int d = 0; d < effects_; ++d) {
          if (rules_[block][d] < finest) worst = std::max(worst, trials[block].error[d]);
        }
      }
      if (worst < 1e-3 * total.error / static_cast<double>(blocks_.size())) return total;
      for (Index block = 0; block < blocks_.size(); ++block) {
        Trial& trial = trials[block];
        for (int d = 0; d < effects_; ++d) {
          if (trial.error[d] < worst / 2 || rules_[block][d] == finest) continue;
          ++rules_[block][d];
          trial.value = trial.finer[d];
          try_finer(block, d, theta, trial);
          // While the rules are coarse, one effect's error hardly depends on the other's rule.
          const int other = 1 - d;
          if (effects_ == 2 && trial.error[other] > budget)
            try_finer(block, other, theta, trial);
          else if (effects_ == 2)
            trial.finer[other] = trial.value + trial.gap[other];
        }
      }
    }
  }

  /// The same rule for every block: the coarsest for the slope, and this one for the intercept.
  void reset_rules(int rule) { std::fill(rules_.begin(), rules_.end(), std::array{rule, 0}); }

 private:
  using Lanes = Eigen::Array<double, 8, 1, Eigen::DontAlign>;
  using Kernel = void (*)(PairBlocks&, const BlockTask&);

  /// One block under its rules, and with each effect's rule one step finer.
  struct Trial {
    Lanes value;
    std::array<Lanes, 2> finer, gap;
    std::array<double, 2> error{}, correction{};
  };

  static Kernel choose_kernel(int effects, int columns) {
    if (effects == 2) return columns == 2 ? run_block<2, 2> : run_block<2, 0>;
    if (columns == 1) return run_block<1, 1>;
    return columns == 2 ? run_block<1, 2> : run_block<1, 0>;
  }

  [[nodiscard]] Index lanes() const { return blocks_.lanes; }
  [[nodiscard]] bool is_last(const Vector& theta) const {
    return last_theta_.size() > 0 && theta == last_theta_;
  }

  Lanes run(Index block, Integral integral, const Vector& theta, bool mode_is_current,
            const std::array<int, 2>& rules) {
    const std::size_t needed =
        (blocks_.blocks[block].rows + numerics::rule_ladder()[rules[0]].size()) * lanes();
    if (scratch_.size() < needed) scratch_.resize(needed);
    Lanes values = Lanes::Zero();
    run_(blocks_, {block, integral, theta.data(), mode_is_current, rules, values.data(),
                   derivatives_.data(), scratch_.data()});
    return values;
  }

  void try_finer(Index block, int effect, const Vector& theta, Trial& trial) {
    auto rules = rules_[block];
    ++rules[effect];
    trial.finer[effect] = run(block, Integral::quadrature_value, theta, true, rules);
    trial.gap[effect] = trial.finer[effect] - trial.value;
    // Differences within rounding say nothing about the rule.
    const Lanes significant = (trial.gap[effect].abs() - 2e-15 * trial.value.abs()).max(0.0);
    trial.error[effect] = significant.sum();
    trial.correction[effect] = trial.gap[effect].sum();
  }

  PairBlocks blocks_;
  int effects_;
  Kernel run_;
  std::vector<std::array<int, 2>> rules_;
  std::vector<double> derivatives_, scratch_;
  Vector last_theta_;
};

}  // namespace catchability::calibration::detail
