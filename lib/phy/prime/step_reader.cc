// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/prime/step_reader.h"

#include "dsp/statistics.h"
#include "phy/prime/framer.h"

#include <numeric>

namespace gr::nbplc::phy::prime
{
namespace
{

// The middle of the prefix is kept unless another place is clearly better.
constexpr int backoffs[]{24, 14, 34, 5, 43};
constexpr float clearly_better = 0.9f;
constexpr double timing_gain = 0.15;
constexpr int equaliser_passes = 3;
// A symbol with less than this share of the header's signal power is missing.
constexpr float least_present_share = 0.15f;

bool carries_data(int symbol, int c) { return !is_pilot(c, symbol < header_symbols); }

cfloat unit(cfloat z) { return z / (std::sqrt(std::norm(z)) + 1e-20f); }

float mean_power(const cfloat* values)
{
    return std::accumulate(values, values + tones, 0.0f,
                           [](float sum, cfloat z) { return sum + std::norm(z); }) /
           tones;
}

} // namespace

step_reader::step_reader(symbol_transform& transform, const tone_mask& mask, const line_view& line,
                         std::int64_t start)
    : d_transform(transform), d_ofdm(mask.plan().ofdm), d_start(start),
      d_pilots_are_references(assumed::pilots_are_references(mask)),
      d_is_negated(mask.has_variant(variant::steps_negated)), d_backoff(backoffs[0]),
      d_turns(tones, 1), d_tones(tones), d_errors(tones)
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
    equalise();
}

int step_reader::bits_in(int symbol) const { return symbol < header_symbols ? 1 : d_payload_bits; }

double step_reader::body(int symbol) const
{
    return d_start + d_ofdm.fft_size + d_ofdm.payload_guard + symbol * d_ofdm.symbol_period(1) -
           d_lead;
}

cfloat step_reader::step(int symbol, int c) const
{
    const int before = reference_tone(c, symbol < header_symbols, d_pilots_are_references);
    const cfloat turn = before == c - 1 ? d_turns[c] : d_turns[c] * d_turns[c - 1];
    return d_tones[symbol][c] * std::conj(d_tones[symbol][before]) * turn;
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
    for (int symbol = header_symbols; symbol < header_symbols + symbols; ++symbol) {
        read_symbol(line);
        const auto turns = residual_turns(symbol, symbol + 1);
        const float turn = std::arg(std::accumulate(turns.begin(), turns.end(), cfloat(1e-3f)));
        d_lead += timing_gain * turn * d_ofdm.fft_size / (2 * pi);
    }
    for (int pass = 0; pass < equaliser_passes && symbols; ++pass)
        equalise();
}

std::vector<cfloat> step_reader::residual_turns(int first, int last) const
{
    std::vector<cfloat> sums(tones);
    for (int symbol = first; symbol < last; ++symbol) {
        for (int c = 1; c < tones; ++c) {
            // Header pilots are BPSK too, so their steps count.
            const cfloat z = step(symbol, c);
            sums[c] += z * std::conj(nearest_point(z, bits_in(symbol))) /
                       std::max(1.0f, std::sqrt(std::norm(z)));
        }
    }
    return sums;
}

void step_reader::equalise()
{
    const int symbols = d_tones.symbols();
    const auto sums = residual_turns(0, symbols);
    const cfloat common = unit(std::accumulate(sums.begin(), sums.end(), cfloat(1e-9f)));
    // An echo within the prefix ripples over ten tones or more, so neighbours are averaged.
    constexpr float kernel[]{1, 2, 3, 2, 1};
    std::vector<float> smooth(tones);
    float ripple = 1e-12f, roughness = 0;
    for (int c = 1; c < tones; ++c) {
        cfloat sum = 0;
        for (int i = -2; i <= 2; ++i)
            sum += c + i >= 1 && c + i < tones ? kernel[i + 2] * sums[c + i] : 0;
        smooth[c] = std::arg(sum * std::conj(common));
        ripple += smooth[c] * smooth[c];
        roughness += std::pow(std::arg(sums[c] * std::conj(common)) - smooth[c], 2);
    }
    // Noise alone leaves under a tenth of the roughness as ripple; so much is not corrected.
    const float trust = std::max(0.0f, 1 - 0.15f * roughness / ripple);
    for (int c = 1; c < tones; ++c)
        d_turns[c] *= std::conj(common) * std::polar(1.0f, -trust * smooth[c]);
    decide();
}

void step_reader::decide()
{
    for (int symbol = 0; symbol < d_tones.symbols(); ++symbol) {
        const cfloat* values = d_tones[symbol];
        for (int c = 1; c < tones; ++c) {
            const cfloat turned = values[c] * d_turns[c];
            const cfloat point = nearest_point(turned * std::conj(values[c - 1]), bits_in(symbol));
            d_errors[symbol][c] = std::norm(turned - values[c - 1] * point) / 2;
        }
        d_errors[symbol][0] = d_errors[symbol][1];
    }
}

fec::soft_bits step_reader::soft_bits(int first, int last) const
{
    const noise_map noise(d_errors);
    fec::soft_bits soft;
    for (int symbol = first; symbol < last; ++symbol) {
        const int bits = bits_in(symbol);
        for (int c = 1; c < tones; ++c) {
            if (!carries_data(symbol, c))
                continue;
            float word[3];
            const cfloat heard = d_is_negated ? std::conj(step(symbol, c)) : step(symbol, c);
            gray_soft_bits(heard / (noise.tone[c] * noise.symbol[symbol]), bits, word);
            for (int bit = bits; bit--;) // the first in time is the most significant
                soft.push_back(word[bit]);
        }
    }
    return soft;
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

bool step_reader::all_symbols_present() const
{
    // The quieter header symbol is the one that no impulse struck.
    const int cleaner = mean_power(d_tones[1]) < mean_power(d_tones[0]);
    const float noise = std::accumulate(d_errors[cleaner], d_errors[cleaner] + tones, 0.0f) / tones;
    const float least = noise + least_present_share * (mean_power(d_tones[cleaner]) - noise);
    for (int symbol = header_symbols; symbol < d_tones.symbols(); ++symbol)
        if (mean_power(d_tones[symbol]) < least)
            return false;
    return true;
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
