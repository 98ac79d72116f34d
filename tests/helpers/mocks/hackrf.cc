// SPDX-License-Identifier: GPL-3.0-or-later
// A Soapy module named "hackrf" that behaves as SoapyHackRF, libhackrf and two units do, and
// touches no hardware. It keeps to the clock, is half duplex, rounds plainly to 8 bits, floors each
// gain stage to its step while reading back what it was told, and starts with the gains of
// power-up. It sends only full buffers, loses the first, and does not drain at the end. Its search
// wants all 32 digits of a serial number, though a unit opens by the last few.
//
// At a stop, buffers.txt gets the number of full buffers, and the samples of the unfinished one.
// In the folder NBPLC_MOCK_FOLDER it logs to calls.txt and records to sent.cs8. It receives
// air.cf32, in full scales at 0 dB. With CABLE_DB it receives sent.cs8 instead, whether that is
// still being sent, by any process, or was sent before. NBPLC_MOCK_<NAME> sets:
//   SERIAL       the first unit's number; the second has the next
//   PPM0, PPM1   how fast each unit's crystal runs, which moves its tuning and its rate
//   PACE         the true rate over the one that was set, by the computer's clock alone
//   PATIENT      1: the ring waits for a slow reader, so that a busy computer loses nothing
//   AIR_HZ       the radio frequency of 0 Hz in air.cf32; by default, what the unit was asked for
//   CABLE_DB     from one unit to the other, at 0 dB of gain
//   OFFSET_HZ    added to all that is received, and DRIFT_HZ more each second
//   DC           the receiver's own carrier, in full scales
//   NEIGHBOUR_HZ a carrier of half full scale so far from the tuning, ahead of the analogue filter
//   DEAD         1: no stream starts
//   OVERFLOW_AT, STALE_AT, DROP_AT   seconds into the stream
//   STALL_AT     likewise: a USB transfer fails, and the unit gives nothing until it is opened anew
//   STALL_FOR    so many seconds it is then off the bus, and comes back with SERIAL_AFTER if given
//   STARVED_AT   seconds into the stream, the computer gives the sender nothing for two seconds

#include "settings.h"

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <complex>
#include <cstdint>
#include <deque>
#include <filesystem>
#include <fstream>
#include <iomanip>
#include <map>
#include <optional>
#include <random>
#include <thread>

namespace
{

constexpr long buffer_samples = 131072, ring_buffers = 15, buffers_in_flight = 19,
               buffers_lost_at_start = 3;
using buffer = std::vector<std::int8_t>;
using sample = std::complex<float>;

void sleep(double seconds) { std::this_thread::sleep_for(std::chrono::duration<double>(seconds)); }

std::atomic<double> unplugged_at = INFINITY;

/// Samples that a receiver may hear.
struct emission {
    std::string file;
    bool bytes; // or else floats
    double hz, rate, gain;

    long length() const
    {
        std::error_code missing;
        const auto size = std::filesystem::file_size(file, missing);
        return missing ? 0 : size / (bytes ? 2 : sizeof(sample));
    }

    /// Zeros stand for what lies beyond its ends.
    std::vector<sample> read(long first, long count) const
    {
        std::vector<sample> samples(count);
        const long skipped = std::max(0L, -first);
        std::ifstream stream(file);
        if (!bytes) {
            stream.seekg((first + skipped) * sizeof(sample));
            stream.read(reinterpret_cast<char*>(&samples[skipped]),
                        (count - skipped) * sizeof(sample));
            return samples;
        }
        buffer values(2 * count);
        stream.seekg(2 * (first + skipped));
        stream.read(reinterpret_cast<char*>(&values[2 * skipped]), 2 * (count - skipped));
        for (long n = 0; n < count; ++n)
            samples[n] = sample(values[2 * n], values[2 * n + 1]);
        return samples;
    }

    /// One buffer as a converter with another clock takes it, by cubic interpolation.
    std::vector<sample> sampled(long number, double own_rate) const
    {
        const double step = rate / own_rate, start = step * number * buffer_samples;
        if (step == 1)
            return read(start, buffer_samples);
        const long first = long(start) - 1;
        const auto near = read(first, step * buffer_samples + 5);
        std::vector<sample> samples(buffer_samples);
        for (long n = 0; n < buffer_samples; ++n) {
            const double at = start - first + n * step;
            const auto* x = &near[long(at)];
            const float t = at - long(at);
            samples[n] = (x[2] * (t + 1) - x[-1] * (t - 2)) * (t * (t - 1) / 6) +
                         (x[0] * (t - 1) - x[1] * t) * ((t + 1) * (t - 2) / 2);
        }
        return samples;
    }
};

class mock_hackrf : public SoapySDR::Device
{
public:
    mock_hackrf(const std::string& serial, int unit)
        : d_serial(serial), d_crystal(1 + setting("PPM" + std::to_string(unit), 0) / 1e6)
    {
    }

