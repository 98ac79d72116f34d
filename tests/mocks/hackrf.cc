// A Soapy module named "hackrf" that behaves as SoapyHackRF, libhackrf and two units do, and
// touches no hardware. It keeps to the clock, is half duplex, rounds plainly to 8 bits, floors each
// gain stage to its step while reading back what it was told, and starts with the gains of
// power-up. It sends only full buffers, loses the first, and does not drain at the end.
//
// In the folder NBPLC_MOCK_FOLDER it logs to calls.txt and records to sent.cs8. It receives
// air.cf32, in full scales at 0 dB, or else what the other unit sends. NBPLC_MOCK_<NAME> sets:
//   SERIAL       the first unit's number; the second has the next
//   PACE         the true rate over the one that was set
//   PATIENT      1: the ring waits for a slow reader, so that a busy computer loses nothing
//   CABLE_DB     from one unit to the other, at 0 dB of gain
//   OFFSET_HZ    between their oscillators
//   DEAD         1: no stream starts
//   OVERFLOW_AT, STALE_AT, DROP_AT, STALL_AT   seconds into the stream; STALL_FOR seconds

#include "settings.h"

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <chrono>
#include <complex>
#include <cstdint>
#include <deque>
#include <fstream>
#include <map>
#include <mutex>
#include <random>
#include <thread>

namespace
{

constexpr long buffer_samples = 131072, ring_buffers = 15, buffers_in_flight = 19,
               buffers_lost_at_start = 3;
using buffer = std::vector<std::int8_t>;
using sample = std::complex<float>;

void sleep(double seconds) { std::this_thread::sleep_for(std::chrono::duration<double>(seconds)); }

std::mutex cable_mutex;
std::deque<std::pair<buffer, float>> cable; // each buffer with its gain

class mock_hackrf : public SoapySDR::Device
{
public:
    explicit mock_hackrf(const std::string& serial) : d_serial(serial) {}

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
    int deactivateStream(SoapySDR::Stream*, int, long long) override { return 0; }

    int activateStream(SoapySDR::Stream* stream, int, long long, std::size_t) override
    {
        log("activate", 1);
        d_active = setting("DEAD", 0) ? nullptr : stream;
        d_started = now();
        return d_active ? 0 : SOAPY_SDR_STREAM_ERROR;
    }

