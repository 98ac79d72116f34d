// SPDX-License-Identifier: GPL-3.0-or-later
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
        point over_i() const { return {im, -re}; }
    };

    /// The first pass takes its points from `input(place)`, which saves storing them. The bins come
    /// out in their order.
    template <typename Input>
    [[gnu::always_inline]] static void run(const lane_fft_plan& plan, const Input& input,
                                           point* points)
    {
        const auto stored = [points](int n) { return points[n]; };
        for (const auto& pass : plan.passes) {
            if (pass.span == 1)
                run_pass<8, false>(plan, pass, input, points);
            else if (pass.radix == 8)
                run_pass<8>(plan, pass, stored, points);
            else if (pass.radix == 5)
                run_pass<5>(plan, pass, stored, points);
            else if (pass.radix == 4)
                run_pass<4>(plan, pass, stored, points);
            else if (pass.radix == 3)
                run_pass<3>(plan, pass, stored, points);
            else
                run_pass<2>(plan, pass, stored, points);
        }
    }

private:
    template <int Radix, bool Twiddled = true, typename Input>
    [[gnu::always_inline]] static void run_pass(const lane_fft_plan& plan,
                                                const lane_fft_plan::pass pass, const Input& input,
                                                point* points)
    {
        const int span = Twiddled ? pass.span : 1;
        for (int block = pass.first; block < pass.last; block += Radix * span) {
            const auto* twiddle = &plan.twiddles[pass.twiddles];
            for (int n = block; n < block + span; ++n) {
                point x[Radix];
#pragma GCC unroll 8
                for (int k = 0; k < Radix; ++k)
                    x[k] = Twiddled && k ? input(n + k * span) * *twiddle++ : input(n + k * span);
                butterfly(x);
#pragma GCC unroll 8
                for (int k = 0; k < Radix; ++k)
                    points[n + k * span] = x[k];
            }
        }
    }

    /// a + b and a - b.
    [[gnu::always_inline]] static void cross(const point& a, const point& b, point& sum,
                                             point& difference)
    {
        const point total = a + b;
        difference = a - b;
        sum = total;
    }

    [[gnu::always_inline]] static void butterfly(point (&x)[2]) { cross(x[0], x[1], x[0], x[1]); }

    [[gnu::always_inline]] static void butterfly(point (&x)[3])
    {
        constexpr float sin_120 = 0.866025404f;
        const point sum = x[1] + x[2];
        cross(x[0] - sum * 0.5f, (x[1] - x[2]).over_i() * sin_120, x[1], x[2]);
        x[0] = x[0] + sum;
    }

    [[gnu::always_inline]] static void butterfly(point (&x)[4])
    {
        const point even = x[0] - x[2], odd = x[1] - x[3];
        cross(x[0] + x[2], x[1] + x[3], x[0], x[2]);
        cross(even, odd.over_i(), x[1], x[3]);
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

    [[gnu::always_inline]] static void butterfly(point (&x)[8])
    {
        constexpr float sin_45 = 0.707106781f;
        point even[]{x[0], x[2], x[4], x[6]}, odd[]{x[1], x[3], x[5], x[7]};
        butterfly(even);
        butterfly(odd);
        cross(even[0], odd[0], x[0], x[4]);
        cross(even[1], (odd[1].over_i() + odd[1]) * sin_45, x[1], x[5]);
        cross(even[2], odd[2].over_i(), x[2], x[6]);
        cross(even[3], (odd[3].over_i() - odd[3]) * sin_45, x[3], x[7]);
    }
};

} // namespace gr::nbplc::dsp