    SoapySDR::Kwargs getHardwareInfo() const override { return {{"serial", d_serial}}; }
    std::size_t getNumChannels(int) const override { return 1; }
    bool getFullDuplex(int, std::size_t) const override { return false; }
    std::vector<std::string> listAntennas(int, std::size_t) const override { return {"TX/RX"}; }
    std::string getAntenna(int, std::size_t) const override { return "TX/RX"; }
    std::size_t getStreamMTU(SoapySDR::Stream*) const override { return buffer_samples; }

    SoapySDR::Stream* setupStream(int direction, const std::string& format,
                                  const std::vector<std::size_t>&, const SoapySDR::Kwargs&) override
    {
        d_ways[direction].floats = format == SOAPY_SDR_CF32;
        return reinterpret_cast<SoapySDR::Stream*>(&d_ways[direction]);
    }

    void closeStream(SoapySDR::Stream*) override {}

    int deactivateStream(SoapySDR::Stream*, int, long long) override
    {
        std::ofstream(in_folder("buffers.txt")) << d_buffers << ' ' << d_filling.size() / 2;
        return 0;
    }

    int activateStream(SoapySDR::Stream* stream, int, long long, std::size_t) override
    {
        log_call("activate", 1);
        d_active = setting("DEAD", 0) ? nullptr : stream;
        d_started = now();
        if (const auto& way = d_ways[SOAPY_SDR_TX]; static_cast<const void*>(stream) == &way)
            std::ofstream(in_folder("sender.txt"))
                << std::setprecision(17) << way.frequency * d_crystal << ' ' << way.rate * d_crystal
                << ' ' << way.gain() << '\n';
        return d_active ? 0 : SOAPY_SDR_STREAM_ERROR;
    }

    int writeStream(SoapySDR::Stream* stream, const void* const* buffers, std::size_t count,
                    int& flags, long long, long timeout_us) override
    {
        const auto& way = d_ways[SOAPY_SDR_TX];
        if (flags)
            log_call("flags", flags);
        if (now() - d_started >= setting("STARVED_AT") &&
            d_faults.emplace("STARVED_AT", true).second)
            std::this_thread::sleep_for(std::chrono::seconds(2));
        if (!ready(stream, d_buffers - buffers_in_flight, way.rate, timeout_us))
            return SOAPY_SDR_TIMEOUT;
        count = std::min(count, buffer_samples - d_filling.size() / 2);
        for (std::size_t n = 0; n < 2 * count; ++n)
            d_filling.push_back(way.floats ? int(static_cast<const float*>(buffers[0])[n] * 127)
                                           : static_cast<const char*>(buffers[0])[n]);
        if (d_filling.size() == 2 * buffer_samples)
            d_in_flight.push_back(std::move(d_filling)), d_filling.clear(), ++d_buffers;
        if (d_in_flight.size() > buffers_in_flight) {
            if (d_buffers > buffers_in_flight + buffers_lost_at_start)
                send(d_in_flight.front());
            d_in_flight.pop_front();
        }
        return count;
    }

    int readStream(SoapySDR::Stream* stream, void* const* buffers, std::size_t count, int&,
                   long long&, long timeout_us) override
    {
        const double rate = d_ways[SOAPY_SDR_RX].rate;
        if (!d_left) {
            const double seconds = double(d_buffers) * buffer_samples / rate;
            const auto due = [&](const char* fault) {
                return seconds >= setting(fault) && d_faults.emplace(fault, true).second;
            };
            if (std::isinf(unplugged_at) && due("STALL_AT"))
                unplugged_at = now(), d_broken = true;
            if (!ready(stream, d_buffers + 1, rate, timeout_us))
                return SOAPY_SDR_TIMEOUT;
            const long waiting = (now() - d_started) * pace(rate) - d_buffers;
            if (due("OVERFLOW_AT") || (waiting > ring_buffers && !setting("PATIENT", 0))) {
                d_buffers += std::max(1L, waiting - ring_buffers);
                return SOAPY_SDR_OVERFLOW;
            }
            if (due("DROP_AT")) // the firmware's own overrun, which nothing flags
                return d_buffers += std::lround(0.15 * pace(rate)), SOAPY_SDR_TIMEOUT;
            // The driver skips a slot when a transfer arrives while the reader holds a buffer.
            d_slot = &d_ring[d_reads++ % ring_buffers];
            if (!due("STALE_AT"))
                receive(*d_slot, rate);
            ++d_buffers, d_left = buffer_samples;
        }
        count = std::min(count, d_left);
        const auto from = d_slot->end() - 2 * d_left;
        std::transform(from, from + 2 * count, static_cast<float*>(buffers[0]),
                       [](std::int8_t value) { return value / 127.0f; });
        d_left -= count;
        return count;
    }

