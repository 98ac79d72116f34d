// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/phases.h"

#include <gnuradio/nbplc/frame.h>
#include <gnuradio/nbplc/modulation.h>

#include <memory>
#include <random>

namespace gr::nbplc::phy
{

/// The pseudo-random data of one frame. It depends on the seed and the frame's number alone, and
/// is the same on every platform.
class frame_random
{
public:
    frame_random(std::uint32_t seed, std::uint64_t frame_number)
    {
        std::seed_seq sequence{seed, std::uint32_t(frame_number),
                               std::uint32_t(frame_number >> 32)};
        d_engine.seed(sequence);
    }

    unsigned bits(int count) { return d_engine() >> (32 - count); }

    std::vector<std::uint8_t> bytes(std::size_t count)
    {
        std::vector<std::uint8_t> drawn(count);
        for (auto& byte : drawn)
            byte = bits(8);
        return drawn;
    }

private:
    std::mt19937 d_engine;
};

/// A frame in unit tones at the plan's own rate.
struct line_frame {
    std::vector<float> samples;
    modulation scheme;
    int payload_symbols;
    bytes payload;
};

/// Makes the frames of one family, with one mask and one set of options.
class framer
{
public:
    virtual ~framer() = default;

    /// Payload sizes, in bytes; for G.hnem's test signal, in symbols.
    virtual std::size_t smallest_size() const = 0;
    virtual std::size_t largest_size() const = 0;
    virtual std::size_t frame_samples(std::size_t size) const = 0;

    /// Throws std::invalid_argument if the payload cannot be sent.
    virtual void validate(const bytes& payload) const = 0;
    virtual encoded_frame encode(const bytes& payload) const = 0;
    virtual line_frame frame(dsp::ofdm_synthesiser& synthesiser, const bytes& payload) const = 0;
    virtual line_frame random_frame(dsp::ofdm_synthesiser& synthesiser, std::size_t size,
                                    std::uint32_t seed, std::uint64_t number) const = 0;
};

/// A frame's samples, mirrored if the mask's variants ask for that.
std::vector<float> on_the_line(const tone_mask& mask, std::vector<float> samples);

/// Throws std::invalid_argument if the options do not suit the mask.
std::unique_ptr<framer> make_framer(const tone_mask& mask, const frame_options& options);

} // namespace gr::nbplc::phy
