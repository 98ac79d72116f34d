// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/burst_shaper.h"
#include "phy/framer.h"

#include <gnuradio/nbplc/burst_source.h>

#include <atomic>
#include <mutex>

namespace gr::nbplc
{

/// Settings that may change between frames, and the draining and tagging of bursts.
class burst_source_impl : virtual public burst_source
{
public:
    struct settings {
        tone_mask mask;
        output_options output;
        frame_options frame;
    };

    bool start() override;
    double sample_rate() const override { return d_sample_rate; }
    void set_level(std::optional<double> level_dbuv) override;
    void set_mask(const tone_mask& mask) override;
    tone_mask mask() const override { return latest()->chosen.mask; }
    void set_tone_map(std::optional<std::uint32_t> tone_map) override;
    void set_modulation(const std::string& modulation) override;
    std::uint64_t frames_sent() const override { return d_frames_sent; }

protected:
    /// Everything that one set of settings makes. Only work() uses what is not const.
    struct chain {
        explicit chain(const settings& wanted);

        const settings chosen;
        const std::unique_ptr<const phy::framer> framer;
        dsp::ofdm_synthesiser synthesiser;
        dsp::burst_shaper shaper;
    };

    explicit burst_source_impl(const settings& initial, bool fills_with_silence = false);

    /// Lets a block refuse a change, by throwing std::invalid_argument.
    virtual void approve(const chain&) const {}

    /// The chain for the next frame.
    std::shared_ptr<chain> latest() const;
    void start_burst(std::shared_ptr<chain> maker, const phy::line_frame& frame);
    bool draining() const { return d_active && d_active->shaper.remaining(); }
    std::size_t drain(float* out, std::size_t room) { return d_active->shaper.drain(out, room); }

private:
    void change(const std::function<void(settings&)>& edit);

    mutable std::mutex d_latest_mutex;
    std::mutex d_change_mutex;
    std::shared_ptr<chain> d_latest, d_active;
    const double d_sample_rate;
    std::atomic<std::uint64_t> d_frames_sent{0};
};

} // namespace gr::nbplc
