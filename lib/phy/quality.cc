// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/quality.h"

#include "spec/units.h"

namespace gr::nbplc::phy
{

constexpr double least_power = 1e-15;

std::vector<dsp::cfloat> measure_quality(const tone_grid& received, const tone_grid& sent,
                                         const std::vector<float>& symbol_noise,
                                         const symbol_note* notes, float volts,
                                         decoded_frame& frame)
{
    const int tones = received.tones(), symbols = received.symbols();
    std::vector<dsp::cfloat> taps(tones);
    std::vector<float> energy(tones), error(tones);
    for (int i = 0; i < symbols; ++i) {
        const float weight = 1 / symbol_noise[i];
        for (int k = 0; k < tones; ++k) {
            taps[k] += weight * received[i][k] * std::conj(sent[i][k]);
            energy[k] += weight * std::norm(sent[i][k]);
        }
    }
    float mean_signal = 0;
    for (int k = 0; k < tones; ++k) {
        taps[k] /= energy[k];
        mean_signal += std::norm(taps[k]) / tones;
    }
    for (auto* values : {&frame.symbol_seconds, &frame.symbol_evm_db, &frame.symbol_noise_dbuv})
        values->clear();
    for (int i = 0; i < symbols; ++i) {
        float sum = 0;
#pragma omp simd reduction(+ : sum)
        for (int k = 0; k < tones; ++k) {
            const float power = std::norm(received[i][k] - taps[k] * sent[i][k]);
            error[k] += power;
            sum += power;
        }
        report_symbol(notes[i], sum / tones, mean_signal, volts, frame);
    }

    std::vector<double> signal(tones), noise(tones);
    double equalised_error = 0;
    for (int k = 0; k < tones; ++k) {
        signal[k] = std::norm(taps[k]);
        noise[k] = error[k] / (symbols - 1); // the tap has taken one degree of freedom
        equalised_error += (noise[k] + least_power) / (signal[k] + least_power) / tones;
    }
    report_powers(signal, noise, volts, frame);
    frame.evm_db = db_from_power(equalised_error);
    return taps;
}

void report_powers(const std::vector<double>& signal, const std::vector<double>& noise, float volts,
                   decoded_frame& frame)
{
    double all_signal = least_power, all_noise = least_power;
    frame.tone_snr_db.clear();
    frame.tone_power_dbuv.clear();
    for (std::size_t k = 0; k < signal.size(); ++k) {
        const double power = std::max(signal[k], least_power);
        frame.tone_snr_db.push_back(db_from_power(power / (noise[k] + least_power)));
        frame.tone_power_dbuv.push_back(dbuv_from_power(power * volts * volts / 2));
        all_signal += power;
        all_noise += noise[k];
    }
    frame.snr_db = db_from_power(all_signal / all_noise);
}

void report_symbol(const symbol_note& note, float error, float reference, float volts,
                   decoded_frame& frame)
{
    // Both hold the signal that was blanked with an impulse, so their sum would be too much.
    const double noise = std::max(error, note.removed_power) + least_power;
    frame.symbol_seconds.push_back(note.seconds);
    frame.symbol_evm_db.push_back(db_from_power(noise / (reference + least_power)));
    frame.symbol_noise_dbuv.push_back(dbuv_from_power(noise * volts * volts / 2));
}

} // namespace gr::nbplc::phy
