// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/prime/step_reader.h"

#include "dsp/statistics.h"
#include "phy/ramp_filter.h"

#include <numeric>

namespace gr::nbplc::phy::prime
{
namespace
{

// The middle of the prefix is kept unless another place is clearly better.
constexpr int backoffs[]{24, 14, 34, 5, 43};
constexpr float clearly_better = 0.9f;
// Chosen: two cheap crystals differ by less.
constexpr double likely_drift = 150e-6;
// Lets the clock wander a little: in samples squared, for each symbol.
constexpr double lead_wander = 1e-3;

} // namespace

step_reader::step_reader(symbol_transform& transform, const tone_mask& mask, const line_view& line,
                         std::int64_t start)
    : step_grid(mask), d_transform(transform), d_ofdm(mask.plan().ofdm), d_start(start),
      d_backoff(backoffs[0])
{
    std::vector<float> samples(header_symbols * d_ofdm.symbol_period(1));
    line.copy(start + d_ofdm.fft_size, samples.size(), samples.data());
    d_line_rms = dsp::robust_rms(samples.data(), samples.size());
    d_volts = d_line_rms * std::sqrt(2.0f / tones) + 1e-18f;
    d_magnitudes.assign(tones, d_volts);
    d_transform.expect(d_line_rms, d_magnitudes);
    place_window(line);
    for (int symbol = 0; symbol < header_symbols; ++symbol)
        read_symbol(line);
    equalise_header();
}

double step_reader::body(int symbol) const
{
    return d_start + d_ofdm.fft_size + d_ofdm.payload_guard + symbol * d_ofdm.symbol_period(1) -
           d_lead;
}

void step_reader::place_window(const line_view& line)
{
    float least = INFINITY;
    std::vector<cfloat> values(tones);
    for (int backoff : backoffs) {
        // Whatever the line does, the two symbols differ on each tone by a sign at most.
        std::vector<cfloat> other(tones);
        d_transform.read(line, body(0), backoff, values.data());
        d_transform.read(line, body(1), backoff, other.data());
        float error = 0;
        for (int c = 0; c < tones; ++c)
            error += std::min(std::norm(values[c] - other[c]), std::norm(values[c] + other[c]));
        if (error < clearly_better * least)
            least = error, d_backoff = backoff;
    }
}

void step_reader::read_symbol(const line_view& line)
{
    const int symbol = d_tones.symbols();
    cfloat* values = d_tones.add_symbol();
    d_errors.add_symbol();
    d_transform.read(line, body(symbol), d_backoff, values);
    const double middle = d_ofdm.fft_size + (symbol + 0.5) * d_ofdm.symbol_period(1);
    d_notes.push_back(
        {float(middle / d_ofdm.sample_rate_hz), d_transform.removed_power() / d_volts / d_volts});
    for (int c = 0; c < tones; ++c) {
        const float seen = std::min(std::sqrt(std::norm(values[c])), 2 * d_magnitudes[c]);
        d_magnitudes[c] += (seen - d_magnitudes[c]) / std::min(symbol + 2, 12);
        values[c] /= d_volts;
    }
    d_transform.expect(d_line_rms, d_magnitudes);
}

void step_reader::read_payload(const line_view& line, int symbols, int bits_per_tone)
{
    d_payload_bits = bits_per_tone;
    d_transform.expect(d_line_rms, d_magnitudes);
    ramp_filter lead;
    lead.rate_variance = likely_drift * likely_drift;
    const double samples_per_radian = d_ofdm.fft_size / (2 * pi);
    for (int symbol = header_symbols; symbol < header_symbols + symbols; ++symbol) {
        lead.advance(d_ofdm.symbol_period(1), lead_wander, 0);
        d_lead = lead.value;
        read_symbol(line);
        cfloat sum = 1e-3f;
        float scatter = 1e-6f;
        for (const cfloat turn : residual_turns(symbol, symbol + 1))
            sum += turn, scatter += turn.imag() * turn.imag();
        lead.correct(std::arg(sum) * samples_per_radian,
                     scatter / std::norm(sum) * samples_per_radian * samples_per_radian);
    }
    equalise_payload();
}

float step_reader::header_agreement(const fec::bits& line_bits) const
{
    float agreeing = 0, all = 1e-20f;
    auto bit = line_bits.begin();
    for (int symbol = 0; symbol < header_symbols; ++symbol) {
        for (int c = 1; c < tones; ++c) {
            if (!carries_data(symbol, c))
                continue;
            const cfloat z = step(symbol, c) / std::max(1.0f, std::abs(step(symbol, c)));
            agreeing += *bit++ ? -z.real() : z.real();
            all += std::abs(z);
        }
    }
    return agreeing / all;
}

float step_reader::header_coherence(const encoded_frame& header) const
{
    float coherent = 0, all = 1e-20f;
    for (int symbol = 0; symbol < header_symbols; ++symbol) {
        cfloat turn = 1, run = 0;
        float power = 0;
        for (int c = 0, count = 0; c < tones; ++c) {
            turn *= d_turns[c];
            if (carries_data(symbol, c) || d_pilots_are_references) {
                // Of unit size, so that a few loud tones cannot decide.
                const cfloat z = unit(d_tones[symbol][c]);
                run += z * turn * phasor(-header.header_phases[symbol][c]);
                power += std::norm(z), ++count;
            }
            if (c + 1 == tones || !carries_data(symbol, c + 1)) {
                coherent += std::norm(run), all += count * power;
                run = 0, power = 0, count = 0;
            }
        }
    }
    return coherent / all;
}

float step_reader::header_noise_share() const
{
    float error = 0, power = 1e-20f;
    for (int symbol = 0; symbol < header_symbols; ++symbol)
        for (int c = 0; c < tones; ++c)
            error += d_errors[symbol][c], power += std::norm(d_tones[symbol][c]);
    return error / power;
}

// An offset turns the header's second symbol against its first. The pilots' own signs are an
// assumption, so each pilot's run of tones is summed alone, and squaring takes its sign away.
double step_reader::carrier_offset_hz(const encoded_frame& header) const
{
    const auto& sent = header.header_phases;
    cfloat doubled_turn = 0, run = 0;
    for (int c = 0; c < tones; ++c) {
        run += d_tones[1][c] * std::conj(d_tones[0][c]) * phasor(sent[0][c] - sent[1][c]);
        if (c + 1 == tones || !carries_data(0, c + 1)) {
            doubled_turn += run * unit(run);
            run = 0;
        }
    }
    return std::arg(doubled_turn) / (4 * pi) * d_ofdm.sample_rate_hz / d_ofdm.symbol_period(1);
}

std::vector<cfloat> step_reader::read_chirp(const line_view& line) const
{
    std::vector<cfloat> values(tones);
    d_transform.expect(0, {});
    d_transform.read(line, d_start, 0, values.data());
    return values;
}

float step_reader::chirp_match(const line_view& line, const std::vector<cfloat>& chirp) const
{
    // A line turns neighbouring tones alike.
    const auto values = read_chirp(line);
    cfloat sum = 0;
    float size = 1e-30f;
    for (int c = 1; c < tones; ++c) {
        const cfloat z = values[c] * std::conj(chirp[c] * values[c - 1]) * chirp[c - 1];
        sum += z;
        size += std::abs(z);
    }
    return std::abs(sum) / size;
}

heard_tones step_reader::heard(const line_view& line, const encoded_frame* header,
                               const std::vector<cfloat>& chirp) const
{
    heard_tones all;
    for (int symbol = 0; symbol < d_tones.symbols(); ++symbol)
        for (int c = 0; c < tones; ++c)
            all.values.push_back(d_tones[symbol][c] * d_volts);
    if (!header)
        return all;
    const auto values = read_chirp(line);
    cfloat match = 0;
    float power = 1e-30f;
    for (int c = 0; c < tones; ++c) {
        const cfloat first = all.values[c] * phasor(-header->header_phases[0][c]);
        const cfloat second = all.values[tones + c] * phasor(-header->header_phases[1][c]);
        all.channel.push_back((first + second) / 2.0f);
        match += values[c] * std::conj(all.channel[c] * chirp[c]);
        power += std::norm(all.channel[c] * chirp[c]);
    }
    all.chirp_gain = match / power;
    return all;
}

void step_reader::measure(const encoded_frame* sent, decoded_frame& frame)
{
    const int symbols = d_tones.symbols();
    std::vector<double> signal(tones), noise(tones);
    double all_error = 1e-15, all_power = 1e-15;
    for (int symbol = 0; symbol < symbols; ++symbol) {
        const cfloat* values = d_tones[symbol];
        // The pilots' own phases are an assumption, so the header goes by its nearest points.
        if (sent && symbol >= header_symbols) {
            const auto& phases = sent->payload_phases[symbol - header_symbols];
            for (int c = 1; c < tones; ++c)
                d_errors[symbol][c] = std::norm(values[c] * d_turns[c] -
                                                values[c - 1] * phasor(phases[c] - phases[c - 1])) /
                                      2;
        }
        for (int c = 0; c < tones; ++c) {
            noise[c] += d_errors[symbol][c] / symbols;
            signal[c] += (std::norm(values[c]) - d_errors[symbol][c]) / symbols;
            all_error += 2 * d_errors[symbol][c];
            all_power += std::norm(values[c]);
        }
    }
    report_powers(signal, noise, d_volts, frame);
    for (int symbol = 0; symbol < symbols; ++symbol)
        report_symbol(d_notes[symbol],
                      std::accumulate(d_errors[symbol], d_errors[symbol] + tones, 0.0f) / tones,
                      all_power / (2 * symbols * tones), d_volts, frame);
    const int first = symbols > header_symbols ? header_symbols : 0;
    const auto point = [&](int i, int c) {
        const double size = std::max(signal[c] + signal[c + 1], 1e-3) / 2;
        return step(first + i, c + 1) / float(size);
    };
    sample_constellation(symbols - first, tones - 1, point, frame);
    frame.evm_db = db_from_power(all_error / all_power); // PRIME's own, differential definition
}

} // namespace gr::nbplc::phy::prime
