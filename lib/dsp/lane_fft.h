// SPDX-License-Identifier: GPL-3.0-or-later
// An FFT with one window in each lane of a vector. Over half of the EMI receiver's time goes to
// FFTs, and fewer would mean larger errors. With AVX-512, FFTW took 1.4 to 2.6 times as long,
// pocketfft 1.3 to 1.8 times, and KISS FFT 15 times. With SSE alone this one is no gain.
#pragma once

#include <complex>
#include <vector>

namespace gr::nbplc::dsp
{

/// The decimation-in-time passes of one size, which work in place.
struct lane_fft_plan {
    /// The size is a multiple of 8, and has no prime factor over 5.
    explicit lane_fft_plan(int size);

    struct pass {
        int radix;
        int span;        ///< between a butterfly's points
        int first, last; ///< the points that it covers
        std::size_t twiddles;
        bool is_coprime; ///< the last pass, if its radix and span have no common factor
    };

    /// The sample that the first pass wants at this place.
    int sample_at(int place) const;

    int size;
    std::vector<int> radices;
    std::vector<pass> passes;
    std::vector<std::complex<float>> twiddles;
};

/// Forward FFTs of as many signals as a vector has lanes. All lanes do the same sums, so nothing
/// is shuffled, and a signal's result does not depend on its lane. Everything here is inlined into
/// a caller that is compiled for the instruction set with such vectors.
template <typename Lanes>
class lane_fft
{
public:
    struct point {
        Lanes re, im;

        // Copied as a whole, a point would go through the stack.
        point() = default;
        point(const Lanes& real, const Lanes& imaginary) : re(real), im(imaginary) {}
        point(const point& other) : re(other.re), im(other.im) {}
        void operator=(const point& other) { re = other.re, im = other.im; }

        point operator+(const point& other) const { return {re + other.re, im + other.im}; }
        point operator-(const point& other) const { return {re - other.re, im - other.im}; }
        point operator*(float gain) const { return {re * gain, im * gain}; }
        point operator*(std::complex<float> turn) const
        {
            return {re * turn.real() - im * turn.imag(), re * turn.imag() + im * turn.real()};
        }
        point plus_product(const point& other, std::complex<float> turn) const
        {
            return {re + other.re * turn.real() - other.im * turn.imag(),
                    im + other.im * turn.real() + other.re * turn.imag()};
        }
        point over_i() const { return {im, -re}; }
    };

    /// The first pass takes its points from `input(place)`, which saves storing them. The bins come
    /// out in their order.
    template <typename Input>
    [[gnu::always_inline]] static void run(const lane_fft_plan& plan, const Input& input,
                                           point* points)
    {
        for (const auto& pass : plan.passes) {
            if (pass.span == 1)
                run_first_pass(pass, input, points);
            else if (pass.radix == 9)
                run_odd_pass<9>(plan, pass, points);
            else if (pass.radix == 8)
                run_even_pass<8>(plan, pass, points);
            else if (pass.radix == 5)
                run_odd_pass<5>(plan, pass, points);
            else if (pass.radix == 4)
                run_even_pass<4>(plan, pass, points);
            else if (pass.radix == 3)
                run_odd_pass<3>(plan, pass, points);
            else
                run_even_pass<2>(plan, pass, points);
        }
    }

private:
    template <typename Input>
    [[gnu::always_inline]] static void run_first_pass(const lane_fft_plan::pass pass,
                                                      const Input& input, point* points)
    {
        for (int n = pass.first; n < pass.last; n += 8) {
            point x[8];
#pragma GCC unroll 4
            for (int k = 0; k < 4; ++k)
                cross(input(n + k), input(n + k + 4), x[k], x[k + 4]);
            finish_butterfly(x);
            store(x, points + n, 1);
        }
    }

    template <int Radix>
    [[gnu::always_inline]] static void run_even_pass(const lane_fft_plan& plan,
                                                     const lane_fft_plan::pass pass, point* points)
    {
        constexpr int half = Radix / 2;
        const std::ptrdiff_t span = pass.span;
        for (int block = pass.first; block < pass.last; block += Radix * span) {
            const auto* twiddles = &plan.twiddles[pass.twiddles];
            for (point* at = points + block; at < points + block + span; ++at) {
                point x[Radix];
#pragma GCC unroll 4
                for (int k = 0; k < half; ++k) {
                    const point a = k ? at[k * span] * twiddles[k - 1] : at[0];
                    // With fused multiply-adds, a + wb and 2a - (a + wb) take six steps, not eight.
                    x[k] = a.plus_product(at[(k + half) * span], twiddles[k + half - 1]);
                    x[k + half] = a * 2 - x[k];
                }
                twiddles += Radix - 1;
                finish_butterfly(x);
                store(x, at, span);
            }
        }
    }

