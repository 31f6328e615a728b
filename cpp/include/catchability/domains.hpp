// Checks that a column has the right size and holds the right kind of number.
#pragma once

#include <array>
#include <cstdint>
#include <string>

#include "catchability/estimates.hpp"

namespace catchability::detail {

enum class Domain : std::int8_t { finite, positive, non_negative, fraction, count };

/// The first row outside the domain, or -1.
inline Index first_outside(const Span<double>& column, Domain domain) {
  constexpr double huge = 1e300;
  constexpr double tiny = 1e-300;
  constexpr std::array<double, 5> lowest{-huge, tiny, 0, tiny, 0};
  constexpr std::array<double, 5> highest{huge, huge, huge, 1, 1e15};
  const double low = lowest[static_cast<std::size_t>(domain)];
  const double high = highest[static_cast<std::size_t>(domain)];
  // Adding and removing 2^52 rounds to a whole number.
  const double rounder = domain == Domain::count ? 0x1p52 : 0;
  const auto fault = [=](const auto& x) CATCHABILITY_KERNEL {
    return numerics::abs((numerics::clamp(x, low, high) + rounder) - rounder - x) * huge;
  };

  Index row = 0;
  double faults = 0;
  numerics::vectorised([&row, &faults, column, fault](auto pack) CATCHABILITY_KERNEL {
    using T = typename decltype(pack)::Type;
    const Index whole = column.size() - column.size() % T::lanes;
    T total = 0.0;
    for (Index i = 0; i < whole; i += T::lanes) total += fault(T::load(&column[i]));
    faults = numerics::lane_sum(total);
    row = whole;
  });
  if (faults != 0) row = 0;
  for (; row < column.size(); ++row) {
    if (fault(column[row]) != 0) return row;
  }
  return -1;
}

inline void require(const char* name, const Span<double>& column, Index size, Domain domain) {
  if (column.size() != size) {
    throw InputError(std::string(name) + " has " + std::to_string(column.size()) +
                     " values, but needs " + std::to_string(size));
  }
  const Index row = first_outside(column, domain);
  if (row < 0) return;
  constexpr std::array<const char*, 5> wanted{"finite", "positive", "zero or more", "in (0, 1]",
                                              "a whole number, zero or more"};
  throw InputError(std::string(name) + "[" + std::to_string(row) + "] is " +
                   std::to_string(column[row]) + ", but must be " +
                   wanted[static_cast<std::size_t>(domain)]);
}

inline void require_level(double level) {
  if (!(level > 0 && level < 1)) {
    throw InputError("level is " + std::to_string(level) + ", but must lie between 0 and 1");
  }
}

}  // namespace catchability::detail
