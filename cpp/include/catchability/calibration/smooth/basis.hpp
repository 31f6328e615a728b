// The natural cubic spline in length, as independent standard normal effects.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "catchability/calibration/smooth/model.hpp"
#include "catchability/numerics/symmetric.hpp"

namespace catchability::calibration::smooth::detail {

/// Z = B U D^(-1/2) / size, where B interpolates values at the knots, and U D U' is the non-null
/// part of the penalty on the squared second derivative. Columns without a knot are zero.
class Basis {
 public:
  using Row = Eigen::Matrix<double, 1, kWiggles>;
  using AtKnots = Eigen::Matrix<double, kKnots, kWiggles>;

  explicit Basis(const Vector& lengths) {
    place_knots(lengths);
    if (!bends()) return;
    diagonalise_penalty();
    double squares = 0;
    for (const double length : lengths) squares += at(length).squaredNorm();
    size_ = std::sqrt(squares / static_cast<double>(lengths.size()));
    values_ /= size_;
    curvatures_ /= size_;
  }

  [[nodiscard]] const Vector& knots() const { return knots_; }
  [[nodiscard]] bool bends() const { return knots_.size() > 2; }
  /// Dividing by this gives Z's rows a mean square of 1, so that a spline's sd is in logits.
  [[nodiscard]] double size() const { return size_; }
  [[nodiscard]] const AtKnots& at_knots() const { return values_; }

  /// One row of Z, for a length within the knots.
  [[nodiscard]] Row at(double length) const {
    if (!bends()) return Row::Zero();
    const Index k = std::upper_bound(knots_.begin() + 1, knots_.end() - 1, length) - knots_.begin();
    const double width = knots_[k] - knots_[k - 1];
    const double right = (length - knots_[k - 1]) / width;
    const double left = 1 - right;
    const double bend = width * width / 6;
    return left * (values_.row(k - 1) + bend * (left * left - 1) * curvatures_.row(k - 1)) +
           right * (values_.row(k) + bend * (right * right - 1) * curvatures_.row(k));
  }

 private:
  /// Evenly spaced quantiles of the distinct lengths.
  void place_knots(const Vector& lengths) {
    std::vector<double> distinct(lengths.begin(), lengths.end());
    std::sort(distinct.begin(), distinct.end());
    distinct.erase(std::unique(distinct.begin(), distinct.end()), distinct.end());
    const auto count = static_cast<Index>(distinct.size());
    knots_.resize(std::min<Index>(count, kKnots));
    const Index gaps = std::max<Index>(knots_.size() - 1, 1);
    for (Index k = 0; k < knots_.size(); ++k) {
      const Index below = k * (count - 1) / gaps;
      const double part = static_cast<double>(k * (count - 1) % gaps) / static_cast<double>(gaps);
      const double next = distinct[std::min(below + 1, count - 1)];
      knots_[k] = distinct[below] + part * (next - distinct[below]);
    }
  }

  /// Second derivatives m at the inner knots solve R m = Q values, and the penalty is m' R m.
  void diagonalise_penalty() {
    const Index count = knots_.size();
    const Index inner = count - 2;
    const Vector width = knots_.tail(count - 1) - knots_.head(count - 1);
    Matrix q = Matrix::Zero(inner, count);
    Matrix r = Matrix::Zero(inner, inner);
    for (Index i = 0; i < inner; ++i) {
      q(i, i) = 1 / width[i];
      q(i, i + 2) = 1 / width[i + 1];
      q(i, i + 1) = -q(i, i) - q(i, i + 2);
      r(i, i) = (width[i] + width[i + 1]) / 3;
      if (i > 0) r(i, i - 1) = r(i - 1, i) = width[i] / 6;
    }
    Matrix to_curvature = q;
    numerics::cholesky_in_place(r);
    for (Index k = 0; k < count; ++k) numerics::cholesky_solve(r, &to_curvature(0, k));
    Matrix penalty = q.transpose().lazyProduct(to_curvature);
    const Matrix vectors = numerics::diagonalise(penalty);
    // Roughest first, which leaves out the two directions of a straight line.
    for (Index j = 0; j < inner; ++j) {
      Index k = 0;
      const double eigenvalue = penalty.diagonal().maxCoeff(&k);
      penalty(k, k) = -1;
      values_.col(j).head(count) = vectors.col(k) / std::sqrt(eigenvalue);
      curvatures_.col(j).segment(1, inner) = to_curvature.lazyProduct(values_.col(j).head(count));
    }
  }

  Vector knots_;
  AtKnots values_ = AtKnots::Zero(), curvatures_ = AtKnots::Zero();
  double size_ = 1;
};

}  // namespace catchability::calibration::smooth::detail
