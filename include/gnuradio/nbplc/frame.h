// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nbplc/tone_mask.h>

#include <complex>
#include <cstdint>
#include <map>

namespace gr::nbplc
{

using bytes = std::vector<std::uint8_t>;

/// How one frame is coded. A setting that the plan's family lacks must stay at its default.
struct frame_options {
    std::string modulation; ///< empty: the family's default
    bool fec = true;        ///< PRIME: the convolutional code

    // G3 only.
    std::optional<std::uint32_t> tone_map; ///< bit 0 is the lowest group; default: all
    std::string delimiter = "data";        ///< data, data-response, ack or nack
    int pdc = 0;                           ///< phase detection counter
    int fcs = 0;                           ///< in an ACK or NACK: that of the frame answered
    bool ssca = false;                     ///< in an ACK or NACK: more segments are expected
    int rs_blocks = 0;                     ///< 1, or 2 on FCC; 0: as the payload needs
    std::string fch_variant = "scrambled"; ///< see docs/frames.md
    std::vector<int> syncp_phases;         ///< a tone each, in pi/8; default: the plan's table
};

/// A tone map from a list: the numbers of the groups that carry data, from 0, as in {0, 1, 5}.
/// Three or more values that are all 0 or 1 are a switch for each group, lowest first.
NBPLC_API std::uint32_t tone_map_of(const std::vector<int>& groups);

/// A frame on its way to the line.
struct encoded_frame {
    bytes payload; ///< with the padding that a receiver will deliver
    /// The bits, one to a byte, after each step of the coding.
    std::map<std::string, bytes> stages;
    /// For each symbol, the phase of every tone of the plan in units of pi/8.
    std::vector<bytes> header_phases, payload_phases;
    /// G3's SYNCP, likewise. PRIME's chirp has none.
    bytes preamble_phases;
};

/// Codes a G3 or PRIME frame. Throws std::invalid_argument, with the largest size that fits if the
/// payload is too long.
NBPLC_API encoded_frame encode_frame(const tone_mask& mask, const bytes& payload,
                                     const frame_options& options = {});

NBPLC_API std::size_t largest_payload(const tone_mask& mask, const frame_options& options = {});

/// What a user must know before sending such frames; empty if nothing.
NBPLC_API std::string frame_caveat(const band_plan& plan, const std::string& modulation = "");

/// How many tones one bit of G3's tone map stands for. It is 0 for the other families.
NBPLC_API int tones_per_group(const band_plan& plan);

/// What a receiver saw of a frame before it decided anything. Rows are symbols, from the header's
/// first on and without G3's S1 and S2. Columns are the mask's live tones.
struct heard_tones {
    /// In peak volts, with the sender's clock and carrier followed.
    std::vector<std::complex<float>> values;
    /// For each live tone, what a value of phase 0 would be heard as. G3 takes it from the preamble
    /// by our table of phases, and PRIME from the header.
    std::vector<std::complex<float>> channel;
    /// PRIME: the chirp as heard, over the one that this channel and the mask's variants give.
    std::complex<float> chirp_gain = 1;
};

/// A clear preamble whose header failed its check.
struct unread_preamble {
    std::int64_t start_sample = 0;
    heard_tones tones; ///< of the header, if tones are kept
    /// The likeliest header, one bit to a byte, as it went into the convolutional code.
    bytes header_bits;
    /// The soft bits side with those bits, so the fault lies before that code.
    bool is_a_codeword = false;
};

/// A frame as it was received.
struct decoded_frame {
    std::int64_t start_sample = 0; ///< of the preamble, at the input's rate
    std::int64_t samples = 0;
    std::string modulation; ///< empty in an ACK or NACK
    std::string delimiter;
    std::string fch_variant; ///< G3: the one that matched
    std::map<std::string, std::int64_t> header;
    bytes payload;
    std::map<std::string, bool> checks; ///< those that this frame carries
    double snr_db = 0;                  ///< per tone
    double evm_db = 0;
    std::optional<double> clock_offset_ppm; ///< positive: the sender runs fast. Not for PRIME
    std::vector<float> tone_snr_db, tone_power_dbuv; ///< of each live tone
    int corrected_bits = 0;                          ///< by the convolutional code
    int corrected_bytes = 0;                         ///< by Reed-Solomon
    int iterations = 0; ///< the rounds of the slower method, if it was needed

    /// Of each symbol that was measured: its middle, counted from the start of the frame; its EVM;
    /// and the noise in one tone's bandwidth. Both include what was blanked as an impulse.
    std::vector<float> symbol_seconds, symbol_evm_db, symbol_noise_dbuv;
    /// Up to 256 of the payload's points, or an ACK's header's. Ideal PSK lies on the unit circle.
    std::vector<std::complex<float>> constellation;
    /// Heard less expected, at the middle of the band. Only behind a search for the offset.
    std::optional<double> frequency_offset_hz;
    heard_tones tones; ///< empty unless the receiver keeps them

    bool ok() const
    {
        for (const auto& check : checks)
            if (!check.second)
                return false;
        return true;
    }
};

} // namespace gr::nbplc
