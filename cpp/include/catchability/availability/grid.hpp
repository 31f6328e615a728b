// Fields over depth and time: interpolation, and the filling of gaps.
#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "catchability/availability/model.hpp"
#include "catchability/domains.hpp"

namespace catchability::availability::detail {

using catchability::detail::Domain;
using catchability::detail::require;
using numerics::kNaN;
using numerics::Watch;

inline Span<double> span_of(const Vector& values) { return {values.data(), values.size()}; }

/// Where a value lies among rising nodes. Beyond the ends it is held to them.
struct Bracket {
  Index low = 0, high = 0;
  double share = 0;  ///< Of the way from low to high.

  Bracket(const Vector& nodes, double x) {
    const Index above = std::upper_bound(nodes.begin(), nodes.end(), x) - nodes.begin();
    low = std::max<Index>(above - 1, 0);
    high = std::min(above, nodes.size() - 1);
    if (high > low) share = (x - nodes[low]) / (nodes[high] - nodes[low]);
  }
  template <class Values>
  [[nodiscard]] double of(const Values& values) const {
    return values[low] + share * (values[high] - values[low]);
  }
};

inline double interpolate(const Field& field, const Bracket& depth, const Bracket& time) {
  const double low = time.of(field.row(depth.low));
  return low + depth.share * (time.of(field.row(depth.high)) - low);
}

inline void require_rising(const char* name, const Vector& nodes) {
  require(name, span_of(nodes), nodes.size(), Domain::finite);
  if (nodes.size() == 0 ||
      std::adjacent_find(nodes.begin(), nodes.end(), std::greater_equal<>()) != nodes.end()) {
    throw InputError(std::string(name) + " must hold one value or more, in rising order");
  }
}

/// Replaces NaN by linear interpolation, and by the nearest value at the ends.
template <class Line>
void fill_line(const Vector& nodes, Line line) {
  Index last = -1;
  for (Index i = 0; i < nodes.size(); ++i) {
    if (std::isnan(line[i])) continue;
    for (Index j = last + 1; j < i; ++j) {
      line[j] = last < 0 ? line[i]
                         : line[last] + (line[i] - line[last]) * (nodes[j] - nodes[last]) /
                                            (nodes[i] - nodes[last]);
    }
    last = i;
  }
  for (Index j = last + 1; last >= 0 && j < nodes.size(); ++j) line[j] = line[last];
}

inline double value_at(const Grid& grid, const Field& field, double depth, double when) {
  return interpolate(field, {grid.z, depth}, {grid.time, when});
}

/// Fills NaN cells along time, and then depths that have no value at all along depth.
inline void fill_gaps(const Grid& grid, Field& field) {
  for (Index i = 0; i < grid.z.size(); ++i) fill_line(grid.time, field.row(i));
  for (Index j = 0; j < grid.time.size(); ++j) fill_line(grid.z, field.col(j));
}

inline void check(const Grid& grid) {
  require_rising("z", grid.z);
  require_rising("time", grid.time);
}

}  // namespace catchability::availability::detail
