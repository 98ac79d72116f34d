// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nbplc/ofdm_modulator.h>

#include "blocks/control.h"
#include "dsp/ofdm_synthesiser.h"
#include "spec/checks.h"
#include "spec/units.h"

#include <algorithm>

namespace gr::nbplc
{
namespace
{

int guard_for(const band_plan& plan, int bits_per_tone)
{
    ensure(bits_per_tone >= 0 && bits_per_tone <= 4,
           "a tone carries 1 to 4 bits (0 for a header), not {}", bits_per_tone);
    return bits_per_tone ? plan.ofdm.guard(bits_per_tone) : plan.ofdm.header_guard;
}

struct modulator_settings {
    tone_mask mask;
    std::optional<double> level_dbuv;
    std::vector<double> gains_db;
};

/// What each tone's value is multiplied by.
std::vector<float> tone_weights(const modulator_settings& wanted, int guard)
{
    const auto& plan = wanted.mask.plan();
    const double scale = wanted.level_dbuv ? dsp::level_volts(*wanted.level_dbuv) /
                                                 std::sqrt(dsp::symbol_power(wanted.mask, guard))
                                           : 1;
    std::vector<float> weights(plan.tone_count(), scale);
    ensure(wanted.gains_db.empty() || wanted.gains_db.size() == weights.size(),
           "{} needs a gain for each of its {} tones, not {}", plan.name, weights.size(),
           wanted.gains_db.size());
    for (std::size_t i = 0; i < wanted.gains_db.size(); ++i) {
        weights[i] *= std::sqrt(power_from_db(wanted.gains_db[i]));
        ensure(std::isfinite(weights[i]), "a tone's gain is a number of dB, and cannot be {}",
               wanted.gains_db[i]);
    }
    return weights;
}

class ofdm_modulator_impl : public ofdm_modulator
{
public:
    ofdm_modulator_impl(const modulator_settings& initial, int bits_per_tone, int guard)
        : gr::sync_interpolator(
              "ofdm_modulator",
              gr::io_signature::make(1, 1, initial.mask.plan().tone_count() * sizeof(gr_complex)),
              gr::io_signature::make(1, 1, sizeof(float)),
              initial.mask.plan().ofdm.fft_size + guard),
          d_first_plan(initial.mask.plan()), d_bits_per_tone(bits_per_tone), d_guard(guard),
          d_settings(initial), d_weights(tone_weights(initial, guard)),
          d_synthesiser(std::make_unique<dsp::ofdm_synthesiser>(initial.mask)),
          d_tones(d_weights.size()), d_symbol(interpolation() + d_first_plan.ofdm.overlap)
    {
        const auto apply = [this](const pmt_fields& fields) {
            change([&](modulator_settings& wanted) {
                wanted.mask = remasked(wanted.mask, fields);
                if (const auto level = fields.number("level_dbuv"))
                    wanted.level_dbuv = level;
                wanted.gains_db = fields.numbers("gains_db").value_or(wanted.gains_db);
            });
        };
        listen_to_control(*this, apply, true);
    }

    double sample_rate() const override { return d_first_plan.ofdm.sample_rate_hz; }

    void set_level(std::optional<double> level_dbuv) override
    {
        change([&](modulator_settings& wanted) { wanted.level_dbuv = level_dbuv; });
    }

    void set_gains(const std::vector<double>& gains_db) override
    {
        change([&](modulator_settings& wanted) { wanted.gains_db = gains_db; });
    }

    void set_mask(const tone_mask& mask) override
    {
        change([&](modulator_settings& wanted) { wanted.mask = mask; });
    }

    tone_mask mask() const override
    {
        const std::scoped_lock lock(d_mutex);
        return d_settings.mask;
    }

    int work(int count, gr_vector_const_void_star& input, gr_vector_void_star& output) override
    {
        const auto* tones = static_cast<const gr_complex*>(input[0]);
        auto* out = static_cast<float*>(output[0]);
        const int period = interpolation();
        const std::scoped_lock lock(d_mutex);
        for (int done = 0; done < count; done += period) {
            std::transform(d_weights.begin(), d_weights.end(), tones, d_tones.begin(),
                           std::multiplies());
            std::copy(d_symbol.begin() + period, d_symbol.end(), d_symbol.begin()); // the last tail
            d_synthesiser->write_symbol(d_tones.data(), d_guard, d_symbol.data());
            std::copy_n(d_symbol.begin(), period, out + done);
            tones += d_tones.size();
        }
        return count;
    }

private:
    void change(const std::function<void(modulator_settings&)>& edit)
    {
        const std::scoped_lock lock(d_mutex);
        auto wanted = d_settings;
        edit(wanted);
        const auto shape = [&](const band_plan& plan) {
            return std::tuple(plan.tone_count(), plan.ofdm.sample_rate_hz, plan.ofdm.fft_size,
                              plan.ofdm.overlap, guard_for(plan, d_bits_per_tone));
        };
        ensure(shape(wanted.mask.plan()) == shape(d_first_plan),
               "a modulator for {} cannot change to {}, whose symbols have another size or rate",
               d_first_plan.name, wanted.mask.plan().name);
        d_weights = tone_weights(wanted, d_guard);
        d_synthesiser = std::make_unique<dsp::ofdm_synthesiser>(wanted.mask);
        d_settings = std::move(wanted);
    }

    const band_plan& d_first_plan;
    const int d_bits_per_tone, d_guard;
    mutable std::mutex d_mutex;
    modulator_settings d_settings;
    std::vector<float> d_weights;
    std::unique_ptr<dsp::ofdm_synthesiser> d_synthesiser;
    dsp::tone_values d_tones;
    std::vector<float> d_symbol;
};

} // namespace

ofdm_modulator::sptr ofdm_modulator::make(const tone_mask& mask, int bits_per_tone,
                                          std::optional<double> level_dbuv,
                                          const std::vector<double>& gains_db)
{
    return gnuradio::make_block_sptr<ofdm_modulator_impl>(
        modulator_settings{mask, level_dbuv, gains_db}, bits_per_tone,
        guard_for(mask.plan(), bits_per_tone));
}

} // namespace gr::nbplc
