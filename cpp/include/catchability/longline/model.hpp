// The input of the longline methods, their options and their results.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "catchability/estimates.hpp"
#include "catchability/execution.hpp"

namespace catchability::longline {

/// One row a set: its soak time, and its hooks by how they came back. Rates are per hook and unit
/// of soak time. A set with no hook in any class is passed over.
struct Sets {
  Span<double> soak, baited, empty, target, other;

  [[nodiscard]] Index rows() const { return soak.size(); }
  [[nodiscard]] Sets slice(Index first, Index last) const {
    return {soak.slice(first, last), baited.slice(first, last), empty.slice(first, last),
            target.slice(first, last), other.slice(first, last)};
  }
};

/// Each with its parameters, in order.
enum class Model : std::int8_t {
  cpue,      ///< target_rate
  sem1,      ///< target_rate, other_rate, variance
  sem2,      ///< target_rate, other_rate, empty_rate, variance
  mem1,      ///< target_rate, other_rate, escape (of the other species)
  mem2,      ///< target_rate, other_rate, escape (of all species)
  mem,       ///< target_rate, other_rate and, unless other_escape is given, escape
  regular,   ///< total_rate, target_share, other_share
  hovgard,   ///< total_rate
  adjusted,  ///< target_rate: the mean over sets of CPUE times the adjustment factor
  censored,  ///< target_rate (the mean over sets), variance (of its log between sets)
};

enum class StandardError : std::int8_t {
  sandwich,  ///< Observed information, with sets as clusters.
  fisher,    ///< The model's own, which takes hooks to be independent.
};

struct Options {
  Model model = Model::mem1;
  StandardError se = StandardError::sandwich;
  double level = 0.95;
  bool mean_soak = false;              ///< Give every set the mean soak, and use the closed forms.
  bool profile = false;                ///< Profile limits, where the model has a likelihood.
  double target_escape = 0;            ///< For Model::mem.
  std::optional<double> other_escape;  ///< For Model::mem.
  double censor_at = 0.95;  ///< Model::censored: the share of baits lost that censors a set.
};

struct Fit : Estimates {
  using Estimates::Estimates;
  /// Pearson's, of the multinomial model, whichever was fitted: 1 if hooks are independent.
  double dispersion = numerics::kNaN;
  /// The largest ratio of a parameter's sandwich error to its Fisher error.
  double error_ratio = numerics::kNaN;
};

struct BetaPrior {
  double a = 1, b = 1;
};

struct PosteriorOptions {
  Model model = Model::mem1;  ///< mem1, mem2, or mem for the full model.
  Index draws = 10000;
  std::uint64_t seed = 0;
  std::uint32_t group = 0;  ///< Surveys that share a seed need different numbers.
  BetaPrior rate;           ///< Of each rate, so it depends on the unit of time.
  BetaPrior escape;         ///< Of the one escape probability, or in the full model the others'.
  BetaPrior target_escape;  ///< In the full model.
  /// Take sets, not hooks, to be independent. The draws then form a Markov chain.
  bool between_sets = false;
};

struct Posterior {
  Status status = Status::converged;
  std::string message;
  /// (parameters, draws), NaN if not identified: target_rate, other_rate and escape, or in the full
  /// model the two rates, target_escape and other_escape.
  RowMatrix draws;
};

/// The hooks of one set, or of several together.
struct Hooks {
  double baited = 0, empty = 0, target = 0, other = 0;

  [[nodiscard]] double taken() const { return empty + target + other; }
  [[nodiscard]] double fished() const { return baited + taken(); }
};

}  // namespace catchability::longline
