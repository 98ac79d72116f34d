#include "phy/tone_grid.h"

#include "dsp/statistics.h"
#include "spec/units.h"

#include <numeric>

namespace gr::nbplc::phy
{
namespace
{

// Tones are scaled to about 1, so this is 60 dB down. Less noise need not be told apart.
constexpr float least_noise = 1e-6f;
constexpr double least_power = 1e-15;

float chance_factor(int averaged) { return 1 + 3 / std::sqrt(float(averaged)); }

std::vector<float> tone_means(const grid<float>& errors, const std::vector<float>& symbol_factors)
{
    std::vector<float> means(errors.tones(), least_noise);
    for (int i = 0; i < errors.symbols(); ++i) {
        const float weight = 1 / (symbol_factors[i] * errors.symbols());
        for (int k = 0; k < errors.tones(); ++k)
            means[k] += weight * errors[i][k];
    }
    return means;
}

} // namespace

noise_map::noise_map(const grid<float>& errors) : symbol(errors.symbols(), 1)
{
    auto weights = tone_means(errors, symbol);
    const float first_guess = dsp::median(weights);
    for (float& weight : weights)
        weight = 1 / std::max(weight, first_guess);
    for (int i = 0; i < errors.symbols(); ++i)
        symbol[i] = 1e-3f + std::inner_product(weights.begin(), weights.end(), errors[i], 0.0f);
    const float usual_symbol = dsp::quantile(symbol, 0.3) * chance_factor(errors.tones());
    for (float& factor : symbol)
        factor = std::max(1.0f, factor / usual_symbol);

    tone = tone_means(errors, symbol);
    const float usual_tone = dsp::median(tone);
    for (float& power : tone)
        power = std::max(usual_tone, power / chance_factor(errors.symbols()));
}

void measure_quality(const tone_grid& received, const tone_grid& sent, float volts,
                     decoded_frame& frame)
{
    const int tones = received.tones(), symbols = received.symbols();
    std::vector<dsp::cfloat> taps(tones);
    std::vector<float> energy(tones), error(tones);
    for (int i = 0; i < symbols; ++i) {
        for (int k = 0; k < tones; ++k) {
            taps[k] += received[i][k] * std::conj(sent[i][k]);
            energy[k] += std::norm(sent[i][k]);
        }
    }
    for (int k = 0; k < tones; ++k)
        taps[k] /= energy[k];
    for (int i = 0; i < symbols; ++i)
        for (int k = 0; k < tones; ++k)
            error[k] += std::norm(received[i][k] - taps[k] * sent[i][k]);

    std::vector<double> signal(tones), noise(tones);
    double equalised_error = 0;
    for (int k = 0; k < tones; ++k) {
        signal[k] = std::norm(taps[k]);
        noise[k] = error[k] / (symbols - 1); // the tap has taken one degree of freedom
        equalised_error += (noise[k] + least_power) / (signal[k] + least_power) / tones;
    }
    report_powers(signal, noise, volts, frame);
    frame.evm_db = db_from_power(equalised_error);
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

} // namespace gr::nbplc::phy
