// Packs of doubles, and run-time choice of the widest that the processor has.
//
// Written here because neither xsimd nor Highway can be had as a Python build requirement, and
// Eigen's packets are fixed at compile time. Every function has a plain double overload, so that
// a kernel templated on its number type also runs one value at a time.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>

// Whatever takes or returns a Pack must be inlined: its calling convention depends on the
// instruction set of the caller.
#define CATCHABILITY_INLINE inline __attribute__((always_inline))
#define CATCHABILITY_KERNEL __attribute__((always_inline))

// Define CATCHABILITY_LANES as 8 (AVX-512), 4 (AVX2) or 2 (baseline), equally across a program, to
// compile that width alone. It builds faster, but runs only where the processor has it.

namespace catchability::numerics {

// GCC drops vector_size from a dependent alias, hence one specialisation a width.
template <int W>
struct NativeVector;
#define CATCHABILITY_NATIVE_VECTOR(W)                                             \
  template <>                                                                     \
  struct NativeVector<W> {                                                        \
    using Real __attribute__((vector_size(8 * (W)), aligned(8))) = double;        \
    using Bits __attribute__((vector_size(8 * (W)), aligned(8))) = std::uint64_t; \
  };
CATCHABILITY_NATIVE_VECTOR(2)
CATCHABILITY_NATIVE_VECTOR(4)
CATCHABILITY_NATIVE_VECTOR(8)
#undef CATCHABILITY_NATIVE_VECTOR

/// Fills a vector with x. Given `x + Vector{}` GCC would insert lane by lane, as it lowers that
/// before it knows the caller's instruction set.
template <int W, class Number>
CATCHABILITY_INLINE void broadcast(Number x, void* vector) {
  if constexpr (W == 8) {
    const Number copies[] = {x, x, x, x, x, x, x, x};
    std::memcpy(vector, copies, sizeof copies);
  } else if constexpr (W == 4) {
    const Number copies[] = {x, x, x, x};
    std::memcpy(vector, copies, sizeof copies);
  } else {
    const Number copies[] = {x, x};
    std::memcpy(vector, copies, sizeof copies);
  }
}

/// W doubles that go through the same arithmetic. A double converts to W copies of itself.
template <int W>
struct Pack {
  using Real = typename NativeVector<W>::Real;
  static constexpr int lanes = W;
  Real v;

  Pack() = default;
  CATCHABILITY_INLINE Pack(double x) { broadcast<W>(x, &v); }
  CATCHABILITY_INLINE explicit Pack(const Real& x) : v(x) {}

  CATCHABILITY_INLINE static Pack load(const double* from) {
    Pack x;
    std::memcpy(&x.v, from, sizeof(Real));
    return x;
  }
  CATCHABILITY_INLINE void store(double* to) const { std::memcpy(to, &v, sizeof(Real)); }
  CATCHABILITY_INLINE double operator[](int lane) const { return v[lane]; }

  CATCHABILITY_INLINE friend Pack operator-(const Pack& a) { return Pack(-a.v); }
  CATCHABILITY_INLINE friend Pack operator+(const Pack& a, const Pack& b) {
    return Pack(a.v + b.v);
  }
  CATCHABILITY_INLINE friend Pack operator-(const Pack& a, const Pack& b) {
    return Pack(a.v - b.v);
  }
  CATCHABILITY_INLINE friend Pack operator*(const Pack& a, const Pack& b) {
    return Pack(a.v * b.v);
  }
  CATCHABILITY_INLINE friend Pack operator/(const Pack& a, const Pack& b) {
    return Pack(a.v / b.v);
  }
  CATCHABILITY_INLINE void operator+=(const Pack& b) { v += b.v; }
  CATCHABILITY_INLINE void operator-=(const Pack& b) { v -= b.v; }
  CATCHABILITY_INLINE void operator*=(const Pack& b) { v *= b.v; }
};

/// Consecutive packs in memory.
template <class T, class Double = double>
struct Packs {
  Double* data;

  CATCHABILITY_INLINE T operator[](std::ptrdiff_t i) const { return T::load(data + i * T::lanes); }
  CATCHABILITY_INLINE void set(std::ptrdiff_t i, const T& x) const { x.store(data + i * T::lanes); }
  [[nodiscard]] CATCHABILITY_INLINE Packs from(std::ptrdiff_t i) const {
    return {data + i * T::lanes};
  }
};

/// Keeps an argument out of template deduction, so that a double may stand for a Pack.
template <class T>
struct Identity {
  using Type = T;
};
template <class T>
using Like = typename Identity<T>::Type;

/// a < b ? yes : no, lane by lane.
CATCHABILITY_INLINE double if_less(double a, double b, double yes, double no) {
  return a < b ? yes : no;
}
template <int W>
CATCHABILITY_INLINE Pack<W> if_less(const Pack<W>& a, const Like<Pack<W>>& b,
                                    const Like<Pack<W>>& yes, const Like<Pack<W>>& no) {
  return Pack<W>(a.v < b.v ? yes.v : no.v);
}

/// Both keep a NaN in `a`.
template <class T>
CATCHABILITY_INLINE T max(const T& a, const Like<T>& b) {
  return if_less(a, b, b, a);
}
template <class T>
CATCHABILITY_INLINE T min(const T& a, const Like<T>& b) {
  return if_less(b, a, b, a);
}
template <class T>
CATCHABILITY_INLINE T clamp(const T& x, const Like<T>& low, const Like<T>& high) {
  return numerics::min(numerics::max(x, low), high);
}

/// The bit patterns of a Pack, as unsigned 64-bit integers.
template <int W>
struct BitPack {
  using Bits = typename NativeVector<W>::Bits;
  Bits v;

