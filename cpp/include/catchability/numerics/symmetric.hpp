// Factorisations of small symmetric matrices.
//
// Eigen's are blocked for large sizes: at a handful of parameters they are slower than these loops,
// and they add some ten seconds to the compilation of every file that includes the core.
#pragma once

#include <cmath>

#include "catchability/numerics/arrays.hpp"

namespace catchability::numerics {

/// Overwrites the lower triangle of A with L, where L L' = A. False if A is not positive definite.
inline bool cholesky_in_place(Matrix& a) {
  for (Index j = 0; j < a.rows(); ++j) {
    for (Index i = j; i < a.rows(); ++i) {
      double rest = a(i, j);
      for (Index k = 0; k < j; ++k) rest -= a(i, k) * a(j, k);
      if (i == j && !(rest > 0)) return false;
      a(i, j) = i == j ? std::sqrt(rest) : rest / a(j, j);
    }
  }
  return true;
}

/// Overwrites b with (L L')^-1 b.
inline void cholesky_solve(const Matrix& l, double* b) {
  for (Index i = 0; i < l.rows(); ++i) {
    for (Index k = 0; k < i; ++k) b[i] -= l(i, k) * b[k];
    b[i] /= l(i, i);
  }
  for (Index i = l.rows() - 1; i >= 0; --i) {
    for (Index k = i + 1; k < l.rows(); ++k) b[i] -= l(k, i) * b[k];
    b[i] /= l(i, i);
  }
}

/// B A B'
inline Matrix congruent(const Matrix& b, const Matrix& a) {
  const Matrix half = b.lazyProduct(a);
  return half.lazyProduct(b.transpose());
}

/// Jacobi's method: leaves the eigenvalues, unsorted, on the diagonal of A, and returns the
/// eigenvectors as columns.
inline Matrix diagonalise(Matrix& a) {
  const Index size = a.rows();
  Matrix vectors = Matrix::Identity(size, size);
  bool rotated = true;
  for (int sweep = 0; sweep < 60 && rotated; ++sweep) {
    rotated = false;
    for (Index p = 0; p < size; ++p) {
      for (Index q = p + 1; q < size; ++q) {
        if (!(std::abs(a(p, q)) > 1e-17 * (std::abs(a(p, p)) + std::abs(a(q, q))))) continue;
        rotated = true;
        const double ratio = (a(q, q) - a(p, p)) / (2 * a(p, q));
        const double tangent = 1 / (ratio + std::copysign(std::sqrt(1 + ratio * ratio), ratio));
        const double cosine = 1 / std::sqrt(1 + tangent * tangent);
        const auto rotate = [&](double& x, double& y) {
          const double first = cosine * (x - tangent * y);
          y = cosine * (tangent * x + y);
          x = first;
        };
        for (Index k = 0; k < size; ++k) rotate(a(k, p), a(k, q));
        for (Index k = 0; k < size; ++k) rotate(a(p, k), a(q, k));
        for (Index k = 0; k < size; ++k) rotate(vectors(k, p), vectors(k, q));
        a(p, q) = a(q, p) = 0;
      }
    }
  }
  return vectors;
}

}  // namespace catchability::numerics
