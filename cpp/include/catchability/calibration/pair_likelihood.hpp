// The likelihood of a whole design, summed over blocks, and the choice of quadrature rules.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "catchability/calibration/kernels.hpp"
#include "catchability/execution.hpp"
#include "catchability/numerics/newton.hpp"

namespace catchability::calibration::detail {

/// Values leave out loglik_constant. Modes and rules persist from one call to the next.
class PairLikelihood {
 public:
  /// `effects` is 1 or 2. A model with none uses 1, and holds its sd at zero.
  PairLikelihood(const Design& design, int effects, bool for_quadrature = true,
                 numerics::Watch watch = {})
      : watch_(watch),
        blocks_(design, for_quadrature),
        effects_(effects),
        kernels_(choose_kernels(effects, blocks_.columns)),
        rules_(blocks_.size(), {1, 1}),
        derivatives_((parameters() + numerics::triangle_size(parameters())) * lanes()),
        values_(blocks_.size() * lanes()),
        scratch_(scratch_packs(blocks_.blocks.front().rows, 12) * lanes()) {}

  [[nodiscard]] int columns() const { return blocks_.columns; }
  [[nodiscard]] int effects() const { return effects_; }
  [[nodiscard]] int parameters() const { return columns() + effects_; }
  [[nodiscard]] const Vector& last_theta() const { return last_theta_; }
  PairBlocks& blocks() { return blocks_; }

  /// Quadrature ignores `mode_tolerance`, which is a ModeTask's.
  void evaluate(Integral integral, const Vector& theta, numerics::Derivatives& out,
                double mode_tolerance = kExactMode) {
    std::fill(derivatives_.begin(), derivatives_.end(), 0.0);
    out.reset(parameters());
    if (integral == Integral::quadrature) {
      find_modes(integral, theta, is_last(theta) ? numerics::kInfinity : kCentreTolerance);
      for (Index block = 0; block < blocks_.size(); ++block) {
        integrate(theta, {block, rules_[block], true});
      }
    } else {
      find_modes(integral, theta, mode_tolerance);
    }
    values_are_quadrature_ = integral == Integral::quadrature;
    out.value = Eigen::Map<const Vector>(values_.data(), blocks_.size() * lanes()).sum();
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

  numerics::Objective objective(Integral integral, double mode_tolerance = kExactMode) {
    return [this, integral, mode_tolerance](const Vector& theta, numerics::Derivatives& out) {
      evaluate(integral, theta, out, mode_tolerance);
    };
  }

  struct Accuracy {
    double error = 0;       ///< Sum over pairs and effects of |next rule - this rule|.
    double correction = 0;  ///< The same sum with signs: adding it gains a rule's accuracy.
  };

  /// Moves the worst block and effect up the ladder of rules until the error is within budget.
  Accuracy refine(const Vector& theta, double budget) {
    std::vector<Trial> trials(blocks_.size());
    const bool known = values_are_quadrature_ && is_last(theta);
    values_are_quadrature_ = false;
    if (!known) find_modes(Integral::quadrature, theta, kCentreTolerance);
    for (Index block = 0; block < blocks_.size(); ++block) {
      trials[block].value = known ? last_value(block) : value_of(block, theta, rules_[block]);
      for (int d = 0; d < effects_; ++d) try_finer(block, d, theta, trials[block]);
    }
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

  /// The same rules for every block, as positions in the ladder.
  void reset_rules(const std::array<int, 2>& rules) {
    std::fill(rules_.begin(), rules_.end(), rules);
    values_are_quadrature_ = false;
  }

 private:
  using Lanes = Eigen::Array<double, 8, 1, Eigen::DontAlign>;
  /// Nodes need only lie about the mode.
  static constexpr double kCentreTolerance = 1e-2;

  /// One block under its rules, and with each effect's rule one step finer.
  struct Trial {
    Lanes value;
    std::array<Lanes, 2> finer, gap;
    std::array<double, 2> error{}, correction{};
  };

  [[nodiscard]] Index lanes() const { return blocks_.lanes; }
  [[nodiscard]] bool is_last(const Vector& theta) const {
    return last_theta_.size() > 0 && theta == last_theta_;
  }

  KernelBuffers buffers(const Vector& theta) {
    return {theta.data(), values_.data(), derivatives_.data(), scratch_.data()};
  }

  void find_modes(Integral integral, const Vector& theta, double tolerance) {
    for (Index first = 0; first < blocks_.size(); first += kBlocksAtOnce) {
      const Index last = std::min(first + kBlocksAtOnce, blocks_.size());
      watch_.poll();
      kernels_.modes(blocks_, buffers(theta), {first, last, integral, tolerance});
    }
    last_theta_ = theta;
  }

  void integrate(const Vector& theta, const QuadratureTask& task) {
    const Index nodes = numerics::rule_ladder()[task.rules[0]].size();
    const std::size_t needed = scratch_packs(blocks_.blocks[task.block].rows, nodes) * lanes();
    if (scratch_.size() < needed) scratch_.resize(needed);
    // A poll costs as much as a small block.
    if (task.block % 16 == 0 || nodes * blocks_.blocks[task.block].rows > 500) watch_.poll();
    kernels_.quadrature(blocks_, buffers(theta), task);
  }

  Lanes value_of(Index block, const Vector& theta, const std::array<int, 2>& rules) {
    integrate(theta, {block, rules, false});
    return last_value(block);
  }

  [[nodiscard]] Lanes last_value(Index block) const {
    Lanes values = Lanes::Zero();
    std::copy_n(&values_[block * lanes()], lanes(), values.data());
    return values;
  }

  void try_finer(Index block, int effect, const Vector& theta, Trial& trial) {
    auto rules = rules_[block];
    ++rules[effect];
    trial.finer[effect] = value_of(block, theta, rules);
    trial.gap[effect] = trial.finer[effect] - trial.value;
    // Differences within rounding say nothing about the rule.
    const Lanes significant = (trial.gap[effect].abs() - 2e-15 * trial.value.abs()).max(0.0);
    trial.error[effect] = significant.sum();
    trial.correction[effect] = trial.gap[effect].sum();
  }

  numerics::Watch watch_;
  PairBlocks blocks_;
  int effects_;
  Kernels kernels_;
  std::vector<std::array<int, 2>> rules_;
  std::vector<double> derivatives_, values_, scratch_;
  Vector last_theta_;
  bool values_are_quadrature_ = false;  // At last_theta_, under rules_.
};

}  // namespace catchability::calibration::detail
