// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>
#include <cstring>
#include <utility>

// On x86-64 a hot loop is compiled once for each width of vector, and the CPU's widest is used.
#if defined(__x86_64__) && (__GNUC__ >= 12 || __clang_major__ >= 14) && !defined(NBPLC_NO_DISPATCH)
#define NBPLC_DISPATCH
#include <immintrin.h>
#endif

/// For the few loops that must know how wide a vector is. Vectors are passed by reference, because
/// how they are passed by value depends on the instruction set.
namespace gr::nbplc::dsp
{

/// The floats in the widest vector. A multiple of it wastes no lane on any CPU.
constexpr std::size_t most_lanes = 16;

constexpr std::size_t rounded_up(std::size_t count, std::size_t multiple)
{
    return (count + multiple - 1) / multiple * multiple;
}

template <std::size_t Width>
struct lane_count : std::integral_constant<std::size_t, Width> {
    typedef float lanes __attribute__((vector_size(Width * sizeof(float)), may_alias));
};

template <typename Lanes>
[[gnu::always_inline]] inline void load_lanes(Lanes& lanes, const float* from)
{
    std::memcpy(&lanes, from, sizeof lanes);
}

template <typename Lanes>
[[gnu::always_inline]] inline void store_lanes(const Lanes& lanes, float* to)
{
    std::memcpy(to, &lanes, sizeof lanes);
}

/// Interleaves a and b from lane `First` on.
template <int First, typename Lanes, int... Lane>
[[gnu::always_inline]] inline void zip(const Lanes& a, const Lanes& b, Lanes& zipped,
                                       std::integer_sequence<int, Lane...>)
{
    constexpr int width = sizeof...(Lane);
#ifdef __clang__
    zipped = __builtin_shufflevector(a, b, (First + Lane / 2 + Lane % 2 * width)...);
#else
    zipped = __builtin_shuffle(a, b, decltype(a < b){(First + Lane / 2 + Lane % 2 * width)...});
#endif
}

/// Stores a square of floats turned about its diagonal, by interleaving its two halves again and
/// again.
template <int Round = 1, typename Lanes, int Width>
[[gnu::always_inline]] inline void store_transposed(const Lanes (&square)[Width], float* rows,
                                                    std::size_t stride)
{
    if constexpr (Round < Width) {
        constexpr auto lanes = std::make_integer_sequence<int, Width>();
        Lanes zipped[Width];
#pragma GCC unroll 8
        for (int i = 0; i < Width / 2; ++i) {
            zip<0>(square[i], square[i + Width / 2], zipped[2 * i], lanes);
            zip<Width / 2>(square[i], square[i + Width / 2], zipped[2 * i + 1], lanes);
        }
        store_transposed<2 * Round>(zipped, rows, stride);
    } else {
#pragma GCC unroll 16
        for (int i = 0; i < Width; ++i)
            store_lanes(square[i], rows + i * stride);
    }
}

/// For positive x. Where the CPU can estimate them, they are good to 0.04 %, or 0.003 dB.
template <typename Lanes>
void roots(const Lanes& x, Lanes& root, Lanes& inverse_root)
{
    for (std::size_t i = 0; i < sizeof x / sizeof(float); ++i)
        root[i] = std::sqrt(x[i]);
    inverse_root = 1 / root;
}

#ifdef NBPLC_DISPATCH
[[gnu::target("arch=x86-64-v4")]] inline void roots(const __m512& x, __m512& root,
                                                    __m512& inverse_root)
{
    inverse_root = _mm512_maskz_rsqrt14_ps(-1, x);
    root = x * inverse_root;
}

[[gnu::target("arch=x86-64-v3")]] inline void roots(const __m256& x, __m256& root,
                                                    __m256& inverse_root)
{
    inverse_root = _mm256_rsqrt_ps(x);
    root = x * inverse_root;
}

template <typename Work>
[[gnu::target("arch=x86-64-v4"), gnu::flatten]]
#ifdef __clang__
[[clang::min_vector_width(512)]] // or it would work on each vector in two halves
#endif
auto with_16_lanes(const Work& work)
{
    return work(lane_count<16>());
}

template <typename Work>
[[gnu::target("arch=x86-64-v3"), gnu::flatten]] auto with_8_lanes(const Work& work)
{
    return work(lane_count<8>());
}

// Clang before 19 cannot ask for a level of the architecture, so these ask for its features.
inline bool has_8_lanes()
{
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
           __builtin_cpu_supports("bmi2");
}

inline bool has_16_lanes()
{
    return has_8_lanes() && __builtin_cpu_supports("avx512vl") &&
           __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq");
}
#endif

/// Calls `work` with this CPU's lane_count, and has it compiled for such vectors. Clang flattens
/// only that one call, so all but the smallest functions under it must be always_inline.
template <typename Work>
auto with_widest_lanes(const Work& work)
{
#ifdef NBPLC_DISPATCH
    if (has_16_lanes())
        return with_16_lanes(work);
    if (has_8_lanes())
        return with_8_lanes(work);
#endif
    return work(lane_count<4>());
}

/// Calls an always_inline function whose loops the compiler vectorises by itself. The attribute
/// target_clones would do the same, but Clang 19 then loses constructors, and macOS lacks it.
template <auto Function, typename... Arguments>
auto vectorised(Arguments&&... arguments)
{
    return with_widest_lanes([&](auto) { return Function(std::forward<Arguments>(arguments)...); });
}

} // namespace gr::nbplc::dsp
