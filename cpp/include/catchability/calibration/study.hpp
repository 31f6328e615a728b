// One replicate of a calibration study: split a design's catches anew, and fit each model.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "catchability/calibration/fit.hpp"
#include "catchability/calibration/replicates.hpp"
#include "catchability/numerics/study.hpp"

namespace catchability::calibration::detail {

/// The law of the intercept, or of the slope, between pairs.
struct PairLaw {
  double mean = 0, sd = 0;
  /// If positive, effects are log(G1 / G2) for gammas of this shape, and `sd` is not used.
  double gamma_shape = 0;

  double draw(numerics::Stream& stream) const {
    if (gamma_shape == 0) return mean + sd * stream.normal();
    const double first = stream.gamma(gamma_shape);
    return mean + std::log(first / stream.gamma(gamma_shape));
  }
};

struct Scenario {
  PairLaw intercept, slope;
  /// The pairs to draw, with replacement; 0 keeps those of the design.
  Index pairs = 0;
};

/// What to read from a fit: a parameter or, if `length` is a number, log relative efficiency at
/// that standardised length.
struct Reading {
  Index model = 0;  ///< A position among the study's models.
  Index parameter = 0;
  double length = numerics::kNaN;
};

class StudyReplicate {
 public:
  /// The tows must outlive this. `pairs_towed` counts the pairs without fish too.
  StudyReplicate(const Tows& tows, Index pairs_towed, const Scenario& scenario,
                 std::vector<Options> models, std::vector<Reading> readings)
      : tows_(tows),
        design_(prepare(tows, !tows.length.empty())),
        pairs_towed_(std::max(pairs_towed, design_.pairs())),
        scenario_(scenario),
        models_(std::move(models)),
        readings_(std::move(readings)) {
    if (tows.covariate_count > 0) throw InputError("a study's design has no covariates");
    for (const Reading& reading : readings_) {
      const Traits& model = traits(models_.at(reading.model).model);
      const Index parameters = (model.by_length ? 2 : 1) + model.scale_parameters();
      if (reading.parameter < 0 || reading.parameter >= parameters ||
          (model.by_length ? !design_.by_length : !std::isnan(reading.length))) {
        throw InputError("a study's quantities must suit its models and design");
      }
    }
  }

  void operator()(numerics::Stream& stream, std::vector<numerics::Outcome>& outcomes,
                  numerics::Watch watch) const {
    const Design data = simulate(stream);
    for (std::size_t m = 0; m < models_.size(); ++m) {
      const bool pool = data.by_length && !traits(models_[m].model).by_length;
      const Fit fit = fit_design(pool ? pooled(data) : data, models_[m], watch);
      for (std::size_t j = 0; j < readings_.size(); ++j) {
        if (readings_[j].model == static_cast<Index>(m)) outcomes.at(j) = read(fit, readings_[j]);
      }
    }
  }

 private:
  /// Draws pair by pair, so that a larger experiment extends a smaller one of the same stream.
  Design simulate(numerics::Stream& stream) const {
    const bool resample = scenario_.pairs > 0;
    std::vector<Index> chosen;
    std::vector<double> control;
    control.reserve(design_.rows());
    for (Index i = 0; i < (resample ? scenario_.pairs : design_.pairs()); ++i) {
      const Index pair = resample ? stream.below(pairs_towed_) : i;
      if (pair >= design_.pairs()) continue;
      chosen.push_back(pair);
      split(pair, stream, control);
    }
    Design data = resample ? select_pairs(design_, chosen) : design_;
    data.test += data.control;
    std::copy(control.begin(), control.end(), data.control.begin());
    data.test -= data.control;
    return data;
  }

  void split(Index pair, numerics::Stream& stream, std::vector<double>& control) const {
    const double intercept = scenario_.intercept.draw(stream);
    const double slope = design_.by_length ? scenario_.slope.draw(stream) : 0;
    for (Index row = design_.pair_start[pair]; row < design_.pair_start[pair + 1]; ++row) {
      const double length = design_.by_length ? design_.x(row, 1) : 0;
      const double p = numerics::logistic(design_.offset[row] + intercept + slope * length);
      const double total = design_.control[row] + design_.test[row];
      control.push_back(total > kFewFish ? stream.binomial(total, p) : toss(total, p, stream));
    }
  }

  /// Most rows hold few fish, and a uniform for each is then cheaper than inversion.
  static double toss(double fish, double p, numerics::Stream& stream) {
    int heads = 0;
    for (int i = 0; i < static_cast<int>(fish); ++i) heads += stream.uniform() < p ? 1 : 0;
    return heads;
  }

  /// The sums over length that VO, VM and VP fit.
  [[nodiscard]] Design pooled(const Design& data) const {
    Design sums;
    sums.resize(data.pairs(), 1);
    sums.x.setOnes();
    for (Index pair = 0; pair < data.pairs(); ++pair) {
      PooledTow control;
      PooledTow test;
      for (Index row = data.pair_start[pair]; row < data.pair_start[pair + 1]; ++row) {
        control.add(data.control[row], tows_.control_exposure(data.source[row]));
        test.add(data.test[row], tows_.test_exposure(data.source[row]));
      }
      sums.pair_start.push_back(pair + 1);
      sums.source.push_back(data.source[data.pair_start[pair]]);
      sums.control[pair] = control.measured();
      sums.test[pair] = test.measured();
      sums.offset[pair] = std::log(control.exposure() / test.exposure());
    }
    return sums;
  }

  [[nodiscard]] numerics::Outcome read(const Fit& fit, const Reading& reading) const {
    if (std::isnan(reading.length) || !fit.usable()) {
      return numerics::outcome_of(fit, reading.parameter);
    }
    const Eigen::Vector2d row(1, reading.length);
    const double estimate = row.dot(fit.estimate.head<2>());
    const double margin =
        numerics::student_critical(models_[reading.model].level, fit.degrees_of_freedom) *
        std::sqrt(row.dot(fit.covariance.topLeftCorner<2, 2>() * row));
    return {fit.status, estimate, estimate - margin, estimate + margin};
  }

  static constexpr double kFewFish = 16;

  Tows tows_;
  Design design_;
  Index pairs_towed_;
  Scenario scenario_;
  std::vector<Options> models_;
  std::vector<Reading> readings_;
};

}  // namespace catchability::calibration::detail
