// Profile limits of a smooth model's parameters.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "catchability/calibration/smooth/report.hpp"
#include "catchability/numerics/profile.hpp"

namespace catchability::calibration::smooth::detail {

/// Works in a chart where each reported parameter is a monotone function of one coordinate.
class Profiles {
 public:
  Profiles(const Problem& problem, Search& search, const Shape& shape, const Summit& summit,
           double level)
      : problem_(problem),
        search_(search),
        shape_(shape),
        summit_(summit),
        z_(numerics::normal_quantile((1 + level) / 2)),
        centre_(summit.x),
        box_(search.bounds(shape, summit.logged)) {
    const Vector& psi = summit.psi;
    for (const Index j : kSds) {
      if (j != kDispersion || !summit.logged) centre_[j] = std::abs(centre_[j]);
    }
    const double cross = std::copysign(1.0, psi[kIntercept]) * psi[kCross];
    centre_[kCross] = std::atan2(cross, std::abs(psi[kSlope]));
    centre_[kSlope] = std::hypot(cross, psi[kSlope]);
    if (shape.has(kCross)) {
      box_.lower[kCross] = -numerics::kPi / 2;
      box_.upper[kCross] = numerics::kPi / 2;
      box_.lower[kIntercept] = box_.lower[kSlope] = 0;
    }
  }

  void write(Fit& fit) {
    const auto order = shape_.reported(problem_.design.columns());
    for (Index a = 0; a < fit.estimate.size(); ++a) {
      const auto [first, second] =
          order[a] >= kBeta ? coefficient(order[a] - kBeta, fit.se[a]) : scale(order[a]);
      const bool reversed = first > second;
      fit.lower[a] = reversed ? second : first;
      fit.upper[a] = reversed ? first : second;
    }
  }

 private:
  using Limits = std::pair<double, double>;

  /// The coefficient, rescaled, takes the place of the element of beta that it depends on most.
  Limits coefficient(Index column, double se) {
    const Vector weights = problem_.to_original.row(column);
    const Index columns = weights.size();
    Index pivot = 0;
    weights.cwiseAbs().maxCoeff(&pivot);
    const double unit = weights[pivot];
    Matrix basis = Matrix::Identity(columns, columns);
    basis.row(pivot) = -weights / unit;
    basis(pivot, pivot) = 1;
    const Index j = kBeta + pivot;
    Vector centre = centre_;
    centre[j] = weights.dot(centre_.tail(columns)) / unit;
    numerics::Box box = box_;
    box.lower[j] = centre[j] - 40;
    box.upper[j] = centre[j] + 40;
    const auto limit = [&](double side) {
      const double x = find(basis, centre, box, j, side * z_ * se / std::abs(unit));
      return unit * (x == box.lower[j] || x == box.upper[j] ? side * numerics::kInfinity : x);
    };
    return {limit(-1), limit(1)};
  }

  Limits scale(Index j) {
    const bool signed_value =
        j == kCross || j == kDispersionSlope || (j == kDispersion && summit_.logged);
    numerics::Box box = box_;
    if (!signed_value) box.lower[j] = 0;
    const auto limit = [&](double side) {
      const double bound = side < 0 ? box.lower[j] : box.upper[j];
      const bool there = centre_[j] == bound;
      double x = there ? bound : find({}, centre_, box, j, side * (signed_value ? 0.5 : 0.1));
      if (j == kCross) return std::sin(x);
      if (x == bound && (side > 0 || signed_value)) x = side * numerics::kInfinity;
      if (j == kDispersionSlope) return -x;
      if (j == kDispersion) return summit_.logged ? std::exp(-x) : 1 / (x * x);
      return std::pow(problem_.sd_unit(j) * x, 2);
    };
    return {limit(-1), limit(1)};
  }

  double find(const Matrix& basis, const Vector& centre, const numerics::Box& box, Index j,
              double first_step) {
    const Chart chart{summit_.logged, shape_.has(kCross), basis};
    const auto maximiser = [&](const Vector& start, const numerics::Box& held) {
      Vector x = start;
      const Vector modest = search_.opened(shape_, Vector::Zero(x.size()));
      for (const Index k : kSds) {
        if (std::abs(x[k]) < 0.1 * modest[k]) x[k] = modest[k];
      }
      // The climb drops a fixed parameter's gradient, so this one's bounds are a hair apart.
      numerics::Box narrow = held;
      narrow.upper[j] += 1e-12;
      search_.laplace().mode().setZero();
      const Peak peak = Climb(search_.laplace(), chart, narrow).run(x, 1e-7);
      return numerics::Maximum{
          peak.x, {peak.value, peak.gradient, {}}, peak.outcome == Outcome::converged};
    };
    const numerics::Maximum best{centre, {summit_.value, {}, {}}, true};
    return numerics::profile_limit(maximiser, best, box, j, first_step, z_ * z_ / 2);
  }

  const Problem& problem_;
  Search& search_;
  const Shape& shape_;
  const Summit& summit_;
  double z_;
  Vector centre_;
  numerics::Box box_;
};

}  // namespace catchability::calibration::smooth::detail
