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

/// The lane of two vectors that comes to `lane` when each group of their lanes is interleaved, from
/// the group's first or second half.
constexpr int zipped_lane(int lane, int width, int group, int half)
{
    return lane / group * group + half * group / 2 + lane % group / 2 + lane % 2 * width;
}

template <int... Lane, typename Lanes>
[[gnu::always_inline]] inline void shuffle(const Lanes& a, const Lanes& b, Lanes& shuffled)
{
#ifdef __clang__
    shuffled = __builtin_shufflevector(a, b, Lane...);
#else
    shuffled = __builtin_shuffle(a, b, decltype(a < b){Lane...});
#endif
}

/// Turns each square of `Group` lanes of these rows about its diagonal, by interleaving their two
/// halves again and again.
template <int Group, int Round = 1, typename Lanes, int... Lane>
[[gnu::always_inline]] inline void transpose_groups(Lanes* rows,
                                                    std::integer_sequence<int, Lane...> lanes)
{
    if constexpr (Round < Group) {
        constexpr int width = sizeof...(Lane);
        Lanes zipped[Group];
#pragma GCC unroll 8
        for (int i = 0; i < Group / 2; ++i) {
            const Lanes &a = rows[i], &b = rows[i + Group / 2];
            shuffle<zipped_lane(Lane, width, Group, 0)...>(a, b, zipped[2 * i]);
            shuffle<zipped_lane(Lane, width, Group, 1)...>(a, b, zipped[2 * i + 1]);
        }
#pragma GCC unroll 16
        for (int i = 0; i < Group; ++i)
            rows[i] = zipped[i];
        transpose_groups<Group, 2 * Round>(rows, lanes);
    }
}

/// Stores a square of floats turned about its diagonal, and leaves the square in disorder.
template <typename Lanes, int Width>
[[gnu::always_inline]] inline void store_transposed(Lanes (&square)[Width], float* rows,
                                                    std::size_t stride)
{
    constexpr auto lanes = std::make_integer_sequence<int, Width>();
    if constexpr (Width == 8) {
        // AVX2 is slow to move floats between a vector's halves, so that is done only once.
        transpose_groups<4>(square, lanes);
        transpose_groups<4>(square + 4, lanes);
#pragma GCC unroll 4
        for (int i = 0; i < 4; ++i) {
            const Lanes upper = square[i], lower = square[i + 4];
            shuffle<0, 1, 2, 3, 8, 9, 10, 11>(upper, lower, square[i]);
            shuffle<4, 5, 6, 7, 12, 13, 14, 15>(upper, lower, square[i + 4]);
        }
    } else {
        transpose_groups<Width>(square, lanes);
    }
#pragma GCC unroll 16
    for (int i = 0; i < Width; ++i)
        store_lanes(square[i], rows + i * stride);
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
