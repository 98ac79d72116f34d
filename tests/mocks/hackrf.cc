// A Soapy module named "hackrf" that behaves as SoapyHackRF does and touches no hardware: whole
// MS/s only, 8 bits, floats cast without limiting, only full buffers sent, the first lost, and
// no drain at the end. It records to, and plays from, the folder in NBPLC_MOCK_FOLDER.

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <deque>
#include <fstream>
#include <thread>

namespace
{

constexpr std::size_t buffer_samples = 131072, buffers_in_flight = 19, buffers_lost_at_start = 3;

std::string in_folder(const char* name)
{
    return std::string(std::getenv("NBPLC_MOCK_FOLDER")) + "/" + name;
}

class mock_hackrf : public SoapySDR::Device
{
public:
    std::size_t getNumChannels(int) const override { return 1; }
    std::vector<std::string> getStreamFormats(int, std::size_t) const override
    {
        return {SOAPY_SDR_CS8, SOAPY_SDR_CF32};
    }
    std::size_t getStreamMTU(SoapySDR::Stream*) const override { return buffer_samples; }

    SoapySDR::Stream* setupStream(int, const std::string& format, const std::vector<std::size_t>&,
                                  const SoapySDR::Kwargs&) override
    {
        d_floats = format == SOAPY_SDR_CF32;
        return reinterpret_cast<SoapySDR::Stream*>(this);
    }

    void closeStream(SoapySDR::Stream*) override {}
    int activateStream(SoapySDR::Stream*, int, long long, std::size_t) override
    {
        return log("activate", 1), 0;
    }
    int deactivateStream(SoapySDR::Stream*, int, long long) override { return 0; }

    int writeStream(SoapySDR::Stream*, const void* const* buffers, std::size_t count, int& flags,
                    long long, long) override
    {
        if (flags)
            log("flags", flags);
        count = std::min(count, buffer_samples - d_filling.size() / 2);
        for (std::size_t n = 0; n < 2 * count; ++n)
            d_filling.push_back(d_floats ? int(static_cast<const float*>(buffers[0])[n] * 127)
                                         : static_cast<const char*>(buffers[0])[n]);
        if (d_filling.size() == 2 * buffer_samples)
            d_in_flight.push_back(std::move(d_filling)), d_filling.clear();
        if (d_in_flight.size() > buffers_in_flight) {
            if (d_sent++ >= buffers_lost_at_start)
                std::ofstream(in_folder("sent.cs8"), std::ios::app)
                    .write(d_in_flight.front().data(), 2 * buffer_samples);
            d_in_flight.pop_front();
        }
        return count;
    }

    int readStream(SoapySDR::Stream*, void* const* buffers, std::size_t count, int&, long long&,
                   long) override
    {
        if (!d_received.is_open())
            d_received.open(in_folder("received.cs8"));
        if (const char* at = std::getenv("NBPLC_MOCK_OVERFLOW_AT");
            at && !d_overflowed && d_received.tellg() > 2 * std::atol(at)) {
            d_overflowed = true;
            d_received.ignore(2 * 12345);
            return SOAPY_SDR_OVERFLOW;
        }
        std::vector<char> values(2 * std::min(count, buffer_samples));
        if (!d_received.read(values.data(), values.size()))
            std::this_thread::sleep_for(std::chrono::milliseconds(2)); // silence, at a gentler pace
        std::transform(values.begin(), values.end(), static_cast<float*>(buffers[0]),
                       [](char value) { return std::int8_t(value) / 127.0f; });
        return values.size() / 2;
    }

    std::vector<double> listSampleRates(int, std::size_t) const override
    {
        std::vector<double> rates;
        for (int megasamples = 1; megasamples <= 20; ++megasamples)
            rates.push_back(megasamples * 1e6);
        return rates;
    }

    void setSampleRate(int, std::size_t, double rate) override { log("rate", d_rate = rate); }
    double getSampleRate(int, std::size_t) const override { return d_rate; }
    void setBandwidth(int, std::size_t, double hz) override { log("bandwidth", hz); }
    void setFrequency(int, std::size_t, double hz, const SoapySDR::Kwargs&) override
    {
        log("frequency", hz);
    }
    std::vector<std::string> listGains(int, std::size_t) const override
    {
        return {"LNA", "VGA", "AMP"};
    }
    void setGain(int, std::size_t, const std::string& name, double db) override { log(name, db); }

    SoapySDR::Range getGainRange(int, std::size_t, const std::string& name) const override
    {
        return {0, name == "AMP" ? 14.0 : 47.0};
    }

private:
    static void log(const std::string& what, double value)
    {
        std::ofstream(in_folder("calls.txt"), std::ios::app)
            << what << ' ' << std::fixed << value << '\n';
    }

    bool d_floats = false, d_overflowed = false;
    double d_rate = 0;
    std::vector<char> d_filling;
    std::deque<std::vector<char>> d_in_flight;
    std::size_t d_sent = 0;
    std::ifstream d_received;
};

const SoapySDR::Registry registration(
    "hackrf", [](const SoapySDR::Kwargs&) { return SoapySDR::KwargsList{{{"driver", "hackrf"}}}; },
    [](const SoapySDR::Kwargs&) -> SoapySDR::Device* { return new mock_hackrf; },
    SOAPY_SDR_ABI_VERSION);

} // namespace
