// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/preamble_search.h"
#include "phy/symbol_transform.h"

namespace gr::nbplc::phy
{

/// The part that G3 and G.hnem share: find a preamble, wait for the frame's samples, search on.
class preamble_demodulator : public demodulator
{
public:
    explicit preamble_demodulator(const tone_mask& mask, const dsp::tone_values& table = {})
        : d_mask(mask), d_transform(mask), d_search(mask, table)
    {
    }

    std::int64_t scan(const line_view& line, std::vector<decoded_frame>& frames) override
    {
        while (d_sign_change || (d_sign_change = d_search.next(line))) {
            if (!line.reaches(d_wanted))
                break;
            const auto known = frames.size();
            const auto outcome = read_frame(line, *d_sign_change, frames);
            if (outcome.waiting) {
                d_wanted = outcome.position;
                break;
            }
            d_search.skip_to(outcome.position, frames.size() > known);
            d_sign_change.reset();
        }
        return d_search.earliest_needed();
    }

    std::optional<header_sighting> find_header(const line_view& excerpt) override
    {
        d_search.restart();
        while (const auto sign_change = d_search.next(excerpt)) {
            if (const auto header = read_header(excerpt, *sign_change))
                return header;
            d_search.skip_to(*sign_change, false);
        }
        return std::nullopt;
    }

protected:
    struct progress {
        bool waiting;          ///< for samples, to be asked again
        std::int64_t position; ///< up to which; or else where the search goes on
    };

    /// Room for a slow clock and a late window at the end of what is read.
    static constexpr int slack_samples = 160;

    virtual progress read_frame(const line_view& line, std::int64_t sign_change,
                                std::vector<decoded_frame>& frames) = 0;
    virtual std::optional<header_sighting> read_header(const line_view& line,
                                                       std::int64_t sign_change) = 0;

    const tone_mask d_mask;
    symbol_transform d_transform;

private:
    preamble_search d_search;
    std::optional<std::int64_t> d_sign_change;
    std::int64_t d_wanted = 0;
};

} // namespace gr::nbplc::phy