    template <int Radix>
    [[gnu::always_inline]] static void run_odd_pass(const lane_fft_plan& plan,
                                                    const lane_fft_plan::pass pass, point* points)
    {
        if (pass.is_coprime)
            return run_coprime_pass<Radix>(pass.span, points);
        const std::ptrdiff_t span = pass.span;
        for (int block = pass.first; block < pass.last; block += Radix * span) {
            const auto* twiddle = &plan.twiddles[pass.twiddles];
            for (point* at = points + block; at < points + block + span; ++at) {
                point x[Radix];
#pragma GCC unroll 9
                for (int k = 0; k < Radix; ++k)
                    x[k] = k ? at[k * span] * *twiddle++ : at[0];
                butterfly(x);
                store(x, at, span);
            }
        }
    }

    /// Good and Thomas's way, which needs no twiddles. A bin is the butterfly's output whose number
    /// is the bin's remainder by the radix.
    template <int Radix>
    [[gnu::always_inline]] static void run_coprime_pass(std::ptrdiff_t span, point* points)
    {
        for (int remainder = 0; remainder < Radix; ++remainder) {
            std::ptrdiff_t places[Radix];
            for (int k = 0; k < Radix; ++k)
                places[(remainder + k * span) % Radix] = k * span;
            for (std::ptrdiff_t n = remainder; n < span; n += Radix) {
                point x[Radix];
#pragma GCC unroll 9
                for (int k = 0; k < Radix; ++k)
                    x[k] = points[n + k * span];
                butterfly(x);
#pragma GCC unroll 9
                for (int k = 0; k < Radix; ++k)
                    points[n + places[k]] = x[k];
            }
        }
    }

    template <int Radix>
    [[gnu::always_inline]] static void store(const point (&x)[Radix], point* to,
                                             std::ptrdiff_t span)
    {
#pragma GCC unroll 9
        for (int k = 0; k < Radix; ++k)
            to[k * span] = x[k];
    }

    /// a + b and a - b.
    [[gnu::always_inline]] static void cross(const point& a, const point& b, point& sum,
                                             point& difference)
    {
        const point total = a + b;
        difference = a - b;
        sum = total;
    }

    [[gnu::always_inline]] static void butterfly(point (&x)[3])
    {
        constexpr float sin_120 = 0.866025404f;
        const point sum = x[1] + x[2];
        cross(x[0] - sum * 0.5f, (x[1] - x[2]).over_i() * sin_120, x[1], x[2]);
        x[0] = x[0] + sum;
    }

    [[gnu::always_inline]] static void butterfly(point (&x)[5])
    {
        constexpr float cos_72 = 0.309016994f, cos_144 = -0.809016994f;
        constexpr float sin_72 = 0.951056516f, sin_144 = 0.587785252f;
        const point outer = x[1] + x[4], inner = x[2] + x[3];
        const point outer_gap = x[1] - x[4], inner_gap = x[2] - x[3];
        cross(x[0] + outer * cos_72 + inner * cos_144,
              (outer_gap * sin_72 + inner_gap * sin_144).over_i(), x[1], x[4]);
        cross(x[0] + outer * cos_144 + inner * cos_72,
              (outer_gap * sin_144 - inner_gap * sin_72).over_i(), x[2], x[3]);
        x[0] = x[0] + outer + inner;
    }

    [[gnu::always_inline]] static void butterfly(point (&x)[9])
    {
        // Turns back by 40, 80 and 160 degrees.
        constexpr std::complex<float> one{0.766044443f, -0.642787610f},
            two{0.173648178f, -0.984807753f}, four{-0.939692621f, -0.342020143f};
        point a[]{x[0], x[3], x[6]}, b[]{x[1], x[4], x[7]}, c[]{x[2], x[5], x[8]};
        butterfly(a);
        butterfly(b);
        butterfly(c);
        point rows[][3]{
            {a[0], b[0], c[0]}, {a[1], b[1] * one, c[1] * two}, {a[2], b[2] * two, c[2] * four}};
#pragma GCC unroll 3
        for (int k = 0; k < 3; ++k) {
            butterfly(rows[k]);
            x[k] = rows[k][0], x[k + 3] = rows[k][1], x[k + 6] = rows[k][2];
        }
    }

    /// An even butterfly, of which the first half of x already holds the sums of the two halves of
    /// its input, and the second half their differences.
    [[gnu::always_inline]] static void finish_butterfly(point (&)[2]) {}

    [[gnu::always_inline]] static void finish_butterfly(point (&x)[4])
    {
        const point even = x[2], odd = x[3];
        cross(x[0], x[1], x[0], x[2]);
        cross(even, odd.over_i(), x[1], x[3]);
    }

    [[gnu::always_inline]] static void finish_butterfly(point (&x)[8])
    {
        constexpr float sin_45 = 0.707106781f;
        point even[]{x[0], x[2], x[4], x[6]}, odd[]{x[1], x[3], x[5], x[7]};
        finish_butterfly(even);
        finish_butterfly(odd);
        cross(even[0], odd[0], x[0], x[4]);
        cross(even[1], (odd[1].over_i() + odd[1]) * sin_45, x[1], x[5]);
        cross(even[2], odd[2].over_i(), x[2], x[6]);
        cross(even[3], (odd[3].over_i() - odd[3]) * sin_45, x[3], x[7]);
    }
};

} // namespace gr::nbplc::dsp
