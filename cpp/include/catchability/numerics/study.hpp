// The loop of a simulation study, and what it keeps of each estimated quantity.
#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <mutex>
#include <vector>

#include "catchability/estimates.hpp"
#include "catchability/numerics/accumulators.hpp"
#include "catchability/numerics/parallel.hpp"
#include "catchability/numerics/random.hpp"

namespace catchability::numerics {

/// What one fit says of one quantity. As in Estimates, the unknown is NaN and the open infinite.
struct Outcome {
  Status status = Status::failed;
  double estimate = kNaN, lower = kNaN, upper = kNaN;
};

inline Outcome outcome_of(const Estimates& fit, Index parameter) {
  return {fit.status, fit.estimate[parameter], fit.lower[parameter], fit.upper[parameter]};
}

/// A quantity's true value, and the value whose rejection is its power. Either may be NaN.
struct Target {
  double truth = kNaN, null = kNaN;
};

/// One quantity's outcomes over replicates. A failed fit is counted, and its numbers ignored.
struct Tally {
  /// The first four are the values of Status.
  enum Count : std::int8_t { finite = 4, intervals, below_lower, above_upper, rejections, kCounts };
  /// An error beyond this counts as infinite, so that its fourth power cannot overflow.
  static constexpr double kLargestError = 1e70;

  std::array<std::int64_t, kCounts> counts{};
  std::array<ExactSum, 4> powers;  ///< Of the finite errors: the first to the fourth.
  OrderStatistics errors;          ///< Infinite ones too.

  void add(const Outcome& outcome, const Target& target) {
    ++counts[static_cast<std::size_t>(outcome.status)];
    if (outcome.status == Status::failed) return;
    add_error(outcome.estimate - target.truth);
    if (std::isnan(outcome.lower) || std::isnan(outcome.upper)) return;
    ++counts[intervals];
    if (target.truth < outcome.lower) ++counts[below_lower];
    if (target.truth > outcome.upper) ++counts[above_upper];
    if (target.null < outcome.lower || target.null > outcome.upper) ++counts[rejections];
  }

  void merge(const Tally& other) {
    for (std::size_t i = 0; i < counts.size(); ++i) counts[i] += other.counts[i];
    for (std::size_t i = 0; i < powers.size(); ++i) powers[i].merge(other.powers[i]);
    errors.merge(other.errors);
  }

  /// Passes every number of the state to an archive, which either stores or restores it.
  template <class Archive>
  void transfer(Archive& archive) {
    for (auto& count : counts) archive(count);
    for (auto& sum : powers) sum.transfer(archive);
    errors.transfer(archive);
  }

 private:
  void add_error(double error) {
    if (std::isnan(error)) return;
    if (std::abs(error) > kLargestError) return errors.add(std::copysign(kInfinity, error));
    errors.add(error);
    ++counts[finite];
    double power = 1;
    for (auto& sum : powers) sum.add(power *= error);
  }
};

/// Replicates [first, last) of one cell of a study.
struct Replicates {
  std::vector<Target> targets;
  std::uint64_t seed = 0;
  Index first = 0, last = 0;
};

/// Calls replicate(stream, outcomes[, within]) for each replicate. It simulates one data set from
/// the stream, fits it, and fills one Outcome for each target.
template <class Replicate>
std::vector<Tally> tally_replicates(const Replicates& replicates, const Execution& execution,
                                    Replicate replicate) {
  const auto& targets = replicates.targets;
  std::vector<Tally> tallies(targets.size());
  std::mutex mutex;
  parallel_for(replicates.last - replicates.first, execution,
               [&](Index i, const Execution& within) {
                 Stream stream(replicates.seed, replicates.first + i);
                 std::vector<Outcome> outcomes(targets.size());
                 run_job(replicate, within, stream, outcomes);
                 const std::scoped_lock lock(mutex);
                 for (std::size_t j = 0; j < targets.size(); ++j)
                   tallies[j].add(outcomes.at(j), targets[j]);
               });
  return tallies;
}

}  // namespace catchability::numerics
