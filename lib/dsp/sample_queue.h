// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <vector>

namespace gr::nbplc::dsp
{

/// Contiguous samples, added at the back and dropped from the front. Once it has reached its
/// working size it allocates nothing.
template <typename T>
class sample_queue
{
public:
    const T* data() const { return d_samples.data() + d_front; }
    std::size_t size() const { return d_samples.size() - d_front; }

    void append(const T* samples, std::size_t count)
    {
        compact();
        d_samples.insert(d_samples.end(), samples, samples + count);
    }

    /// Adds zeros and returns the first, for the caller to overwrite.
    T* extend(std::size_t count)
    {
        compact();
        d_samples.resize(d_samples.size() + count);
        return d_samples.data() + d_samples.size() - count;
    }

    /// Moves the first samples out.
    void take(T* out, std::size_t count)
    {
        std::copy_n(data(), count, out);
        drop(count);
    }

    void drop(std::size_t count) { d_front += count; }
    void clear() { d_front = d_samples.size(); }

private:
    void compact()
    {
        if (d_front >= size()) {
            d_samples.erase(d_samples.begin(), d_samples.begin() + d_front);
            d_front = 0;
        }
    }

    std::vector<T> d_samples;
    std::size_t d_front = 0;
};

} // namespace gr::nbplc::dsp
