// The array types that the core passes around.
#pragma once

#ifndef EIGEN_MPL2_ONLY
#define EIGEN_MPL2_ONLY
#endif

#include <Eigen/Core>
#include <array>
#include <cstddef>
#include <type_traits>
#include <vector>

namespace catchability {

using Index = Eigen::Index;
using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;
using RowMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

/// A read-only view of contiguous values, which the caller keeps alive. Empty means "not given".
template <class T>
class Span {
 public:
  Span() = default;
  Span(const T* data, Index size) : data_(data), size_(size) {}
  Span(const std::vector<T>& values) : Span(values.data(), static_cast<Index>(values.size())) {}
  Span(std::vector<T>&&) = delete;

  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] bool empty() const { return size_ == 0; }
  [[nodiscard]] const T* begin() const { return data_; }
  [[nodiscard]] const T* end() const { return data_ + size_; }
  const T& operator[](Index i) const { return data_[i]; }

  /// Element i of an optional column.
  [[nodiscard]] T at_or(Index i, T absent) const { return empty() ? absent : data_[i]; }
  /// Elements [first, last); a column that was not given stays empty.
  [[nodiscard]] Span slice(Index first, Index last) const {
    return empty() ? Span() : Span(data_ + first, last - first);
  }

 private:
  const T* data_ = nullptr;
  Index size_ = 0;
};

namespace numerics {

/// N values that can live in registers or, for N = 0, as many as asked for at run time.
template <class T, int N>
using Scratch = std::conditional_t<(N > 0), std::array<T, N>, std::vector<T>>;

template <class T, int N>
inline __attribute__((always_inline)) Scratch<T, N> make_scratch(int size) {
  Scratch<T, N> values{};
  if constexpr (N == 0) values.resize(size);
  return values;
}

/// Position of (i, j) in a symmetric matrix stored as its lower triangle, by rows.
constexpr int triangle_index(int i, int j) {
  return i >= j ? i * (i + 1) / 2 + j : j * (j + 1) / 2 + i;
}
constexpr int triangle_size(int n) { return n * (n + 1) / 2; }

}  // namespace numerics
}  // namespace catchability
