// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nbplc/frame.h>
#include <pmt/pmt.h>

#include <set>

namespace gr::nbplc
{

/// Reads a dictionary from a message. A value of the wrong kind throws std::invalid_argument.
class pmt_fields
{
public:
    explicit pmt_fields(const pmt::pmt_t& dictionary);

    std::optional<double> number(const char* key) const;
    std::optional<int> whole_number(const char* key) const;
    std::optional<bool> flag(const char* key) const;
    std::optional<std::string> text(const char* key) const;
    /// A list of numbers, or a lone one.
    std::optional<std::vector<double>> numbers(const char* key) const;
    std::optional<std::vector<int>> whole_numbers(const char* key) const;
    /// A list of frequencies and (start, stop) pairs.
    std::optional<std::vector<frequency_range>> ranges(const char* key) const;

    /// The keys that nothing has asked for yet.
    std::vector<std::string> unread_keys() const;
    /// PMT_NIL if there is no such key.
    pmt::pmt_t find(const char* key) const;

private:
    pmt::pmt_t d_dictionary;
    mutable std::set<std::string> d_read;
};

/// The dictionary with this key too, if there is a number for it.
pmt::pmt_t with_number(const pmt::pmt_t& dictionary, const char* key, std::optional<double> number);

/// The options, with whatever the fields say in their place.
frame_options overridden(frame_options options, const pmt_fields& fields);

pmt::pmt_t to_pdu(const decoded_frame& frame, double sample_rate);

} // namespace gr::nbplc