    std::vector<double> listSampleRates(int, std::size_t) const override
    {
        std::vector<double> rates;
        for (int megasamples = 1; megasamples <= 20; ++megasamples)
            rates.push_back(megasamples * 1e6);
        return rates;
    }

    void setSampleRate(int way, std::size_t, double rate) override
    {
        log_call("rate", d_ways[way].rate = rate);
    }
    double getSampleRate(int way, std::size_t) const override { return d_ways[way].rate; }
    void setBandwidth(int way, std::size_t, double hz) override
    {
        log_call("bandwidth", d_ways[way].bandwidth = hz);
    }
    double getBandwidth(int way, std::size_t) const override { return d_ways[way].bandwidth; }
    void setFrequency(int way, std::size_t, double hz, const SoapySDR::Kwargs&) override
    {
        log_call("frequency", d_ways[way].frequency = hz);
    }
    double getFrequency(int way, std::size_t) const override { return d_ways[way].frequency; }
    SoapySDR::RangeList getFrequencyRange(int, std::size_t) const override { return {{0, 7.25e9}}; }

    std::vector<std::string> listGains(int way, std::size_t) const override
    {
        if (way == SOAPY_SDR_RX)
            return {"LNA", "AMP", "VGA"};
        return {"VGA", "AMP"};
    }

    SoapySDR::Range getGainRange(int way, std::size_t, const std::string& name) const override
    {
        if (name == "AMP")
            return {0, 14, 14};
        if (name == "LNA")
            return {0, 40, 8};
        return way == SOAPY_SDR_RX ? SoapySDR::Range{0, 62, 2} : SoapySDR::Range{0, 47, 1};
    }

    void setGain(int way, std::size_t, const std::string& name, double db) override
    {
        const auto range = getGainRange(way, 0, name);
        db = d_ways[way].told[name] = name == "AMP" ? 14 * (db > 0) : int(db);
        if (db <= range.maximum())
            log_call(name, d_ways[way].real[name] = int(db / range.step()) * range.step());
    }

    /// Only a receiver's is shared out as the driver does it.
    void setGain(int way, std::size_t, double db) override
    {
        const int amp = db > 51 ? 14 : 0, rest = db - amp;
        const int vga = db <= 65 ? rest / 3 & ~1 : rest * 40 / 62;
        setGain(way, 0, "AMP", amp), setGain(way, 0, "VGA", vga),
            setGain(way, 0, "LNA", rest - vga);
    }

    double getGain(int way, std::size_t, const std::string& name) const override
    {
        return d_ways[way].told.at(name);
    }

private:
    struct direction {
        std::map<std::string, double> told, real;
        bool floats = false;
        double rate = 0, bandwidth = 0, frequency = 0;

        float gain() const
        {
            double db = 0;
            for (const auto& stage : real)
                db += stage.second;
            return std::pow(10, db / 20);
        }
    };

    /// Buffers a second.
    double pace(double rate) const
    {
        return rate * d_crystal * setting("PACE", 1) / buffer_samples;
    }

    /// Waits until so many buffers have gone by. Only the stream that started last runs.
    bool ready(SoapySDR::Stream* stream, long buffers, double rate, long timeout_us) const
    {
        const bool runs = stream == d_active && !d_broken;
        const double wait = runs ? d_started + buffers / pace(rate) - now() : 1e9;
        sleep(std::min(wait, timeout_us / 1e6));
        return wait <= timeout_us / 1e6;
    }

    void send(const buffer& values) const
    {
        std::ofstream(in_folder("sent.cs8"), std::ios::app)
            .write(reinterpret_cast<const char*>(values.data()), values.size());
    }

    std::optional<emission> on_the_air(double rate) const
    {
        const double db = setting("CABLE_DB"), asked_hz = d_ways[SOAPY_SDR_RX].frequency;
        if (!std::isfinite(db))
            return emission{in_folder("air.cf32"), false, setting("AIR_HZ", asked_hz), rate, 1};
        emission sent{in_folder("sent.cs8"), true, 0, 0, 0};
        if (!(std::ifstream(in_folder("sender.txt")) >> sent.hz >> sent.rate >> sent.gain))
            return {};
        sent.gain *= std::pow(10, db / 20) / 127;
        return sent;
    }

