<?xml version='1.0' encoding='utf-8'?>
<testsuites name="nbplc check" tests="6" failures="0" errors="3" skipped="2">
  <testsuite name="signal.wav" tests="6" failures="0" errors="3" skipped="2">
    <properties>
      <property name="format_version" value="1" />
      <property name="verdict" value="inconclusive" />
      <property name="setup" value="Voltage taken between line and neutral" />
    </properties>
    <testcase classname="signal.wav" name="in-band (peak, 200 Hz, 9 kHz to 95 kHz)">
      <error message="the 200 Hz filter needs an unbroken record of 18.7 ms" />
    </testcase>
    <testcase classname="signal.wav" name="total-level (peak, 9 kHz to 95 kHz)" />
    <testcase classname="signal.wav" name="out-of-band (peak, 100 Hz, 3 kHz to 9 kHz)">
      <error message="the 100 Hz filter needs an unbroken record of 37.5 ms" />
    </testcase>
    <testcase classname="signal.wav" name="out-of-band (QP, 200 Hz, 95 kHz to 124.8 kHz)">
      <error message="the 200 Hz filter needs an unbroken record of 18.7 ms" />
    </testcase>
    <testcase classname="signal.wav" name="output-capability (r.m.s., 41.99 kHz to 88.87 kHz)">
      <skipped message="margin +1.3 dB; a minimum at full power, judged on request" />
    </testcase>
    <testcase classname="signal.wav" name="out-of-band (QP, 200 Hz, 124.8 kHz to 30 MHz)">
      <skipped message="outside the measured span" />
    </testcase>
    <system-out>prime (levels in dBuV, margins and flatness in dB)

rule               detector      result        worst  limit  margin  at  clause
in-band            peak, 200 Hz  inconclusive      -      -       -   -  6, EN 50065-1      [1]
total-level        peak          pass          128.3  134.0    +5.7   -  6, EN 50065-1      [2]
out-of-band        peak, 100 Hz  inconclusive      -      -       -   -  C.4.3, EN 50065-1  [3]
out-of-band        QP, 200 Hz    inconclusive      -      -       -   -  C.4.3, EN 50065-1  [1]
output-capability  r.m.s.        not assessed  121.3  120.0    +1.3   -  C.4.2              [4]
out-of-band                      not assessed      -      -       -   -  C.4.3, EN 50065-1  [5]

[1] the 200 Hz filter needs an unbroken record of 18.7 ms
[2] this limit is recalled from EN 50065-1, not read there
[3] the 100 Hz filter needs an unbroken record of 37.5 ms
[4] a minimum at full power, judged on request
[5] outside the measured span
Level: 121.3 dBuV r.m.s. in the band
Frames: 1 good of 1, EVM -49.0 dB, SNR 52.0 dB
Tone power: 100.1 to 100.2 dBuV
Voltage taken between line and neutral
To decide the rest: record 1 s of signal or more, or use --loop if it repeats; sample at 60.1 MS/s to cover every line

INCONCLUSIVE: covers no frequency over 9.944 ms; leaves out out-of-band from 124.8 kHz to 30 MHz, output capability</system-out>
  </testsuite>
</testsuites>