  BitPack() = default;
  CATCHABILITY_INLINE BitPack(std::uint64_t x) { broadcast<W>(x, &v); }
  CATCHABILITY_INLINE explicit BitPack(const Pack<W>& x) : v(reinterpret_cast<Bits>(x.v)) {}

  CATCHABILITY_INLINE friend BitPack operator+(const BitPack& left, const BitPack& b) {
    BitPack a = left;
    a.v += b.v;
    return a;
  }
  CATCHABILITY_INLINE friend BitPack operator*(const BitPack& left, const BitPack& b) {
    BitPack a = left;
    a.v *= b.v;
    return a;
  }
  CATCHABILITY_INLINE friend BitPack operator&(const BitPack& left, const BitPack& b) {
    BitPack a = left;
    a.v &= b.v;
    return a;
  }
  CATCHABILITY_INLINE friend BitPack operator|(const BitPack& left, const BitPack& b) {
    BitPack a = left;
    a.v |= b.v;
    return a;
  }
  CATCHABILITY_INLINE friend BitPack operator^(const BitPack& left, const BitPack& b) {
    BitPack a = left;
    a.v ^= b.v;
    return a;
  }
  CATCHABILITY_INLINE friend BitPack operator<<(const BitPack& left, int n) {
    BitPack a = left;
    a.v <<= n;
    return a;
  }
  CATCHABILITY_INLINE friend BitPack operator>>(const BitPack& left, int n) {
    BitPack a = left;
    a.v >>= n;
    return a;
  }
};

CATCHABILITY_INLINE std::uint64_t to_bits(double x) {
  std::uint64_t bits = 0;
  std::memcpy(&bits, &x, sizeof x);
  return bits;
}
CATCHABILITY_INLINE double from_bits(std::uint64_t bits) {
  double x = 0;
  std::memcpy(&x, &bits, sizeof x);
  return x;
}
template <int W>
CATCHABILITY_INLINE BitPack<W> to_bits(const Pack<W>& x) {
  return BitPack<W>(x);
}
template <int W>
CATCHABILITY_INLINE Pack<W> from_bits(const BitPack<W>& bits) {
  Pack<W> x;
  x.v = reinterpret_cast<typename Pack<W>::Real>(bits.v);
  return x;
}

template <class T>
CATCHABILITY_INLINE T abs(const T& x) {
  return from_bits(to_bits(x) & 0x7fffffffffffffffULL);
}

CATCHABILITY_INLINE double sqrt(double x) { return std::sqrt(x); }
template <int W>
CATCHABILITY_INLINE Pack<W> sqrt(const Pack<W>& x) {
  Pack<W> root = x;
  for (int lane = 0; lane < W; ++lane) root.v[lane] = std::sqrt(x.v[lane]);
  return root;
}

CATCHABILITY_INLINE double lane_sum(double x) { return x; }
template <int W>
CATCHABILITY_INLINE double lane_sum(const Pack<W>& x) {
  double total = x[0];
  for (int lane = 1; lane < W; ++lane) total += x[lane];
  return total;
}

CATCHABILITY_INLINE double lane_max(double x) { return x; }
template <int W>
CATCHABILITY_INLINE double lane_max(const Pack<W>& x) {
  double largest = x[0];
  for (int lane = 1; lane < W; ++lane) largest = numerics::max(largest, x[lane]);
  return largest;
}

/// The width that `vectorised` uses on this processor.
inline int lane_count() {
#if defined(CATCHABILITY_LANES)
  return CATCHABILITY_LANES;
#elif defined(__x86_64__)
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("avx512vl")) {
    return 8;
  }
  return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") ? 4 : 2;
#else
  return 2;
#endif
}

namespace detail {
#if defined(__x86_64__)
template <class Kernel>
__attribute__((target("avx512f,avx512dq,avx512vl,fma"), noinline)) void run_avx512(Kernel kernel) {
  kernel(Identity<Pack<8>>{});
}
template <class Kernel>
__attribute__((target("avx2,fma"), noinline)) void run_avx2(Kernel kernel) {
  kernel(Identity<Pack<4>>{});
}
#endif
template <class Kernel>
__attribute__((noinline)) void run_baseline(Kernel kernel) {
  kernel(Identity<Pack<2>>{});
}
}  // namespace detail

/// Compiles `kernel` once for each instruction set and runs the best:
///
///     vectorised([&](auto pack) CATCHABILITY_KERNEL { using T = typename decltype(pack)::Type; });
///
/// Unlike target_clones, this works on templates and tells the kernel its width.
template <class Kernel>
void vectorised(Kernel kernel) {
#if defined(CATCHABILITY_LANES) && CATCHABILITY_LANES == 8
  detail::run_avx512(kernel);
#elif defined(CATCHABILITY_LANES) && CATCHABILITY_LANES == 4
  detail::run_avx2(kernel);
#else
#if defined(__x86_64__) && !defined(CATCHABILITY_LANES)
  const int lanes = lane_count();
  if (lanes == 8) return detail::run_avx512(kernel);
  if (lanes == 4) return detail::run_avx2(kernel);
#endif
  detail::run_baseline(kernel);
#endif
}

}  // namespace catchability::numerics
