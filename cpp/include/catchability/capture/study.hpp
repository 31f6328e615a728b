// One replicate of a simulation study of the capture models.
#pragma once

#include <cmath>
#include <cstdint>
#include <vector>

#include "catchability/capture/replicates.hpp"
#include "catchability/numerics/study.hpp"

namespace catchability::capture::detail {

enum class Interval : std::int8_t { wald, profile, calibrated };

/// Which parameter of which model a target is. The models are 0 for 1, 1 for 2b and 2 for 3.
struct Reading {
  int model;
  Index parameter;
  Interval interval;
};

/// Whether the calibrated interval holds an abundance: a Monte Carlo test of its likelihood ratio,
/// which stops as soon as the remaining surveys cannot change the verdict.
inline bool calibrated_accepts(const Design& design, const Truth& null, double ratio,
                               const Options& options, Index surveys, std::uint64_t seed,
                               Watch watch) {
  const auto needed = static_cast<Index>(std::floor((surveys + 1) * (1 - options.level) + 1e-9));
  Index larger = 0;
  for (Index i = 0; i < surveys && larger < needed; ++i) {
    numerics::Stream stream(seed, i);
    larger += simulated_ratio(design, null, options.method, stream, watch) >= ratio;
  }
  return larger >= needed;
}

struct StudyReplicate {
  Hauls hauls;  ///< With the lengths and ages that the truth or any model needs, in every haul.
  Index size;   ///< Hauls to draw from them with replacement, or 0 to use them as they are.
  Truth truth;
  double school;
  Options options;
  Index calibration_surveys;
  std::vector<Reading> readings;

  void operator()(numerics::Stream& stream, std::vector<numerics::Outcome>& outcomes,
                  Watch watch) const {
    std::vector<Index> rows(size > 0 ? size : hauls.rows());
    for (std::size_t i = 0; i < rows.size(); ++i) {
      rows[i] = size > 0 ? stream.below(hauls.rows()) : static_cast<Index>(i);
    }
    Hauls survey = hauls;
    std::vector<std::vector<double>> storage;
    storage.reserve(5);
    for (auto* column : {&survey.count, &survey.distance, &survey.fraction, &survey.mean_length,
                         &survey.mean_age}) {
      if (column->empty()) continue;
      auto& values = storage.emplace_back();
      for (const Index row : rows) values.push_back((*column)[row]);
      *column = values;
    }
    Design design = prepare(survey);
    design.x_scale = (design.x_scale.array() > 0).select(design.x_scale, 1.0);
    const Vector count = simulate(design, truth, stream, school).count;
    survey.count = {count.data(), count.size()};
    const auto seed = static_cast<std::uint64_t>(stream.uniform() * 0x1p52);
    for (int model = 0; model < 3; ++model) read(survey, model, seed, outcomes, watch);
  }

 private:
  void read(Hauls survey, int model, std::uint64_t seed, std::vector<numerics::Outcome>& outcomes,
            Watch watch) const {
    std::vector<std::size_t> wanted;
    for (std::size_t j = 0; j < readings.size(); ++j) {
      if (readings[j].model == model) wanted.push_back(j);
    }
    if (wanted.empty()) return;
    if (model != 1) survey.mean_length = {};
    if (model != 2) survey.mean_age = {};
    const Design design = prepare(survey);
    if (!obstacle(design).empty()) {
      for (const auto j : wanted) outcomes[j].status = Status::not_identified;
      return;
    }
    Search search(design, options.method, watch);
    const Maxima found = search.run();
    const Fit wald = judged(search, found, {options.method, options.level, Profile::none});
    for (const auto j : wanted) {
      const Reading& reading = readings[j];
      numerics::Outcome& outcome = outcomes[j] = numerics::outcome_of(wald, reading.parameter);
      if (reading.interval == Interval::profile) {
        const Fit fit = judged(search, found, {options.method, options.level, Profile::abundance});
        outcome = numerics::outcome_of(fit, reading.parameter);
      } else if (reading.interval == Interval::calibrated && !std::isnan(outcome.estimate)) {
        // Coverage needs only the test at the truth. A miss lies on the estimate's side of it.
        const Maximum held = search.best_at(design.scarcity(truth.abundance), found.best.x);
        const double ratio = 2 * (found.best.at.value - held.at.value);
        const bool covers = calibrated_accepts(design, design.truth(held.x), ratio, options,
                                               calibration_surveys, seed, watch);
        outcome.lower = covers ? 0 : outcome.estimate;
        outcome.upper = covers ? kInfinity : outcome.estimate;
      }
    }
  }
};

}  // namespace catchability::capture::detail
