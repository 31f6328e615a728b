// The table of each haul's terms in the likelihood, and the loop over it with a haul in each lane.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

#include "catchability/capture/integrand.hpp"
#include "catchability/numerics/arrays.hpp"

namespace catchability::capture::detail {

/// The columns of a table of hauls: four inputs, then the log-likelihood less its saturated
/// value, and its derivatives in kappa (K), location (A) and sigma (S). The rest are what the
/// searches remember for the next evaluation.
// clang-format off
enum Term : std::int8_t {
  kCount, kExposure, kKappa, kLocation, kValue, kK, kA, kS, kKK, kKA, kKS, kAA, kAS, kSS,
  kMiss, kReach, kTerms = kReach + 4
};
// clang-format on

/// A table with room for whole packs.
inline Matrix make_terms(Index hauls) { return Matrix::Zero((hauls + 7) / 8 * 8, kTerms); }

inline constexpr int kPacks = 8;
template <class Value>
using PerPack = std::array<Value, kPacks>;

/// Consecutive packs of hauls that go through each stage together, so that their work overlaps.
template <class T>
struct HaulGroup {
  double* first_row;
  Index stride;
  int size;
  PerPack<Integrand<T>> g;

  [[nodiscard]] CATCHABILITY_INLINE T load(int k, int term) const {
    return T::load(first_row + k * T::lanes + term * stride);
  }
  CATCHABILITY_INLINE void store(int k, int term, const T& x) const {
    x.store(first_row + k * T::lanes + term * stride);
  }
};

/// Calls kernel(packs) until it has covered the first `hauls` rows.
template <class Kernel>
void for_packs(Matrix& terms, Index hauls, double sigma, Watch watch, Kernel kernel) {
  const Index stride = terms.rows();
  for (Index i = hauls; i < stride; ++i) terms.row(i).head<4>() = terms.row(hauls - 1).head<4>();
  numerics::vectorised([=, table = terms.data()](auto pack) CATCHABILITY_KERNEL {
    using T = typename decltype(pack)::Type;
    HaulGroup<T> packs;
    packs.stride = stride;
    for (Index done = 0; done < hauls; done += kPacks * T::lanes) {
      watch.poll();
      packs.first_row = table + done;
      packs.size = static_cast<int>(std::min<Index>(kPacks, (hauls - done - 1) / T::lanes + 1));
      for (int k = 0; k < packs.size; ++k) {
        packs.g[k] = Integrand<T>(packs.load(k, kCount), packs.load(k, kExposure),
                                  packs.load(k, kKappa), packs.load(k, kLocation), sigma);
      }
      kernel(packs);
    }
  });
}

/// A mode of each haul. The search allows for what the guess missed by last time.
template <class T>
CATCHABILITY_INLINE void find_modes(const HaulGroup<T>& packs, double tolerance,
                                    PerPack<Ascent<T>>& tops) {
  PerPack<T> guesses;
  for (int k = 0; k < packs.size; ++k) {
    guesses[k] = packs.g[k].guess_mode();
    tops[k] = Ascent<T>(guesses[k] + packs.load(k, kMiss));
  }
  in_turns<kPacks>(packs.size, [&](int k) CATCHABILITY_KERNEL {
    return tops[k].advance(packs.g[k], tolerance);
  });
  for (int k = 0; k < packs.size; ++k) {
    const T miss = tops[k].v - guesses[k];
    packs.store(k, kMiss, if_less(numerics::abs(miss), 3.0, miss, 0.0));
  }
}

/// Calls mend(pack, lane, integrand) for each haul that may have two modes.
template <class T, class Mend>
CATCHABILITY_INLINE void for_two_modes(const HaulGroup<T>& packs, const Mend& mend) {
  for (int k = 0; k < packs.size; ++k) {
    const Integrand<T>& g = packs.g[k];
    const T suspect = may_have_two_modes(g);
    for (int lane = numerics::lane_max(suspect) > 0 ? 0 : T::lanes; lane < T::lanes; ++lane) {
      if (!(suspect[lane] > 0)) continue;
      mend(k, lane, {g.count[lane], g.exposure[lane], g.kappa[lane], g.location[lane], g.sigma});
    }
  }
}

}  // namespace catchability::capture::detail
