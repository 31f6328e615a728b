// Rules for adaptive quadrature, and the derivatives of a log integral from one pass over nodes.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "catchability/numerics/arrays.hpp"
#include "catchability/numerics/elementary.hpp"
#include "catchability/numerics/symmetric.hpp"

namespace catchability::numerics {

/// (2 pi)^(-1/2) times the integral of exp(g(z)) is about sum_k exp(log_weight[k] + g(node[k])),
/// once z has been centred on the mode of g and scaled by its curvature.
struct Rule {
  std::vector<double> node, log_weight;
  [[nodiscard]] int size() const { return static_cast<int>(node.size()); }
};

/// Exact for a normal density times a polynomial of degree below 2 * size.
inline Rule gauss_hermite(int size) {
  // Nodes are the eigenvalues of the Jacobi matrix, and 1 / weight is the sum of squared
  // orthonormal Hermite polynomials, which stays accurate in the tails.
  Matrix jacobi = Matrix::Zero(size, size);
  for (int k = 1; k < size; ++k) jacobi(k, k - 1) = jacobi(k - 1, k) = std::sqrt(k);
  diagonalise(jacobi);
  std::vector<double> nodes(size);
  for (int i = 0; i < size; ++i) nodes[i] = jacobi(i, i);
  std::sort(nodes.begin(), nodes.end());
  Rule rule;
  for (int i = 0; i < size; ++i) {
    const double z = (nodes[i] - nodes[size - 1 - i]) / 2;
    double previous = 0;
    double current = 1;
    double squares = 0;
    for (int k = 0; k < size; ++k) {
      squares += current * current;
      const double next = (z * current - std::sqrt(k) * previous) / std::sqrt(k + 1);
      previous = current;
      current = next;
    }
    rule.node.push_back(z);
    rule.log_weight.push_back(z * z / 2 - std::log(squares));
  }
  return rule;
}

/// The trapezoid rule in t, where z = 2 sinh(t / 2), out to |z| = 150. For an integrand with a
/// cliff on one side and a long tail on the other, where Gauss-Hermite hardly converges.
inline Rule sinh_trapezoid(int nodes_each_side) {
  const double step = 10.0 / nodes_each_side;
  Rule rule;
  for (int k = -nodes_each_side; k <= nodes_each_side; ++k) {
    rule.node.push_back(2 * std::sinh(k * step / 2));
    rule.log_weight.push_back(std::log(step * std::cosh(k * step / 2)) - kLogTwoPi / 2);
  }
  return rule;
}

/// Ever finer rules. The difference between neighbours estimates the error of the coarser.
inline const std::vector<Rule>& rule_ladder() {
  static const std::vector<Rule> ladder = [] {
    std::vector<Rule> rules;
    for (const int size : {3, 5, 7, 9, 12, 16, 22, 30}) rules.push_back(gauss_hermite(size));
    for (const int half : {36, 54, 80, 130, 220, 400}) rules.push_back(sinh_trapezoid(half));
    return rules;
  }();
  return ladder;
}

/// Sums over nodes that give the derivatives of log integral exp(g(u; theta)) du. With s and H the
/// gradient and Hessian of g in theta, they are E[s] and E[H + s s'] - E[s] E[s]' under the
/// posterior. K is the number of parameters, or 0 if that is known only at run time.
template <class T, int K>
class PosteriorSums {
 public:
  CATCHABILITY_INLINE explicit PosteriorSums(int parameters)
      : parameters_(parameters),
        first_(make_scratch<T, K>(parameters)),
        second_(make_scratch<T, triangle_size(K)>(triangle_size(parameters))) {
    for (auto& sum : first_) sum = 0.0;
    for (auto& sum : second_) sum = 0.0;
  }

  CATCHABILITY_INLINE void add(const T& weight) { mass_ += weight; }

  /// score(a) and hessian(a, b), for b <= a, are those of g at the node.
  template <class Score, class Hessian>
  CATCHABILITY_INLINE void add(const T& weight, Score score, Hessian hessian) {
    mass_ += weight;
    for (int a = 0; a < (K > 0 ? K : parameters_); ++a) {
      first_[a] += weight * score(a);
      for (int b = 0; b <= a; ++b) {
        second_[triangle_index(a, b)] += weight * (hessian(a, b) + score(a) * score(b));
      }
    }
  }

  /// Call once, after the last node; returns the sum of the weights.
  CATCHABILITY_INLINE T finish() {
    const T inverse = 1.0 / mass_;
    for (auto& sum : first_) sum *= inverse;
    for (auto& sum : second_) sum *= inverse;
    return mass_;
  }
  [[nodiscard]] CATCHABILITY_INLINE T gradient(int a) const { return first_[a]; }
  [[nodiscard]] CATCHABILITY_INLINE T hessian(int a, int b) const {
    return second_[triangle_index(a, b)] - first_[a] * first_[b];
  }

 private:
  int parameters_;
  T mass_ = 0.0;
  Scratch<T, K> first_;
  Scratch<T, triangle_size(K)> second_;
};

}  // namespace catchability::numerics