    int writeStream(SoapySDR::Stream* stream, const void* const* buffers, std::size_t count,
                    int& flags, long long, long timeout_us) override
    {
        const auto& way = d_ways[SOAPY_SDR_TX];
        if (flags)
            log("flags", flags);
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
            if (due("STALL_AT"))
                d_started += setting("STALL_FOR", 1e6);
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
        log("rate", d_ways[way].rate = rate);
    }
    double getSampleRate(int way, std::size_t) const override { return d_ways[way].rate; }
    void setBandwidth(int way, std::size_t, double hz) override
    {
        log("bandwidth", d_ways[way].bandwidth = hz);
    }
    double getBandwidth(int way, std::size_t) const override { return d_ways[way].bandwidth; }
    void setFrequency(int way, std::size_t, double hz, const SoapySDR::Kwargs&) override
    {
        log("frequency", d_ways[way].frequency = hz);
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
            log(name, d_ways[way].real[name] = int(db / range.step()) * range.step());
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

    static void log(const std::string& what, double value)
    {
        std::ofstream(in_folder("calls.txt"), std::ios::app)
            << what << ' ' << std::fixed << value << '\n';
    }

    /// Buffers a second.
    static double pace(double rate) { return rate * setting("PACE", 1) / buffer_samples; }

    /// Waits until so many buffers have gone by. Only the stream that started last runs.
    bool ready(SoapySDR::Stream* stream, long buffers, double rate, long timeout_us) const
    {
        const double wait = stream == d_active ? d_started + buffers / pace(rate) - now() : 1e9;
        sleep(std::min(wait, timeout_us / 1e6));
        return wait <= timeout_us / 1e6;
    }

    void send(const buffer& values) const
    {
        std::ofstream(in_folder("sent.cs8"), std::ios::app)
            .write(reinterpret_cast<const char*>(values.data()), values.size());
        if (const double db = setting("CABLE_DB"); std::isfinite(db)) {
            const std::scoped_lock lock(cable_mutex);
            cable.emplace_back(values, d_ways[SOAPY_SDR_TX].gain() * std::pow(10, db / 20) / 127);
        }
    }

    std::vector<sample> on_the_air()
    {
        std::vector<sample> air(buffer_samples);
        if (std::ifstream file{in_folder("air.cf32")}) {
            file.seekg(d_buffers * buffer_samples * sizeof(sample));
            file.read(reinterpret_cast<char*>(air.data()), buffer_samples * sizeof(sample));
            return air;
        }
        const std::scoped_lock lock(cable_mutex);
        for (; d_heard < d_buffers && d_joined && cable.size() > 1; ++d_heard)
            cable.pop_front();
        // Some buffers lie in the cable, so that a late sender leaves no hole.
        if ((d_joined |= cable.size() > 6) && !cable.empty()) {
            const auto& [values, gain] = cable.front();
            for (long n = 0; n < buffer_samples; ++n)
                air[n] = sample(values[2 * n], values[2 * n + 1]) * gain;
            cable.pop_front();
        }
        d_heard = d_buffers + 1;
        return air;
    }

    void receive(buffer& slot, double rate)
    {
        const auto air = on_the_air();
        const double turn = 2 * M_PI * setting("OFFSET_HZ", 0) / rate;
        auto phasor = std::polar<double>(127 * d_ways[SOAPY_SDR_RX].gain(),
                                         turn * d_buffers * buffer_samples);
        const auto step = std::polar(1.0, turn);
        // The converter's own noise is 0.4 counts r.m.s.
        const auto count = [this](float value) {
            const auto bits = d_noise();
            value += (int(bits & 0x7fff) - int(bits >> 15 & 0x7fff)) / 32768.0f;
            return std::clamp<long>(std::lrint(value), -128, 127);
        };
        slot.resize(2 * buffer_samples);
        for (long n = 0; n < buffer_samples; ++n, phasor *= step) {
            const auto value = air[n] * sample(phasor);
            slot[2 * n] = count(value.real()), slot[2 * n + 1] = count(value.imag());
        }
    }

    const std::string d_serial;
    direction d_ways[2] = {{{{"VGA", 0}, {"AMP", 0}}, {{"VGA", 0}}},
                           {{{"LNA", 16}, {"VGA", 16}, {"AMP", 0}}, {{"LNA", 40}, {"VGA", 14}}}};
    SoapySDR::Stream* d_active = nullptr;
    double d_started = 0;
    long d_buffers = 0, d_reads = 0, d_heard = 0;
    bool d_joined = false;
    std::map<std::string, bool> d_faults;
    buffer d_filling, d_ring[ring_buffers], *d_slot = nullptr;
    std::size_t d_left = 0;
    std::deque<buffer> d_in_flight;
    std::minstd_rand d_noise;
};

SoapySDR::KwargsList find(const SoapySDR::Kwargs& wanted)
{
    SoapySDR::KwargsList found;
    for (int unit : {0, 1}) {
        const auto serial = "0000" + std::to_string(int(setting("SERIAL", 1001)) + unit);
        if ((!wanted.count("serial") || wanted.at("serial") == serial) &&
            (!wanted.count("hackrf") || std::stoi(wanted.at("hackrf")) == unit))
            found.push_back({{"serial", serial}});
    }
    return found;
}

SoapySDR::Device* make(const SoapySDR::Kwargs& found)
{
    if (find(found).empty() || !found.count("serial"))
        throw std::runtime_error("no hackrf device matches");
    return new mock_hackrf(found.at("serial"));
}

const SoapySDR::Registry registration("hackrf", find, make, SOAPY_SDR_ABI_VERSION);

} // namespace
