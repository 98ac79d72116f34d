// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/crest_reducer.h"

#include "dsp/filter_design.h"
#include "dsp/lanes.h"
#include "dsp/statistics.h"
#include "spec/checks.h"
#include "spec/units.h"

#include <algorithm>

namespace gr::nbplc::dsp
{
namespace
{

// A band-limited signal comes no nearer to a constant envelope than this, at any error.
constexpr double lowest_crest_db = 3;
constexpr double pulse_attenuation_db = 80;
// The pulse falls over this share of the skirt, which makes it as long as the shaping filter.
constexpr double pulse_transition_share = 0.86;
// Crests go a little under the ceiling, so that the next pulses do not lift them over it again.
constexpr float undershoot = 0.994f;
// A crest between two samples is at most this much higher in power than either.
constexpr float most_between_samples = 1.25f;
constexpr int most_rounds = 40;
constexpr std::size_t run_samples = 64;

std::vector<float> hilbert_for(const band_plan& plan)
{
    const double rate = plan.ofdm.sample_rate_hz;
    const double room_hz = std::min(plan.first_hz(), rate / 2 - plan.last_hz()) - plan.skirt_hz();
    return hilbert_filter(rate, 2 * room_hz, pulse_attenuation_db);
}

std::vector<float> pulse_on_the_live_tones(const tone_mask& mask)
{
    const auto& plan = mask.plan();
    // The outermost tones take their full share only if the pulse falls off on their far flanks.
    auto bands = live_ranges(mask);
    for (auto& band : bands)
        band = {band.start_hz - 0.3 * plan.spacing_hz(), band.stop_hz + 0.3 * plan.spacing_hz()};
    auto pulse = kaiser_filter(plan.ofdm.sample_rate_hz, bands,
                               pulse_transition_share * plan.skirt_hz(), pulse_attenuation_db);
    const float crest = pulse[pulse.size() / 2];
    for (float& tap : pulse)
        tap /= crest;
    return pulse;
}

[[gnu::always_inline]] inline bool any_over(const float* real, const float* imaginary,
                                            std::size_t count, float power)
{
    int found = 0;
    for (std::size_t n = 0; n < count; ++n)
        found |= real[n] * real[n] + imaginary[n] * imaginary[n] > power;
    return found;
}

[[gnu::always_inline]] inline void subtract(float* __restrict real, float* __restrict imaginary,
                                            const float* __restrict pulse_real,
                                            const float* __restrict pulse_imaginary,
                                            std::size_t count, float a, float b)
{
    for (std::size_t n = 0; n < count; ++n) {
        real[n] -= a * pulse_real[n] - b * pulse_imaginary[n];
        imaginary[n] -= a * pulse_imaginary[n] + b * pulse_real[n];
    }
}

} // namespace

crest_reducer::crest_reducer(const tone_mask& mask, double crest_db)
    : d_crest(std::sqrt(power_from_db(std::min(crest_db, 100.0)))),
      d_hilbert(hilbert_for(mask.plan())), d_pulse(pulse_on_the_live_tones(mask)),
      d_pulse_quadrature(quadrature(d_pulse))
{
    ensure(crest_db >= lowest_crest_db,
           "a crest of {:g} dB is lower than OFDM within the limits can have: the least is {:g} dB",
           crest_db, lowest_crest_db);
    // With few samples on a crest, the parabola through them falls a little short of its top.
    const double width =
        (mask.plan().last_hz() - mask.plan().first_hz()) / mask.plan().ofdm.sample_rate_hz;
    d_crest *= 1 - 0.15 * width * width;
}

std::vector<float> crest_reducer::quadrature(const std::vector<float>& samples)
{
    const auto whole = d_hilbert.convolve(samples);
    const auto first = whole.begin() + d_hilbert.taps() / 2;
    return {first, first + samples.size()};
}

float crest_reducer::cancel_crests(std::vector<float>& in_phase, std::vector<float>& in_quadrature,
                                   float ceiling) const
{
    float *const real = in_phase.data(), *const imaginary = in_quadrature.data();
    const auto power = [&](std::size_t n) {
        return real[n] * real[n] + imaginary[n] * imaginary[n];
    };
    const float near = ceiling * ceiling / most_between_samples;
    const std::size_t end = in_phase.size() - margin();
    // The top of the parabola through three samples of the envelope; 0 unless it lies at the
    // middle.
    const auto crest_at = [&](std::size_t n) {
        if (power(n) <= near || power(n) < power(n - 1) || power(n) <= power(n + 1))
            return 0.0f;
        const float before = std::sqrt(power(n - 1)), middle = std::sqrt(power(n)),
                    after = std::sqrt(power(n + 1));
        const float bend = std::max(2 * middle - before - after, 1e-6f * middle);
        return middle + (after - before) * (after - before) / (8 * bend);
    };
    std::vector<std::pair<float, std::size_t>> crests;
    for (std::size_t run = margin(); run < end; run += run_samples) {
        const auto count = std::min(run_samples, end - run);
        if (!vectorised<any_over>(real + run, imaginary + run, count, near))
            continue;
        for (auto n = run; n < run + count; ++n)
            if (const float crest = crest_at(n); crest > 0)
                crests.emplace_back(crest, n);
    }
    // The highest first, as its pulse often takes the lower ones beside it along.
    std::sort(crests.rbegin(), crests.rend());
    for (const auto& [found, n] : crests) {
        if (const float crest = crest_at(n); found > ceiling && crest > ceiling) {
            const float share = (crest - undershoot * ceiling) / std::sqrt(power(n));
            vectorised<subtract>(real + n - margin(), imaginary + n - margin(), d_pulse.data(),
                                 d_pulse_quadrature.data(), d_pulse.size(), share * real[n],
                                 share * imaginary[n]);
        }
    }
    return crests.empty() ? 0 : crests[0].first;
}

void crest_reducer::reduce(std::vector<float>& frame, float rms, std::size_t first_kept)
{
    auto in_quadrature = quadrature(frame);
    const auto kept_energy = [&] {
        return vectorised<energy>(frame.data() + first_kept, frame.size() - first_kept);
    };
    const float wanted = kept_energy(), ceiling = std::sqrt(2.0f) * rms * d_crest;
    // Cancelling takes power too, and the gain that makes up for it raises the crests.
    float gain = 1, highest = INFINITY;
    for (int round = 0; round < most_rounds && highest * gain > ceiling; ++round) {
        highest = cancel_crests(frame, in_quadrature, ceiling / gain);
        gain = std::sqrt(wanted / kept_energy());
    }
    // The last round met its crests before it lowered them, and may have lifted others.
    if (highest * gain > ceiling) {
        float top = 0;
        for (std::size_t n = 0; n < frame.size(); ++n)
            top = std::max(top, std::hypot(frame[n], in_quadrature[n]));
        gain = ceiling / std::max(highest, top);
    }
    for (float& sample : frame)
        sample *= gain;
}

} // namespace gr::nbplc::dsp