    /// The next buffer, in full scales at 0 dB.
    std::vector<sample> mixed_down(double rate)
    {
        const double true_rate = rate * d_crystal;
        const auto air = on_the_air(rate);
        // Some buffers lie in the cable, so that a late sender leaves no hole.
        const long number = d_buffers - d_waited, needed = number + (d_joined ? 2 : 7);
        if (!air || (air->bytes && air->length() < needed * buffer_samples * air->rate / true_rate))
            return ++d_waited, std::vector<sample>(buffer_samples);
        d_joined = true;

        auto samples = air->sampled(number, true_rate);
        const double start = d_buffers * buffer_samples / true_rate, drift = setting("DRIFT_HZ", 0);
        const double hz =
            air->hz - d_ways[SOAPY_SDR_RX].frequency * d_crystal + setting("OFFSET_HZ", 0);
        auto phasor = std::polar(air->gain, 2 * M_PI * (hz + drift * start / 2) * start);
        auto step = std::polar(1.0, 2 * M_PI * (hz + drift * start) / true_rate);
        const auto bend = std::polar(1.0, 2 * M_PI * drift / true_rate / true_rate);
        for (auto& value : samples)
            value *= sample(phasor), phasor *= step, step *= bend;
        return samples;
    }

    /// The narrowest filter is 4 dB down at 1 MHz by the manual, as this Butterworth filter is.
    double through_filter(double hz) const
    {
        const double corner_hz = 0.55 * d_ways[SOAPY_SDR_RX].bandwidth;
        return 1 / std::sqrt(1 + std::pow(hz / corner_hz, 10));
    }

    void receive(buffer& slot, double rate)
    {
        auto air = mixed_down(rate);
        const float gain = 127 * d_ways[SOAPY_SDR_RX].gain(), dc = 127 * setting("DC", 0);
        for (auto& value : air)
            value = value * gain + dc;
        if (const double hz = setting("NEIGHBOUR_HZ"); std::isfinite(hz)) {
            const double turn = 2 * M_PI * hz / rate;
            auto phasor = std::polar(63.5 * through_filter(hz), turn * d_buffers * buffer_samples);
            const auto step = std::polar(1.0, turn);
            for (auto& value : air)
                value += sample(phasor), phasor *= step;
        }
        // The converter's own noise is 0.4 counts r.m.s.
        const auto count = [this](float value) {
            const auto bits = d_noise();
            value += (int(bits & 0x7fff) - int(bits >> 15 & 0x7fff)) / 32768.0f;
            return std::clamp<long>(std::lrint(value), -128, 127);
        };
        slot.resize(2 * buffer_samples);
        for (long n = 0; n < buffer_samples; ++n)
            slot[2 * n] = count(air[n].real()), slot[2 * n + 1] = count(air[n].imag());
    }

    const std::string d_serial;
    const double d_crystal;
    direction d_ways[2] = {{{{"VGA", 0}, {"AMP", 0}}, {{"VGA", 0}}},
                           {{{"LNA", 16}, {"VGA", 16}, {"AMP", 0}}, {{"LNA", 40}, {"VGA", 14}}}};
    SoapySDR::Stream* d_active = nullptr;
    double d_started = 0;
    long d_buffers = 0, d_reads = 0, d_waited = 0;
    bool d_joined = false, d_broken = false;
    std::map<std::string, bool> d_faults;
    buffer d_filling, d_ring[ring_buffers], *d_slot = nullptr;
    std::size_t d_left = 0;
    std::deque<buffer> d_in_flight;
    std::minstd_rand d_noise;
};

/// Empty while the unit is off the bus.
std::string serial_of(int unit)
{
    int number = setting("SERIAL", 1001) + unit;
    if (unit == 0 && now() >= unplugged_at) {
        if (now() < unplugged_at + setting("STALL_FOR", 0))
            return "";
        number = setting("SERIAL_AFTER", number);
    }
    return "0000000000000000a06063c8234e" + std::to_string(number);
}

SoapySDR::KwargsList find(const SoapySDR::Kwargs& wanted)
{
    SoapySDR::KwargsList found;
    int place = 0;
    for (const auto& serial : {serial_of(0), serial_of(1)}) {
        if (serial.empty())
            continue;
        if ((!wanted.count("serial") || wanted.at("serial") == serial) &&
            (!wanted.count("hackrf") || std::stoi(wanted.at("hackrf")) == place))
            found.push_back({{"serial", serial}});
        ++place;
    }
    return found;
}

SoapySDR::Device* make(const SoapySDR::Kwargs& found)
{
    if (!found.count("serial"))
        throw std::runtime_error("no hackrf device matches");
    const auto& tail = found.at("serial");
    for (int unit : {0, 1}) {
        const auto serial = serial_of(unit);
        if (serial.size() >= tail.size() && serial.substr(serial.size() - tail.size()) == tail)
            return new mock_hackrf(serial, unit);
    }
    throw std::runtime_error("hackrf open failed");
}

const SoapySDR::Registry registration("hackrf", find, make, SOAPY_SDR_ABI_VERSION);

} // namespace
