package units

import (
	"strconv"
	"time"

	"github.com/servercan/servercan/wire"
)

// DurationFlag is a command-line flag that [ParseDuration] reads.
type DurationFlag time.Duration

// Set implements pflag.Value.
func (f *DurationFlag) Set(text string) error {
	d, err := ParseDuration(text)
	*f = DurationFlag(d)
	return err
}

func (f *DurationFlag) String() string {
	if *f == 0 {
		return "0"
	}
	return Duration(time.Duration(*f))
}

// Type implements pflag.Value.
func (*DurationFlag) Type() string { return "time" }

// BitrateFlag is a command-line flag that [ParseBitrate] reads.
type BitrateFlag wire.Bitrate

// Set implements pflag.Value.
func (f *BitrateFlag) Set(text string) error {
	rate, err := ParseBitrate(text)
	*f = BitrateFlag(rate)
	return err
}

func (f *BitrateFlag) String() string { return strconv.Itoa(int(*f)) }

// Type implements pflag.Value.
func (*BitrateFlag) Type() string { return "bit/s" }

// DataBitrateFlag is a command-line flag that [ParseDataBitrate] reads.
type DataBitrateFlag wire.Bitrate

// Set implements pflag.Value.
func (f *DataBitrateFlag) Set(text string) error {
	rate, err := ParseDataBitrate(text)
	*f = DataBitrateFlag(rate)
	return err
}

func (f *DataBitrateFlag) String() string { return strconv.Itoa(int(*f)) }

// Type implements pflag.Value.
func (*DataBitrateFlag) Type() string { return "bit/s" }
